"""Advice from posteriors and ensembles, fresh and stored."""

import numpy as np
import pytest

from baranov_server.fitting.stored import state_of
from baranov_server.fitting.tasks import AnalysisError
from baranov_server.problems import InputError
from tests.advice.known_stock import NUMBERS, SSB, known_stock
from tests.in_process import points, run, series, table, trial

SHORT = {"chains": 2, "draws": 20, "warmup": 20}


def ensemble(other, **changes):
    return known_stock(runs={"other": other}, ensemble={}, sampling=SHORT, **changes)


def test_a_run_keeps_its_own_advice_in_a_stored_job():
    stock = ensemble(
        {
            "reference_point": {"L": {"years": 2005}},
            "projection": {"recruitment": {"mean_of": 2009}},
        },
        reference_point={"L": {"model": "historical", "years": 1995}},
        projection={"sweep": {"f": [0]}, "recruitment": {"mean_of": 1992, "log_sd": 0}},
    )
    for state in (None, state_of(run(stock, "sample"))):
        study = run(stock, "project", state=state)
        young = table(study, "projection").query("quantity == 'recruitment'").iloc[-1]
        assert [young.low, young.high] == pytest.approx(sorted(NUMBERS[[1, 18], 0]))
        assert points(study).loc["L", ["low", "high"]].tolist() == pytest.approx(SSB[[14, 4]])


@pytest.mark.parametrize(
    "other", [{"status": {"limit": "U"}}, {"projection": {"sweep": {"catch": [5]}}}]
)
def test_runs_that_are_pooled_cannot_ask_different_questions(other):
    marks = {name: {"model": "fixed", "value": value} for name, value in {"L": 1, "U": 9e9}.items()}
    with pytest.raises(InputError, match="must agree"):
        run(ensemble(other, reference_point=marks, status={"limit": "L"}), "project")


def test_runs_of_equal_length_but_other_years_are_not_pooled():
    with pytest.raises(AnalysisError, match="differ in their years"):
        run(ensemble({"years": "1992-2020"}, years="1991-2019"), "sample")


def test_recruits_are_resampled_from_the_posterior_medians_however_few_the_replicates():
    projection = {"sweep": {"f": [0]}, "recruitment": {"resample": 2025}}
    study = run(trial(sampling=SHORT, projection=projection), "project", draws=2)
    young = table(study, "projection").query("quantity == 'recruitment'").estimate.iloc[-1]
    assert young == pytest.approx(np.median(table(study, "draws")["recruitment[2025]"]))
    assert young == pytest.approx(series(study, "recruitment").estimate[2025])


def test_runs_with_and_without_a_curve_are_pooled_by_their_weights():
    stock = known_stock(
        remove=["parameters"],
        runs={"other": {"recruitment": {"model": "ar1"}, "natural_mortality": {"values": 3}}},
        ensemble={"weights": {"base": 4}},
        sampling=SHORT,
        projection={"sweep": {"f": [0]}},
    )
    decision = table(run(stock, "project"), "decision")
    assert decision.probability.iloc[-1] == pytest.approx(0.8)  # only the base run grows


def test_a_run_cannot_bring_a_scenario_of_its_own():
    other = {"mse": {"natural_mortality": {"high": {"values": 0.6}}}}
    rules = {"r": {"model": "catch", "points": [[0, 1]]}}
    marks = {"reference_point": {"L": {"model": "fixed", "value": 1}}, "status": {"limit": "L"}}
    with pytest.raises(InputError, match=r"mse\.natural_mortality.*must agree"):
        run(ensemble(other, mse={"rules": rules}, **marks), "mse")
