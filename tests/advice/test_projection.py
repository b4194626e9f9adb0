from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from baranov_server.problems import InputError
from baranov_server.sdk.conformance import trial_stock
from tests.advice.known_stock import (
    NUMBERS,
    SELECTIVITY,
    WEIGHTS,
    M,
    fishery,
    known_stock,
    landings,
    recruits,
    spawners,
    survivors,
)
from tests.in_process import from_files, points, run, series, table, trial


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
@pytest.mark.long
def test_without_noise_fmsy_settles_at_bmsy(stock):
    study = run(stock(**_SETTLING), "project", posterior=False)
    assert projected(study, "ssb")["FMSY"].iloc[-1] == pytest.approx(
        points(study).estimate["MSY.ssb"], rel=1e-3
    )


@pytest.mark.parametrize("example", ["pacific-cod", "rockfish"])
def test_a_projection_from_a_fit_starts_from_the_fits_own_ssb_and_f(example):
    projection = {"sweep": {"f_multiple": [1]}, "fishing_years": "last 1"}
    stock = from_files(
        f"examples/{example}/model.toml",
        remove=["reference_point", "status", "projection"],
        projection=projection,
    )
    study = run(stock, "project", posterior=False)
    start = table(study, "projection").groupby("quantity").first()
    for quantity in ("ssb", "fbar"):
        fitted = series(study, quantity).iloc[-1]
        error = np.log(fitted.high / fitted.low) / 3.92 / np.sqrt(2000)
        for limit, standard_error in {"estimate": 1.25 * error, "high": 2.7 * error}.items():
            assert start[limit][quantity] == pytest.approx(fitted[limit], rel=3 * standard_error)


def test_the_decision_table_begins_with_the_probability_of_the_status():
    ssb = series(run(trial()), "ssb").estimate.iloc[-1]
    stock = trial(reference_point={"L": {"model": "fixed", "value": ssb}}, status={"limit": "L"})
    study = run(stock, "project")
    critical = table(study, "status").set_index("state").probability["critical"]
    above = table(study, "decision").query("event == 'ssb > L'").probability.iloc[0]
    assert above == pytest.approx(1 - critical, abs=0.001)


def test_process_noise_spreads_ssb_as_in_a_simulation_by_hand():
    rng, count, last = np.random.default_rng(5), 8000, 2030
    numbers, f = np.tile(NUMBERS[-1], (count, 1)), 0.3
    natural = np.full((count, 1), M)
    for _ in range(2020, last):
        alive = numbers * np.exp(-natural - f * SELECTIVITY)
        older = np.column_stack([alive[:, :-2], alive[:, -2:].sum(axis=1)])
        young = recruits(spawners(numbers)) * rng.lognormal(-(0.6**2) / 2, 0.6, count)
        numbers = np.column_stack([young, older * rng.lognormal(0, 0.2, older.shape)])
        f, natural = 0.1, 0.35 * rng.lognormal(0, 0.3, (count, 1))
    stock = known_stock(
        population={"survival_sd": 0.2},
        recruitment={"bias_correction": True},
        parameters={"recruitment.sd": {"fixed": 0.6}},
        projection={
            "last_year": last,
            "sweep": {"f": [0.1]},
            "natural_mortality": {"values": 0.35, "log_sd": 0.3},
        },
    )
    ours = table(run(stock, "project", draws=count), "projection").query("quantity == 'ssb'")
    expected = np.quantile(spawners(numbers), [0.5, 0.025, 0.975])
    assert ours.iloc[-1][["estimate", "low", "high"]].tolist() == pytest.approx(expected, rel=0.04)


def test_a_curve_fitted_to_early_years_gives_the_future_recruits():
    stock = known_stock(
        curve={"early": {"model": "beverton_holt", "years": "to 2010"}},
        projection={"sweep": {"f": [0]}, "recruitment": {"curve": "early"}},
    )
    young = projected(run(stock, "project"), "recruitment")["f 0"][2021]
    assert young == pytest.approx(recruits(spawners(NUMBERS[-1])), rel=0.1)


