"""Zero, missing and no fishing are three things."""

import numpy as np
import pytest

from baranov_server.sdk.conformance import trial_stock
from tests.in_process import run, series, table, trial


def at_age(study, quantity):
    own = table(study, "at_age").query("quantity == @quantity")
    return own.pivot(index="year", columns="age", values="estimate")


def edited(name, rows, value, ages="123456"):
    columns = trial_stock.tables()[name]
    for age in ages:
        for row in rows:
            columns[age][row] = value
    return {name: columns}


@pytest.mark.parametrize(
    ("policy", "same_as"), [("drop", np.nan), ("replace", 3.0), ("censor", None)]
)
def test_a_zero_index_follows_an_explicit_policy_and_its_cell_is_named(policy, same_as):
    options = {"trawl": {"likelihood": {"zeros": policy, "zero_value": 3.0}}}
    study = run(trial(edited("survey.csv", [9], 0.0, "5"), survey=options))
    account = table(study, "data").set_index("fleet").loc["survey.trawl"]
    assert study.outcome.summary.converged
    assert "2010 age 5" in account.notes
    assert account.used == 150 - (policy == "drop")
    if same_as is not None:
        by_hand = run(trial(edited("survey.csv", [9], same_as, "5"))).outcome.summary
        assert study.outcome.summary.objective == pytest.approx(by_hand.objective, abs=1e-6)


def test_years_with_surveys_but_no_catch_at_age_are_fitted_through():
    study = run(trial(edited("catch.csv", [10, 11, 12], np.nan)))
    gap, known = series(study, "fbar").loc[2012], series(run(trial()), "fbar").loc[2012]
    assert study.outcome.summary.converged
    assert 0 < gap.low < known.estimate < gap.high
    assert gap.high / gap.low > known.high / known.low


def test_f_is_exactly_zero_before_the_fishery_and_in_a_projection_without_fishing():
    inputs = trial(
        edited("catch.csv", [0, 1, 2], 0.0),
        fishery={"fleet": {"years": "2004+"}},
        catch={"fleet": {"likelihood": {"zeros": "drop"}}},
        projection={"last_year": 2027, "options": {"closed": {"f": 0}}},
    )
    study = run(inputs, "project", draws=50)
    assert study.outcome.summary.converged and not study.outcome.summary.warnings
    for quantity in ("fbar", "catch"):
        assert (series(study, quantity).loc[:2003, ["estimate", "low", "high"]] == 0).all(axis=None)
    assert np.isfinite(table(study, "series")[["estimate", "low", "high"]]).all(axis=None)
    future = table(study, "projection").query("year == 2027").set_index("quantity")
    figures = future.select_dtypes(float)
    assert (figures.loc[["fbar", "catch"]] == 0).all(axis=None)
    assert (figures.loc["ssb"] > 0).all()


def test_biology_given_once_by_age_is_repeated_over_the_years():
    maturity, weights = [0, 0.2, 0.6, 0.9, 1, 1], [0.1, 0.4, 0.8, 1.4, 1.9, 2.3]
    once = {"once.csv": {"age": [1.0, 2, 3, 4, 5, 6], "value": weights}}
    study = run(trial(once, population={"maturity": maturity, "weights": "once.csv"}))
    expected = at_age(study, "numbers") @ np.multiply(maturity, weights)
    assert series(study, "ssb").estimate.tolist() == pytest.approx(expected.tolist())


def test_a_surveys_younger_plus_group_sums_the_older_ages():
    study = run(trial(survey={"trawl": {"ages": "1-4+"}}))
    survivors = at_age(study, "numbers") * np.exp(-(at_age(study, "fishing_mortality") + 0.2) / 2)
    expected = at_age(study, "survey.trawl.q")[4] * survivors[[4, 5, 6]].sum(axis=1)
    plus, given = table(study, "fits"), trial_stock.tables()["survey.csv"]
    plus = plus.query("fleet == 'survey.trawl' and age == 4")
    assert plus.predicted.tolist() == pytest.approx(expected.tolist())
    assert plus.observed.tolist() == pytest.approx(np.sum([given[age] for age in "456"], axis=0))


def test_a_plus_group_that_lacks_an_age_is_dropped_by_name_and_not_counted_as_pooled():
    survey = {"trawl": {"ages": "1-4+"}}
    study = run(trial(edited("survey.csv", [3], np.nan, ages="6"), survey=survey))
    counts = table(study, "data").set_index("fleet").loc["survey.trawl"]
    assert list(counts[["supplied", "used", "pooled", "dropped"]]) == [149, 99, 24 * 2, 2]
    (warning,) = study.outcome.summary.warnings
    assert "2004 age 4, 2004 age 5" in warning
    assert "2004 age 4, 2004 age 5" in counts.notes
