"""Catches that are zero, missing, too large or of several fisheries."""

import re

import numpy as np
import pytest

from baranov.result import Result
from baranov_server.jobs import wire
from baranov_server.problems import InputError
from baranov_server.sdk.conformance import trial_stock
from tests.in_process import build, run, series, table, trial
from tests.plugins.cases import CASES, TABLES, YEARS, by_age, matrix

FISHED, LANDINGS = YEARS[:-1], np.array(TABLES["landings.csv"]["landings"])
DELAY, TWO_SEXES = CASES["delay-difference"], CASES["two sexes"]


def yearly(values, years=FISHED):
    return {"year": years.tolist(), "landings": values.tolist()}


@pytest.mark.parametrize("first", [2004, 2024])
def test_each_delay_difference_fishery_takes_its_own_catch_and_no_more(first):
    late = np.where(first <= FISHED, 0.3 * LANDINGS, 0)
    tables = TABLES | {"landings.csv": yearly(LANDINGS - late), "late.csv": yearly(late)}
    data = {"model": "catch_total", "data": "late.csv", "likelihood": {"sd": 0.05, "zeros": "drop"}}
    second = {
        "fishery": DELAY["fishery"] | {"late": {"model": "free"}},
        "catch": DELAY["catch"] | {"late": data},
    }
    study = run(trial(tables, **DELAY | second), "retro", peels=1)
    np.testing.assert_allclose(series(study, "catch").estimate, LANDINGS, rtol=0.05)
    peel = table(study, "retro").query("quantity == 'catch'")
    np.testing.assert_allclose(peel.estimate, LANDINGS[:-1], rtol=0.05)


def test_a_delay_difference_catch_without_a_row_is_not_taken_for_zero():
    def fishing(landings):
        return build(trial(TABLES | {"landings.csv": landings}, **DELAY)).at_start.stock.fbar

    kept = FISHED != 2011
    with pytest.raises(InputError, match="no row for 2011"):
        fishing(yearly(LANDINGS[kept], FISHED[kept]))
    assert YEARS[fishing(yearly(LANDINGS * kept)) == 0].tolist() == [2011, 2025]
    unknown = np.append(np.where(kept, LANDINGS, np.nan), np.nan)
    assert YEARS[fishing(yearly(unknown, YEARS)) == 0].tolist() == [2025]


def test_the_assumed_last_recruits_of_a_delay_difference_are_taken_for_no_estimate():
    study = run(trial(TABLES, **DELAY), "retro", peels=2)
    recruits = series(study, "recruitment")
    assert recruits.index[recruits.low.isna()].tolist() == [2025]
    terms = table(study, "mohns_rho").groupby("quantity").year.agg(list)
    assert (terms["recruitment"], terms["ssb"]) == ([2023, 2022], [2024, 2023])
    tested = table(run(trial(TABLES, **DELAY), "self_test", replicates=2), "self_test")
    assert tested.query("quantity == 'recruitment'").year.tolist() == FISHED.tolist()
    printed = repr(Result("job", wire.result_message(study.outcome, 1), None))
    assert re.search(r"Recruitment +2024 ", printed)


def test_a_fishery_that_fishes_before_its_data_begin_is_named():
    def warnings(**options):
        catch = {"late": {"data": "catch.csv", "years": "2010+"}}
        return build(trial(fishery={"late": options}, catch=catch)).warnings

    (warning,) = warnings()
    assert warning.startswith("fishery.late: it has an F but no catch data in 2001-")
    assert warnings(years="2010+") == []


def test_a_two_sex_catch_needs_every_weight():
    weights = matrix("weights.csv")
    weights[4, 5] = np.nan
    fishery = {"fleet": TWO_SEXES["fishery"]["fleet"] | {"weights": "holed.csv"}}
    with pytest.raises(InputError, match="no weight in 2005"):
        build(trial(TABLES | {"holed.csv": by_age(weights)}, **TWO_SEXES | {"fishery": fishery}))


def test_a_two_sex_catch_that_the_cap_cuts_short_is_named():
    study = run(trial(TABLES, **TWO_SEXES))
    (short,) = FISHED[series(study, "catch").estimate < LANDINGS * (1 - 1e-9)]
    (warning,) = study.outcome.summary.warnings
    assert f"`population.highest_rate` in {short}, so" in warning

    large = TWO_SEXES["parameters"] | {"recruitment.r0": {"fixed": 1e4}}
    study = run(trial(TABLES, **TWO_SEXES | {"parameters": large}))
    np.testing.assert_allclose(series(study, "catch").estimate, LANDINGS)
    assert not any("highest_rate" in warning for warning in study.outcome.summary.warnings)


def test_a_drawn_stock_that_cannot_yield_its_known_catch_is_named_and_not_tested():
    small = TWO_SEXES["parameters"] | {"recruitment.r0": {"fixed": 800}}
    inputs, options = trial(TABLES, **TWO_SEXES | {"parameters": small}), {"redraw": True}
    study = run(inputs, "simulate", replicates=8, **options)
    catches = table(study, "simulated_truth").query("quantity == 'catch'").groupby("replicate")
    short = [k for k, rows in catches if not np.allclose(rows.value, LANDINGS)]
    assert 0 < len(short) < 8
    assert f"replicates {', '.join(map(str, short))}." in study.outcome.summary.warnings[-1]
    refits = table(run(inputs, "self_test", replicates=8, tolerate=True, **options), "refits")
    assert refits.query("state == 'failed'").run.astype(int).tolist() == short


def test_missing_values_that_cannot_be_integrated_out_are_named():
    survey = trial_stock.tables()["survey.csv"]
    survey["3"][5] = np.nan
    changes = {"survey": {"trawl": {"likelihood": {"correlation": "ar1"}}}}
    assert build(trial({"survey.csv": survey}, **changes)).warnings == []
    penalised = trial({"survey.csv": survey}, estimation={"random_effects": "penalise"}, **changes)
    assert "will be too small" in build(penalised).warnings[0]