@pytest.mark.parametrize(
    ("target", "warning"),
    [
        ({"catch": 1e6}, "the catch cannot be taken in 100.0%"),
        ({"catch": 1e6, "met_by": "median"}, "needs more than the highest F in 100.0%"),
        ({"f": 3}, "needs more than the highest F in 100.0%"),
        ({"f_multiple": 10}, "needs more than the highest F in 100.0%"),
        ({"harvest_rate": 0.99}, "needs more than the highest F in 100.0%"),
    ],
)
def test_a_target_beyond_the_highest_f_is_reported(target, warning):
    options = {"too much": target, "the most": {"f": 2}}
    study = run(known_stock(projection={"noise": False, "options": options}), "project")
    (only,) = study.outcome.summary.warnings
    assert only.startswith("too much") and warning in only
    assert projected(study, "fbar")["too much"][2021] == pytest.approx(2)


def test_rounding_does_not_decide_an_event_at_which_an_option_aims():
    stock = trial(
        reference_point={"F40": {"model": "spr", "percent": 40}},
        projection={"sweep": {"f": ["F40"]}, "events": ["fbar < F40", "fbar <= F40"]},
    )
    decision = table(run(stock, "project", draws=100), "decision").query("year == 2027")
    assert decision.probability.tolist() == [0, 1]


def test_fisheries_take_their_shares_of_the_catch():
    young, old = np.array([1, 1, 1, 0, 0, 0]), np.array([0, 0, 0, 1, 1, 1])
    stock = known_stock(
        fishery={"fleet": fishery(0.3 * young), "other": fishery(0.3 * old)},
        projection={
            "noise": False,
            "interim": {"2020": {"catch": 400}},
            "allocation": {"fleet": 3, "other": 1},
        },
    )

    def f_that_takes(catch, ages):
        def excess(f):
            return (NUMBERS[-1] * WEIGHTS) @ ages * f / (f + M) * -np.expm1(-f - M) - catch

        return brentq(excess, 0, 2)

    expected = (f_that_takes(300, young) + 2 * f_that_takes(100, old)) / 3
    assert projected(run(stock, "project"), "fbar").loc[2020].iloc[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("projection", "message"),
    [
        ({"interim": {"2022": {"f": 0}}}, "must begin in 2020 or 2021"),
        ({"interim": {"2021": {"f": 0}, "2023": {"f": 0}}}, "without gaps"),
        ({"interim": {"2021": {"f": [0, 1]}}}, "one amount"),
        ({"interim": {"2021": {"f": 0}}, "last_year": 2021}, "must be 2022 or later"),
        ({"allocation": {"fleet": 1}}, "see `idle`"),
        ({"allocation": {"fleet": 0, "idle": 0}}, "a share above zero"),
        ({"allocation": {"fleet": 1, "idle": 1}}, "gives a share to `idle`"),
        ({"events": ["ssb > ssb[1900]"]}, r"there is no ssb\[1900\]"),
        ({"sweep": {"catch": [-1]}}, "cannot be negative"),
        ({"options": {"less": {"f": [0.1, -1]}}}, "cannot be negative"),
        ({"events": ["ssb = 3"]}, "cannot read the event"),
    ],
)
def test_settings_that_cannot_be_met_are_refused(projection, message):
    stock = known_stock(fishery={"idle": fishery(np.zeros(6))}, projection=projection)
    with pytest.raises(InputError, match=message):
        run(stock, "project", draws=5)


def test_from_a_fit_uncertain_recruits_are_centred_on_their_estimates():
    stock = from_files(
        "examples/rockfish/model.toml",
        remove=["reference_point", "status", "projection"],
        reference_point={
            "R": {"model": "historical", "of": "recruitment", "years": "all"},
            "B0": {"model": "proxy", "f": 0},
        },
        projection={"sweep": {"f": [0]}, "recruitment": {"mean_of": "all", "log_sd": 0}},
    )
    study = run(stock, "project", posterior=False, draws=1000)
    fitted, young = series(study, "recruitment").estimate, projected(study, "recruitment")["f 0"]
    assert young[2021] == pytest.approx(fitted[2021], rel=0.11)  # three standard errors
    assert young[2022] == pytest.approx(fitted.mean(), rel=0.02)
    for _, point in points(study).loc[["R", "B0"]].iterrows():
        assert np.sqrt(point.low * point.high) == pytest.approx(point.estimate, rel=0.03)


