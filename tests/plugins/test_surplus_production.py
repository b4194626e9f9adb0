"""The population without ages, against closed forms and a TMB template of its own."""

import functools
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

from baranov_server.problems import InputError
from baranov_server.sdk import mean_survival
from tests.in_process import build, from_files, points, run, series, table

BY_TMB = json.loads(Path(__file__).with_name("surplus_production_by_tmb.json").read_text())
"""Written by `python -m benchmarks.tmb.surplus_production`."""
PARAMETERS = {
    "log_r": "population.r",
    "log_k": "population.carrying_capacity",
    "log_depletion": "population.initial_depletion",
    "log_q": "survey.trawl.q",
    "log_sd_biomass": "population.sd",
    "log_sd_f": "fishery.fleet.sd",
    "log_sd_index": "survey.trawl.sd",
}


def example(shape="schaefer", **changes):
    changes = {"population": {"curve": shape}} | changes
    return from_files("examples/biomass-only/model.toml", **changes)


@functools.cache
def fitted(curve):
    return run(
        example(curve, reference_point={"B0": {"model": "unfished"}}), "refpoints", draws=400
    )


def estimates(job):
    return table(job, "parameters").set_index("name").estimate


@pytest.mark.parametrize("curve", BY_TMB)
def test_the_fit_and_its_standard_errors_are_those_of_tmb(curve):
    job, tmb = fitted(curve), BY_TMB[curve]
    assert job.outcome.summary.converged and tmb["converged"]
    assert job.outcome.summary.objective == pytest.approx(tmb["objective"], abs=1e-5)
    parameters = table(job, "parameters").set_index("name")
    ours = {name: parameters.loc[[key]] for name, key in PARAMETERS.items()}
    ours |= {"log_b": series(job, "ssb"), "log_f": series(job, "fbar")}
    for name, rows in (ours | {"log_catch": series(job, "catch")}).items():
        np.testing.assert_allclose(
            np.log(rows.estimate), tmb["report"][name]["estimate"], atol=2e-4
        )
        error = np.log(rows.high / rows.estimate) / 1.96
        np.testing.assert_allclose(error, tmb["report"][name]["se"], rtol=2e-3, err_msg=name)


@pytest.mark.parametrize("curve", BY_TMB)
def test_msy_has_its_closed_form(curve):
    found, own = points(fitted(curve)).estimate, estimates(fitted(curve))
    r, k = own["population.r"], own["population.carrying_capacity"]
    n = {"schaefer": 2, "fox": 1}.get(curve) or own["population.n"]
    biomass = k / np.e if n == 1 else k * n ** (1 / (1 - n))
    expected = {"MSY": r / n, "MSY.ssb": biomass, "MSY.catch": biomass * r / n, "B0": k}
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=1e-5)


def test_the_limits_of_msy_are_those_of_the_delta_method():
    found, tmb = points(run(example(), "refpoints", draws=4000)), BY_TMB["schaefer"]["report"]
    for name, key in (("MSY", "log_fmsy"), ("MSY.ssb", "log_bmsy")):
        error = np.log(found.high[name] / found.low[name]) / (2 * 1.96)
        assert error == pytest.approx(tmb[key]["se"][0], rel=0.05)


def test_a_projection_without_noise_follows_the_equations_to_bmsy():
    future = {"noise": False, "last_year": 2120, "sweep": {"catch": [600]}}
    job = run(example(projection=future), "project")
    r, k = estimates(job)[["population.r", "population.carrying_capacity"]]
    biomass, f, expected = series(job, "ssb").estimate[2020], series(job, "fbar").estimate[2020], []
    for _ in range(101):
        net = r * (1 - biomass / k) - f
        expected.append([biomass, f * biomass * quad(lambda t, x=net: np.exp(x * t), 0, 1)[0]])
        biomass, f = biomass * np.exp(net), r / 2
    rows = table(job, "projection").pivot(index=["option", "year"], columns="quantity")["estimate"]
    np.testing.assert_allclose(rows.loc["FMSY", ["ssb", "catch"]], expected, rtol=1e-5)
    # A constant catch settles at the larger root of r B (1 - B / K) = 600.
    assert rows.ssb["catch 600", 2120] == pytest.approx(k / 2 * (1 + np.sqrt(1 - 2400 / (r * k))))
    assert "recruitment" not in rows


