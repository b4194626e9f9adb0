"""Each kind of reference point, against scipy's searches on a stock worked out by hand."""

import itertools

import numpy as np
import pytest
from scipy.optimize import brentq, curve_fit, minimize_scalar

from baranov_plugins.reference_point.breakpoint import best_cuts
from baranov_server.problems import InputError
from tests.advice.known_stock import (
    ALPHA,
    BETA,
    NUMBERS,
    SSB,
    known_stock,
    landings,
    per_recruit,
    spawners,
)
from tests.in_process import from_files, points, run, table, trial


def ypr(f):
    return landings(per_recruit(f), f)


def spr(f):
    return spawners(per_recruit(f))


def equilibrium_recruits(f):
    return (ALPHA * spr(f) - 1) / (BETA * spr(f))


def best(function):
    return minimize_scalar(lambda f: -function(f), bounds=(0, 2), options={"xatol": 1e-9}).x


def slope(f):
    return (ypr(f + 1e-6) - ypr(f - 1e-6)) / 2e-6


F40 = brentq(lambda f: spr(f) / spr(0) - 0.4, 0, 2)
FMSY = best(lambda f: ypr(f) * equilibrium_recruits(f))
CASES = {
    "Fmax": ({"model": "fmax"}, best(ypr)),
    "F0.1": ({"model": "f01"}, brentq(lambda f: slope(f) - slope(0) / 10, 0, 2)),
    "F40": ({"model": "spr", "percent": 40}, F40),
    "MSY": ({"model": "msy"}, FMSY),
    "MSY.ssb": (None, spr(FMSY) * equilibrium_recruits(FMSY)),
    "MSY.catch": (None, ypr(FMSY) * equilibrium_recruits(FMSY)),
    "B0": ({"model": "unfished"}, spr(0) * equilibrium_recruits(0)),
    "Part": ({"model": "fraction", "of": "B0", "times": 0.2}, spr(0) * equilibrium_recruits(0) / 5),
    "Proxy": ({"model": "proxy", "f": "F40"}, spr(F40) * NUMBERS[:, 0].mean()),
    "Half": ({"model": "half_recruitment"}, 1 / BETA),
    "Year": ({"model": "historical", "years": 1995}, SSB[4]),
    "Period": ({"model": "historical", "years": "1991-2000"}, SSB[:10].mean()),
    "Brecover": ({"model": "recovery"}, SSB.min()),
    "Agreed": ({"model": "fixed", "value": 123}, 123),
}


@pytest.fixture(scope="module")
def found():
    sections = {name: section for name, (section, _) in CASES.items() if section}
    return points(run(known_stock(reference_point=sections), "refpoints", draws=20))


@pytest.mark.parametrize("name", CASES)
def test_a_point_is_what_a_search_by_hand_finds(found, name):
    assert found.estimate[name] == pytest.approx(CASES[name][1], rel=1e-4)


def test_breaks_are_those_of_an_exhaustive_search():
    x = np.arange(30.0)
    y = np.where(x < 12, 2 * x, 50) + np.random.default_rng(1).normal(0, 0.5, 30)

    def bic(cuts):
        parts = zip(np.split(x, cuts), np.split(y, cuts), strict=True)
        squares = sum(np.polyfit(*part, 1, full=True)[1][0] for part in parts)
        return 30 * np.log(squares) + 3 * len(cuts) * np.log(30)

    every = (list(cuts) for k in range(5) for cuts in itertools.combinations(range(6, 25), k))
    allowed = [cuts for cuts in every if np.diff([0, *cuts, 30]).min() >= 6]
    assert best_cuts(x, y, 6, None).tolist() == min(allowed, key=bic)
    assert best_cuts(x, y, 6, 1).tolist() == [12]


CURVES = {
    "beverton_holt": lambda s, a, b: a * s / (1 + b * s / 1000),
    "ricker": lambda s, a, b: a * s * np.exp(-b * s / 1000),
}


@pytest.mark.parametrize("kind", CURVES)
def test_a_curve_fitted_to_the_output_is_that_of_least_squares(kind):
    fitted, _ = curve_fit(
        lambda *given: np.log(CURVES[kind](*given)), SSB[:-1], np.log(NUMBERS[1:, 0]), [3, 1]
    )
    study = run(known_stock(curve={"mine": {"model": kind}}), "refpoints", draws=20)
    curve = table(study, "stock_recruit").query("curve == 'mine'")
    np.testing.assert_allclose(curve.estimate, CURVES[kind](curve.ssb, *fitted), rtol=1e-4)


def test_a_curve_leaves_out_recruits_that_were_spawned_before_the_first_year():
    slope, intercept = np.polyfit(SSB[:-4], np.log(NUMBERS[4:, 0] / SSB[:-4]), 1)
    study = run(known_stock(curve={"mine": {"model": "ricker", "lag": 4}}), "refpoints", draws=20)
    curve = table(study, "stock_recruit").query("curve == 'mine'")
    expected = curve.ssb * np.exp(intercept + slope * curve.ssb)
    np.testing.assert_allclose(curve.estimate, expected, rtol=1e-4)


