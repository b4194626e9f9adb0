"""Refits that drift from the base run. A peel is held against the same model, cut by hand."""

import numpy as np
import pytest

from baranov_server.sdk.conformance import trial_stock
from tests.in_process import run, series, table, trial
from tests.plugins.cases import by_age, matrix


def peeled(inputs, peels):
    return table(run(inputs, "retro", peels=peels), "refits").iloc[-1]


def objective(inputs):
    return pytest.approx(run(inputs).outcome.summary.objective, abs=1e-6)


@pytest.mark.parametrize(
    ("ending", "cut", "last_year"),
    [([], "as_known", 2022), ([], "own_end", 2021), ([np.nan] * 3, "own_end", 2022)],
)
def test_a_finished_survey_loses_years_only_by_sams_rule_and_if_not_padded(ending, cut, last_year):
    full = trial_stock.tables()["survey.csv"]
    survey = {key: values[:22] + ending for key, values in full.items()}
    survey["year"] = full["year"][: 22 + len(ending)]
    by_hand = trial(years="2001-2024", survey={"trawl": {"years": f"2001-{last_year}"}})
    assert peeled(trial({"survey.csv": survey}, retro={"cut": cut}), 1).objective == objective(
        by_hand
    )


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


@pytest.mark.parametrize(
    ("window", "label", "peeled_window"),
    [
        ("2015-2024", "year 2015-2024", "2015-2024"),
        ("2024+", "year 2024+", "2024"),
        ("to 2024", "year 2001-2024", "all"),
        ("last 3", "year 2023+", "2022-2024"),
    ],
)
def test_a_block_keeps_its_settings_when_a_peel_changes_its_years(window, label, peeled_window):
    def model(years_of_block, name, **changes):
        survey = {"trawl": {"q_blocks": [{"years": years_of_block}]}}
        return trial(survey=survey, parameters={name: {"fixed": 2}}, **changes)

    by_hand = model(peeled_window, "survey.trawl.q_factor", years="2001-2024")
    peel = peeled(model(window, f"survey.trawl.q_factor[{label}]"), 1)
    assert (peel.state, peel.objective) == ("converged", objective(by_hand))


def test_a_period_keeps_its_prior_when_a_peel_leaves_no_other():
    def model(periods, name, **changes):
        prior = {name: {"prior": {"median": 300, "log_sd": 0.1}}}
        return trial(recruitment={"model": "ar1", "periods": periods}, parameters=prior, **changes)

    full = model(["to 2024", 2025], "recruitment.median[year 2001-2024]")
    by_hand = model("all", "recruitment.median", years="2001-2024")
    assert peeled(full, 1).objective == objective(by_hand)


@pytest.mark.parametrize("setting", [{"fixed": 0.2}, {"prior": {"median": 0.2, "log_sd": 0.1}}, {}])
def test_a_tie_holds_when_a_peel_takes_away_its_target(setting):
    late = {"model": "index", "of": "ssb", "data": "series.csv#index", "years": "2025"}
    tied = {key: {"same_as": "survey.late.sd"} for key in ("survey.trawl.sd", "catch.fleet.sd")}
    full = trial(survey={"late": late}, parameters=tied | {"survey.late.sd": setting})
    by_hand = {"survey.trawl.sd": setting, "catch.fleet.sd": {"same_as": "survey.trawl.sd"}}
    assert peeled(full, 1).objective == objective(trial(years="2001-2024", parameters=by_hand))


def test_a_peel_leaves_an_earlier_comparison_of_two_surveys_whole():
    tied = {"model": "tied", "to": "survey.trawl", "ages": "3-4", "compare_years": "2001-2003"}
    tied["compare"] = ["second.csv", "survey.csv"]
    survey = {"other": {"data": "second.csv", "timing": 0.5, "catchability": tied}}
    noise = np.random.default_rng(1).lognormal(0, 0.3, (25, 6))
    tables = {"second.csv": by_age(matrix("survey.csv") * noise)}
    by_hand = trial(tables, years="2001-2024", survey=survey)
    assert peeled(trial(tables, survey=survey), 1).objective == objective(by_hand)


def test_a_peel_can_go_back_to_before_a_fishery_began():
    inputs = trial(
        fishery={"new": {"years": "2025", "states": "all", "weights": "weights.csv"}},
        catch={"new": {"data": {"table": "catch.csv", "scale": 0.1}, "years": "2025"}},
        parameters={"fishery.new.sd": {"fixed": 0.3}},
    )
    peel = peeled(inputs, 1)
    assert (peel.state, peel.objective) == ("converged", objective(trial(years="2001-2024")))


def test_a_profile_or_a_self_test_can_leave_the_limit_that_the_fit_ran_to():
    wide = {"survey.trawl.sd": {"fixed": 0.5}, "catch.fleet.sd": {"fixed": 0.5}}
    study = run(trial(parameters=wide), "profile", parameter="recruitment.sd", values=[0.5])
    assert "population.sd ran to the end" in study.outcome.summary.warnings[0]
    by_hand = trial(parameters=wide | {"recruitment.sd": {"fixed": 0.5}})
    (refit,) = table(study, "refits").itertuples()
    assert refit.state == "converged"
    # A limit is only approached, so two searches stop at slightly different heights.
    assert refit.objective == pytest.approx(run(by_hand).outcome.summary.objective, abs=1e-4)
    replicates = table(run(trial(parameters=wide), "self_test", replicates=4), "refits")
    assert not replicates.note.str.contains("do not determine population.sd").any()
