"""An outsider's new kind of data gets every diagnostic, with no code for any of them."""

import importlib.util

import numpy as np
import pytest
from scipy import stats

from baranov_server.spec.registry import Entry, installed
from tests.in_process import ROOT, run, table, trial


@pytest.fixture
def tagged(monkeypatch):
    """The small stock, with recaptures that are drawn from its own fit."""
    source = importlib.util.spec_from_file_location(
        "tags", ROOT / "examples/tag-plugin/baranov_tags.py"
    )
    module = importlib.util.module_from_spec(source)
    source.loader.exec_module(module)
    entry = Entry(module.TagRecapture, "baranov-tags", "0")
    monkeypatch.setitem(installed().entries, ("observation", "tag_recapture"), entry)

    year, age = np.repeat(np.arange(2005, 2025), 4), np.tile([2, 3, 4, 5], 20)
    numbers = run(trial()).base.fit.evaluation.stock.numbers[year - 2001, age - 1]
    mean = 0.6 * 1000 * 5000 / (1000 * numbers)
    tags = {
        "ReleaseY": year,
        "RecaptureY": year + 1,
        "Yearclass": year - age,
        "Nscan": np.full(80, 5000),
        "R": np.full(80, 1000),
        "r": np.random.default_rng(0).negative_binomial(mean, 0.5),
        "Type": np.ones(80),
    }
    section = {"tags": {"model": "tag_recapture", "data": "tags"}}
    return trial(
        {"tags": {key: column.tolist() for key, column in tags.items()}}, observation=section
    )


def test_tags_are_fitted_simulated_and_peeled_and_have_residuals(tagged):
    study = run(tagged, "residuals")
    survival = table(study, "parameters").set_index("name").loc["observation.tags.survival[type 1]"]
    assert survival.low < 0.6 < survival.high
    residuals = table(study, "residuals").query("fleet == 'observation.tags'").residual
    assert len(residuals) == 80
    assert stats.kstest(residuals, "norm").pvalue > 0.01

    drawn = table(run(tagged, "simulate"), "simulated").query("fleet == 'observation.tags'").value
    assert len(drawn) == 80
    assert (drawn % 1 == 0).all()
    assert list(table(run(tagged, "retro", peels=1), "refits").state) == ["converged"]