def test_a_loosely_fitted_curve_has_limits_that_are_even_about_it_amid_the_data():
    study = run(from_files("examples/cod-3ps/rebuilding.toml"), "refpoints")
    curve = table(study, "stock_recruit").query("curve == 'since_1993'").set_index("ssb")
    row = np.log(curve.iloc[np.abs(curve.index - 36000).argmin()].drop("curve").astype(float))
    assert row.high - row.estimate == pytest.approx(row.estimate - row.low, rel=0.2)


@pytest.mark.parametrize(
    ("limit", "upper", "zone"), [(2, 3, "critical"), (0.5, 2, "cautious"), (0.2, 0.5, "healthy")]
)
def test_a_known_stock_is_in_one_zone(limit, upper, zone):
    marks = {
        k: {"model": "fixed", "value": x * SSB[-1]} for k, x in {"L": limit, "U": upper}.items()
    }
    stock = known_stock(reference_point=marks, status={"limit": "L", "upper": "U"})
    status = table(run(stock, "refpoints", draws=50), "status").set_index("state").probability
    assert status[["critical", "cautious", "healthy"]].sum() == status[zone] == 1
    assert status["rebuilding plan triggered"] == (zone == "critical")


def test_the_critical_probability_agrees_with_the_fits_own_interval():
    high = table(run(trial()), "series").query("quantity == 'ssb'").high.iloc[-1]
    stock = trial(reference_point={"L": {"model": "fixed", "value": high}}, status={"limit": "L"})
    status = table(run(stock, "refpoints"), "status").set_index("state").probability
    assert status["critical"] == pytest.approx(0.975, abs=0.015)


def test_a_misspelt_point_is_refused_with_the_nearest_name():
    marks = {"Blim": {"model": "fixed", "value": 1}}
    with pytest.raises(InputError, match="Blim"):
        run(known_stock(reference_point=marks, status={"limit": "Blin"}), "refpoints", draws=20)


def test_a_stock_that_cannot_replace_itself_has_no_msy_and_is_not_called_healthy():
    stock = {
        "parameters": {"recruitment.alpha": {"fixed": 0.9 / spr(0)}},
        "reference_point": {"MSY": {"model": "msy"}, "B0": {"model": "unfished"}},
    }
    study = run(known_stock(**stock), "refpoints", draws=20)
    assert points(study).estimate.isna().all()
    with pytest.raises(InputError, match="the unfished stock dies out"):
        run(known_stock(**stock, status={"limit": "MSY.ssb"}), "refpoints", draws=20)


def test_with_discards_the_catch_at_msy_is_more_than_its_landings():
    stock = known_stock(fishery={"fleet": {"landed": 0.6}}, reference_point={"M": {"model": "msy"}})
    found = points(run(stock, "refpoints", draws=20)).estimate
    catch = ypr(FMSY) * equilibrium_recruits(FMSY)
    assert [found["M.catch"], found["M.landings"]] == pytest.approx([catch, 0.6 * catch], rel=1e-4)


@pytest.mark.parametrize(("model", "key"), [("proxy", "f"), ("recovery", "secure")])
def test_a_point_cannot_rest_on_a_level_of_another_quantity(model, key):
    rate = {"model": "fixed", "value": 0.2, "of": "harvest_rate"}
    stock = known_stock(reference_point={"U": rate, "B": {"model": model, key: "U"}})
    study = run(stock, "refpoints", draws=20)
    assert np.isnan(points(study).estimate["B"])
    assert "another quantity" in study.outcome.summary.warnings[-1]


def test_a_curve_whose_parameter_is_at_its_bound_has_a_warning():
    stock = known_stock(
        curve={"mine": {"model": "beverton_holt"}},
        parameters={"curve.mine.beta": {"upper": BETA / 2, "start": BETA / 4}},
    )
    (warning,) = run(stock, "refpoints", draws=20).outcome.summary.warnings
    assert warning.startswith("curve.mine.beta is at its bound")


def test_f_is_not_judged_in_a_last_year_that_has_only_a_survey():
    marks = {
        "L": {"model": "fixed", "value": 1},
        "F": {"model": "fixed", "of": "fbar", "value": 0.01},
    }
    until = {"fleet": {"years": "to 2024"}}
    status = {"limit": "L", "removal": "F"}
    stock = trial(fishery=until, catch=until, reference_point=marks, status=status)
    found = table(run(stock, "refpoints", draws=50), "status").set_index("state")
    assert found.loc["above the removal reference"].tolist() == [2024, 1]


def test_msy_is_found_on_a_depensatory_curve_that_levels_off_far_above_the_data():
    def equilibrium_yield(f):
        ssb = brentq(lambda s: 30000 / (1 + (30000 / s) ** 5) * spr(f) - s, 40000, 1e6)
        return ssb / spr(f) * ypr(f)

    best = minimize_scalar(lambda f: -equilibrium_yield(f), bounds=(0.1, 0.4), method="bounded")
    values = {"maximum": 30000, "half_ssb": 30000, "shape": 5}
    stock = known_stock(
        curve={"s": {"model": "sigmoid_beverton_holt"}},
        parameters={f"curve.s.{name}": {"fixed": value} for name, value in values.items()},
        reference_point={"MSY": {"model": "msy", "curve": "s"}},
    )
    found = points(run(stock, "refpoints", draws=2)).estimate
    assert (found["MSY"], found["MSY.catch"]) == pytest.approx((best.x, -best.fun), rel=1e-3)