def two_fisheries(young, old, **projection):
    fisheries = {"fleet": fishery(0.3 * np.array(young)), "other": fishery(0.3 * np.array(old))}
    return run(known_stock(fishery=fisheries, projection={"noise": False} | projection), "project")


def test_a_multiple_of_f_holds_after_the_catch_is_shared_out():
    shared = {"allocation": {"fleet": 3, "other": 1}, "sweep": {"f_multiple": [1]}}
    study = two_fisheries([1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1], **shared)
    np.testing.assert_allclose(projected(study, "fbar"), 0.3)


def test_a_share_that_a_fishery_cannot_take_is_not_passed_to_another():
    shared = {"allocation": {"fleet": 1, "other": 1}, "interim": {"2020": {"catch": 600}}}
    study = two_fisheries([1, 0, 0, 0, 0, 0], [0, 0, 1, 1, 1, 1], **shared, sweep={"f": [0]})
    all_recruits = NUMBERS[-1, 0] * WEIGHTS[0]
    (row,) = table(study, "catches").itertuples()
    assert (row.achieved, row.share_short) == pytest.approx((2 * all_recruits, 1), rel=0.02)
    assert "cannot be taken" in study.outcome.summary.warnings[0]


def test_a_noisy_selectivity_adds_nothing_to_a_fishery_without_noise():
    doubled = {"values": {"values": (0.3 * SELECTIVITY).tolist(), "years": {"2020": 0.6}}}
    projection = {"noise": False, "selectivity": "noisy", "sweep": {"f_multiple": [1]}}
    study = run(known_stock(fishery={"fleet": doubled}, projection=projection), "project")
    np.testing.assert_allclose(projected(study, "fbar").loc[2021:], (0.3 + 0.3 + 0.6) / 3)


def test_a_noisy_selectivity_has_the_noise_of_one_step_in_every_year():
    sd, rho = 0.3, 0.2
    fleet = {"model": "random_field", "weights": "weights.csv", "deviations": {"states": "all"}}
    spec = trial_stock.spec() | {
        "fishery": {"fleet": fleet},
        "parameters": {
            "fishery.fleet.sd": {"fixed": sd},
            "fishery.fleet.year_correlation": {"fixed": rho},
        },
        "projection": {"selectivity": "noisy", "last_year": 2030, "sweep": {"f_multiple": [1]}},
    }
    study = run(replace(trial(), spec=spec), "project", draws=3000)
    steady = spec | {"projection": spec["projection"] | {"selectivity": "mean"}}
    without = run(replace(trial(), spec=steady), "project", draws=3000)

    def variance(study):
        rows = table(study, "projection").query("quantity == 'fbar' and year > 2025")
        return (np.log(rows.high / rows.low).to_numpy() / (2 * 1.96)) ** 2

    np.testing.assert_allclose(variance(study) - variance(without), sd**2 * (1 - rho**2), rtol=0.15)


def test_a_process_selectivity_keeps_the_last_years_pattern_in_that_year():
    flat = {"values": {"values": (0.3 * SELECTIVITY).tolist(), "years": {"2020": 0.6}}}
    projection = {"noise": False, "selectivity": "process", "interim": {"2020": {"f_multiple": 1}}}
    study = run(known_stock(fishery={"fleet": flat}, projection=projection), "project")
    expected = np.sum(WEIGHTS * NUMBERS[-1]) * 0.6 / (0.6 + M) * -np.expm1(-0.6 - M)
    np.testing.assert_allclose(projected(study, "catch").loc[2020], expected)


def test_targets_past_the_last_year_are_said_to_be_unused():
    options = {"long": {"f": [0.1, 0.2, 0.3]}, "fits": {"f": [0.1, 0.2]}}
    study = run(trial(projection={"options": options, "last_year": 2027}), "project", draws=2)
    (warning,) = (one for one in study.outcome.summary.warnings if "lists targets" in one)
    assert "`long` lists targets past 2027" in warning