def test_a_year_of_projection_adds_the_variance_of_the_process():
    exact = {"survey.trawl.sd": {"fixed": 0.001}, "population.r": {"fixed": 1e-6}}
    exact |= {"population.carrying_capacity": {"fixed": 1e4}, "survey.trawl.q": {"fixed": 0.01}}
    job = run(
        example(parameters=exact, remove=["status", "reference_point", "projection"]), "project"
    )
    ssb = table(job, "projection").query("quantity == 'ssb' and option == 'f_multiple 0'")
    spread = np.log(ssb.high / ssb.low).to_numpy() / (2 * 1.96)
    step = np.sqrt(np.diff(spread[1:] ** 2).mean())
    assert step == pytest.approx(estimates(job)["population.sd"], rel=0.06)


@pytest.mark.parametrize(
    ("analysis", "options", "name"),
    [
        ("diagnose", {"peels": 2, "jitters": 2, "replicates": 3}, "self_test"),
        ("profile", {"parameter": "population.r", "values": [0.3, 0.5]}, "profile"),
        ("sample", {"chains": 2, "draws": 30, "warmup": 60}, "draws"),
        ("mse", {"replicates": 20}, "mse_measures"),
    ],
)
def test_it_has_every_analysis(analysis, options, name):
    job = run(example(), analysis, **options)
    assert len(table(job, name)) > 0
    if "refits" in job.outcome.tables:
        assert set(table(job, "refits").state) == {"converged"}


def test_a_self_test_can_redraw_its_processes():
    """A redrawn F may stay too low to show the stock's scale, and then that refit is set aside."""
    job = run(example(), "self_test", replicates=5, redraw=True)
    states = table(job, "refits").state
    assert (states == "converged").sum() >= 3 and "failed" not in set(states)
    assert len(table(job, "self_test")) > 0


def test_the_full_loop_refits_it():
    inputs = example(remove=["mse.assessment"], mse={"last_year": 2026})
    inputs.spec["mse"]["assessment"] = {"refit_every": 2}
    refits = table(run(inputs, "mse", replicates=2), "mse_refits")
    assert refits.failed.sum() == 0 < refits.refits.sum()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"ages": "1-5"}, "has no ages. Remove `ages`"),
        ({"natural_mortality": {"values": 0.2}}, "has no natural mortality"),
        ({"projection": {"recruitment": {"mean_of": "all"}}}, "Remove `projection.recruitment`"),
        ({"curve": {"c": {"model": "ricker"}}}, "Remove `curve`"),
        ({"survey": {"trawl": {"of": "numbers"}}}, "no numbers of fish"),
        ({"reference_point": {"F40": {"model": "spr", "percent": 40}}}, "`spr` is computed per"),
    ],
)
def test_what_needs_ages_recruits_or_m_is_refused_by_name(changes, words):
    with pytest.raises(InputError, match=words):
        run(example(**changes), "refpoints", draws=2)


def test_catch_weights_are_said_to_be_unused():
    warnings = build(example(fishery={"fleet": {"weights": 2}})).warnings
    assert any("fishery.fleet.weights: it is not used" in text for text in warnings)


@pytest.mark.parametrize("z", [-3, -0.1001, -0.0999, 0, 1e-9, 0.0999, 0.1001, 20])
def test_mean_survival_is_its_integral(z):
    assert mean_survival(z) == pytest.approx(quad(lambda t: np.exp(-z * t), 0, 1)[0], rel=1e-13)


def test_years_with_an_f_and_no_catch_data_are_warned_of():
    assert any("at all in 1961-1970" in text for text in build(example(years="1961-2020")).warnings)
    second = {
        "fishery": {"old": {}},
        "catch": {"old": {"data": "data.csv#catch", "years": "to 2000"}},
    }
    (warning,) = build(example(**second)).warnings
    assert warning.startswith("fishery.old: it has an F but no catch data in 2001-2020")


def test_loosely_estimated_growth_gets_advice_with_a_warning():
    job = run(example(years="1971-1995", remove=["projection", "mse"]), "refpoints")
    assert any("growth is loosely estimated" in text for text in job.outcome.summary.warnings)
    assert not any("loosely" in text for text in fitted("schaefer").outcome.summary.warnings)


def test_two_series_in_one_column_are_warned_of():
    inputs = example(survey={"trawl": {"data": "both.csv#index"}})
    vessels = ["old"] * 30 + ["new"] * 20
    index = np.linspace(50, 80, 50).tolist()
    inputs.tables.supplied["both.csv"] = {
        "year": range(1971, 2021),
        "index": index,
        "ship": vessels,
    }
    assert any("old, new in the column `ship`" in text for text in build(inputs).warnings)
