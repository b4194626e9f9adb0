import numpy as np
import pytest

from tests.advice.known_stock import (
    NUMBERS,
    WEIGHTS,
    known_stock,
    landings,
    recruits,
    spawners,
    survivors,
)
from tests.in_process import from_files, points, run, table, trial


def projected(study, quantity):
    rows = table(study, "projection").query("quantity == @quantity")
    return rows.pivot(index="year", columns="option", values="estimate")


def by_hand(fs):
    """SSB and catch from 2020, whose F is the stock's own."""
    numbers, rows = NUMBERS[-1], []
    for f in [0.3, *fs]:
        rows.append((spawners(numbers), landings(numbers, f)))
        numbers = np.append(recruits(spawners(numbers)), survivors(numbers, f))
    return np.transpose(rows)


@pytest.fixture(scope="module")
def quiet():
    options = {
        "by year": {"f": [0.1, 0.5, 0.2]},
        "double": {"f_multiple": 2},
        "tonnes": {"catch": 500},
        "share": {"harvest_rate": 0.1},
    }
    return run(known_stock(projection={"noise": False, "options": options}), "project")


@pytest.mark.parametrize(("option", "fs"), [("by year", [0.1, 0.5, 0.2]), ("double", [0.6] * 3)])
def test_a_target_in_f_follows_the_equations(quiet, option, fs):
    ssb, catch = by_hand(fs)
    np.testing.assert_allclose(projected(quiet, "ssb")[option], ssb, rtol=1e-6)
    np.testing.assert_allclose(projected(quiet, "catch")[option], catch, rtol=1e-6)


def test_a_catch_is_taken_by_the_f_that_is_reported(quiet):
    _, catch = by_hand(projected(quiet, "fbar")["tonnes"].iloc[1:])
    np.testing.assert_allclose(catch[1:], 500, rtol=1e-6)


def test_a_harvest_rate_is_catch_over_biomass(quiet):
    numbers = np.append(recruits(spawners(NUMBERS[-1])), survivors(NUMBERS[-1], 0.3))
    assert projected(quiet, "catch")["share"][2021] == pytest.approx(0.1 * numbers @ WEIGHTS)


def test_an_interim_catch_comes_before_the_options():
    projection = {"noise": False, "interim": {"2021": {"catch": 77}}, "sweep": {"f": [0, 1]}}
    catch = projected(run(known_stock(projection=projection), "project"), "catch")
    assert catch.loc[2021].tolist() == pytest.approx([77, 77])
    assert catch.loc[2022, "f 0"] == 0


def test_options_share_their_random_numbers():
    projection = {"options": {"one": {"f": 0.2}, "other": {"f": 0.2}}}
    ssb = projected(run(trial(projection=projection), "project", draws=50), "ssb")
    assert ssb["one"].equals(ssb["other"])


def test_a_drifting_m_keeps_drifting_unless_it_is_held():
    def spread(future):
        stock = trial(
            natural_mortality={"model": "random_field", "baseline": 0.2, "deviations": {}},
            parameters={"natural_mortality.sd": {"fixed": 0.5}},
            projection={"last_year": 2033, "sweep": {"f": [0]}, "natural_mortality": future},
        )
        last = table(run(stock, "project", draws=300), "projection").query("quantity == 'ssb'")
        return np.log(last.high / last.low).iloc[-1]

    assert spread({}) > spread({"values": 0.2})


_SETTLING = {
    "reference_point": {"MSY": {"model": "msy", "years": "last 1"}},
    "projection": {
        "noise": False,
        "last_year": 2400,
        "sweep": {"catch": []},
        "biology_years": "last 1",
        "fishing_years": "last 1",
        "options": {"FMSY": {"f": "MSY"}},
    },
}


@pytest.mark.parametrize(
    "stock",
    [
        lambda **c: trial(recruitment={"model": "beverton_holt"}, **c),
        lambda **c: trial(recruitment={"model": "ricker"}, **c),
        known_stock,
        lambda **c: from_files("examples/pacific-cod/model.toml", **c),
        lambda **c: from_files("examples/rockfish/model.toml", **c),
    ],
    ids=["beverton_holt", "ricker", "given", "delay_difference", "two_sex"],
)
def test_without_noise_fmsy_settles_at_bmsy(stock):
    study = run(stock(**_SETTLING), "project", posterior=False)
    assert projected(study, "ssb")["FMSY"].iloc[-1] == pytest.approx(
        points(study).estimate["MSY.ssb"], rel=1e-3
    )
