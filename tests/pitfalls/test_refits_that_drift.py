"""Refits that drift from the base run. A peel is held against the same model, cut by hand."""

import numpy as np
import pytest

from baranov_server.sdk.conformance import trial_stock
from tests.in_process import run, series, table, trial


def peeled(inputs, peels):
    return table(run(inputs, "retro", peels=peels), "refits").iloc[-1]


def objective(inputs):
    return pytest.approx(run(inputs).outcome.summary.objective, abs=1e-6)


@pytest.mark.parametrize("ending", [[], [np.nan] * 3], ids=["shorter table", "empty rows"])
def test_each_fleet_is_peeled_from_its_own_last_year(ending):
    full = trial_stock.tables()["survey.csv"]
    survey = {key: values[:22] + ending for key, values in full.items()}
    survey["year"] = full["year"][: 22 + len(ending)]
    by_hand = trial(years="2001-2024", survey={"trawl": {"years": "2001-2021"}})
    assert peeled(trial({"survey.csv": survey}), 1).objective == objective(by_hand)


def test_windows_are_resolved_again_for_each_peel():
    def model(window, **changes):
        mortality = {"model": "covariate", "baseline": 0.2, "index": "series.csv#covariate"}
        return trial(
            natural_mortality=mortality | {"reference_years": window},
            parameters={"natural_mortality.effect": {"fixed": 0.2}},
            **changes,
        )

    assert peeled(model("last 5"), 1).objective == objective(model("2020-2024", years="2001-2024"))


def test_a_survey_block_or_break_that_vanishes_in_a_peel_is_dropped_and_named():
    late = {"model": "index", "of": "ssb", "data": "series.csv#index", "years": "2025"}
    inputs = trial(
        survey={"late": late, "trawl": {"q_blocks": [{"years": "2025"}]}},
        fishery={"fleet": {"breaks": [2025]}},
        parameters={"survey.late.sd": {"fixed": 0.2}},
    )
    peel = peeled(inputs, 1)
    assert (peel.state, peel.objective) == ("converged", objective(trial(years="2001-2024")))
    assert "survey.late: no data are left" in peel.note
    assert "survey.trawl.q_factor" in peel.note


def test_options_of_the_fit_are_kept_in_refits_and_residuals():
    likelihood = {"correlation": "ar1", "sd_groups": [1, "2+"], "weights": 4}
    options = {
        "survey": {"trawl": {"likelihood": likelihood}},
        "catch": {"fleet": {"scaling": [{"years": "2005-2010"}]}},
        "parameters": {"survey.trawl.sd[age 1]": {"fixed": 20}},
    }
    study = run(trial(**options), "diagnose", peels=1, jitters=1, replicates=0)
    refits = table(study, "refits").set_index("analysis").objective
    assert refits["retro"] == objective(trial(years="2001-2024", **options))
    assert refits["jitter"] == pytest.approx(study.outcome.summary.objective, abs=1e-6)
    # Errors of about 0.25, against an SD of 20 / sqrt(4).
    young = table(study, "residuals").query("fleet == 'survey.trawl' and age == 1 and year > 2003")
    assert young.residual.abs().max() < 0.2


def test_mohns_rho_follows_its_formula_and_each_peels_term_is_returned():
    study = run(trial(), "retro", peels=2)
    full = series(study, "ssb").estimate
    expected = [
        series(run(trial(years=f"2001-{last}")), "ssb").estimate[last] / full[last] - 1
        for last in (2024, 2023)
    ]
    terms = table(study, "mohns_rho").query("quantity == 'ssb'")
    assert terms.year.tolist() == [2024, 2023]
    assert terms.term.tolist() == pytest.approx(expected, abs=1e-6)
    assert study.outcome.summary.mohns_rho["ssb"] == pytest.approx(np.mean(expected), abs=1e-6)
