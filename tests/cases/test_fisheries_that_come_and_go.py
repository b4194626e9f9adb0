"""A fishery's tables count only while it is open, and its catch counts once."""

import numpy as np
import pytest

from baranov_server.problems import InputError
from tests.in_process import points, run, series, table, trial
from tests.plugins.cases import CASES, TABLES, YEARS, by_age, matrix

CATCH, WEIGHTS = matrix("catch.csv"), matrix("weights.csv")
POINTS = {"Fmax": {"model": "fmax"}, "F40": {"model": "spr", "percent": 40}}


def projected(job, quantity):
    return table(job, "projection").query("quantity == @quantity").estimate.to_numpy()


def project(years, share, landed, **projection):
    """A second fishery takes this share of the catch in these years."""
    is_open = (years[0] <= YEARS) & (years[1] >= YEARS)
    second = is_open[:, None] * share * CATCH * np.random.default_rng(1).lognormal(0, 0.1, (25, 6))
    tables = {
        "first.csv": by_age(CATCH - second),
        "second.csv": by_age(second[is_open], YEARS[is_open]),
        "while_open.csv": by_age(np.full((is_open.sum(), 6), 0.9), YEARS[is_open]),
        "zero_if_closed.csv": by_age(0.9 * is_open[:, None] * np.ones(6)),
    }
    fishery = {"model": "free", "selectivity": "logistic", "years": "{}-{}".format(*years)}
    inputs = trial(
        tables,
        fishery={"second": fishery | {"weights": "weights.csv", "landed": landed}},
        catch={"fleet": {"data": "first.csv"}, "second": {"data": "second.csv"}},
        reference_point=POINTS,
        projection={"noise": False, "options": {"a": {"f_multiple": 1}}} | projection,
    )
    return run(inputs, "project")


@pytest.mark.parametrize("years", [(2001, 2018), (2024, 2025)])
def test_the_landed_share_of_a_closed_year_has_no_effect(years):
    expected = points(project(years, 0.3, 0.9)).estimate
    for landed in ("while_open.csv", "zero_if_closed.csv"):
        np.testing.assert_allclose(points(project(years, 0.3, landed)).estimate, expected)


def test_the_status_quo_is_the_mean_f_since_the_newest_fishery_opened():
    job = project((2024, 2025), 0.6, 1)
    since = series(job, "fbar").estimate.loc[2024:].mean()
    assert projected(job, "fbar")[-1] == pytest.approx(since)


def test_a_process_cannot_reopen_a_closed_fishery():
    shares = {"allocation": {"fleet": 1, "second": 1}, "fishing_years": "2015+"}
    with pytest.raises(InputError, match="`second`, which has none in the last year"):
        project((2001, 2018), 0.3, 1, selectivity="process", **shares)


def test_zero_catch_weights_of_an_unfished_last_year_are_no_weights():
    def first_catch(last_weights):
        weights = np.vstack([WEIGHTS[:-1], np.full(6, last_weights)])
        inputs = trial(
            {"cw.csv": by_age(weights)},
            fishery={"fleet": {"years": "to 2024", "weights": "cw.csv"}},
            catch={"fleet": {"years": "to 2024"}},
            projection={"noise": False, "options": {"a": {"f": 0.3}}},
        )
        return projected(run(inputs, "project"), "catch")[0]

    assert first_catch(0) == pytest.approx(first_catch(np.nan))


def test_the_full_loop_simulates_ages_that_share_a_fisherys_selectivity():
    loop = {
        "last_year": 2028,
        "replicates": 1,
        "assessment": {"refit_every": 2},
        "rules": {"steady": {"model": "catch", "relative_to": "L", "points": [[0, 200], [1, 200]]}},
    }
    limit = {"L": {"model": "fixed", "value": 1000}}
    inputs = trial(
        TABLES, **CASES["multinomial"], mse=loop, reference_point=limit, status={"limit": "L"}
    )
    refits = table(run(inputs, "mse"), "mse_refits")
    assert refits.failed.sum() == 0 < refits.refits.sum()
