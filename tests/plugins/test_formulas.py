"""Components as a spec names them, against their equations."""

import numpy as np
import pytest
from scipy import linalg, stats

from baranov_server.problems import InputError
from baranov_server.sdk.conformance import trial_stock
from tests.plugins.cases import AGES, CASES, TABLES, YEARS, ages, by_age, fleet, matrix, second
from tests.plugins.stated import available, location, log_likelihood, rates, stated, under

WEIGHTS, MATURITY = matrix("weights.csv"), matrix("maturity.csv")
SURVIVORS = np.exp(-0.2 * np.arange(6)) / np.append(np.ones(5), 1 - np.exp(-0.2))
B0 = 900 * np.sum(SURVIVORS * WEIGHTS.mean(axis=0) * MATURITY[0])


@pytest.mark.parametrize(
    ("recruitment", "parameters", "curve"),
    [
        ("beverton_holt", {"alpha": 3, "beta": 0.002}, lambda s: 3 * s / (1 + 0.002 * s)),
        ("ricker", {"alpha": 3, "beta": 0.002}, lambda s: 3 * s * np.exp(-0.002 * s)),
        (
            {"model": "hockey_stick", "rounding": 1e-9},
            {"maximum": 900, "breakpoint": 1500},
            lambda s: 900 * np.minimum(1, s / 1500),
        ),
        (
            "sigmoid_beverton_holt",
            {"maximum": 900, "half_ssb": 400, "shape": 2.5},
            lambda s: 900 * s**2.5 / (400**2.5 + s**2.5),
        ),
        (
            {"model": "steepness", "bias_correction": True},
            {"r0": 900, "steepness": 0.6},
            lambda s: 0.8 * 900 * 0.6 * s / (0.2 * B0 * 0.4 + 0.4 * s) * np.exp(-0.125),
        ),
        ("constant", {"median": 800}, lambda s: 800),
    ],
)
def test_recruits_scatter_about_the_curve_of_last_years_ssb(recruitment, parameters, curve):
    run = stated(under("recruitment", sd=0.5, **parameters), recruitment=recruitment)
    numbers, _, _ = rates(run)
    ssb = (numbers * WEIGHTS * MATURITY).sum(axis=1)
    assert ssb.min() < 1500 < ssb.max()
    expected = stats.norm(np.log(curve(ssb[:-1])), 0.5).logpdf(np.log(numbers[1:, 0])).sum()
    assert log_likelihood(run, "recruitment") == pytest.approx(expected, rel=1e-8)


def test_ar1_recruitment_is_stationary():
    run = stated(under("recruitment", median=800, sd=0.5, correlation=0.6), recruitment="ar1")
    joint = stats.multivariate_normal(cov=0.25 * linalg.toeplitz(0.6 ** np.arange(25)))
    expected = joint.logpdf(run.stock.log_numbers[:, 0] - np.log(800))
    assert log_likelihood(run, "recruitment") == pytest.approx(expected, rel=1e-10)


def test_a_field_has_the_kronecker_covariance():
    parameters = under("fishery.fleet", median=0.3, sd=0.7, age_correlation=0.4)
    run = stated(
        parameters | {"fishery.fleet.year_correlation": 0.8}, fishery=fleet("random_field")
    )
    covariance = np.kron(
        linalg.toeplitz(0.8 ** np.arange(25)), linalg.toeplitz(0.4 ** np.arange(6))
    )
    field = np.log(run.stock.fishing_mortality["fleet"] / 0.3).ravel()
    expected = stats.multivariate_normal(cov=0.49 * covariance).logpdf(field)
    assert log_likelihood(run, "fishery.fleet") == pytest.approx(expected, rel=1e-10)


def test_a_random_walk_skips_its_breaks_and_leaves_decoupled_ages_alone():
    options = {"breaks": 2012, "decoupled_ages": 1}
    run = stated(under("fishery.fleet", sd=0.3, correlation=0.6), fishery={"fleet": options})
    steps = np.diff(np.log(run.stock.fishing_mortality["fleet"][:, :4]), axis=0)[YEARS[1:] != 2012]
    covariance = 0.09 * linalg.block_diag(1, linalg.toeplitz(0.6 ** np.arange(3)))
    expected = stats.multivariate_normal(cov=covariance).logpdf(steps).sum()
    assert log_likelihood(run, "fishery.fleet") == pytest.approx(expected, rel=1e-10)


def test_m_follows_its_standardised_covariate_at_the_ages_named():
    section = CASES["censored landings and logits"]["natural_mortality"] | {"groups": ["3+"]}
    run = stated({"natural_mortality.effect": 0.3}, natural_mortality=section)
    standard = stats.zscore(trial_stock.tables()["series.csv"]["covariate"], ddof=1)
    expected = 0.2 * np.exp(np.outer(standard, 0.3 * (AGES >= 3)))
    np.testing.assert_allclose(run.stock.natural_mortality, expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("selectivity", "parameters", "expected"),
    [
        ("logistic", {"a50": 2, "spread": 1}, [1 / 20, 1 / 2, 19 / 20, 361 / 362]),
        ("half_gaussian", {"full_age": 3, "left_variance": 2}, np.exp([-2, -0.5, 0, 0])),
        (
            "double_normal",
            {"full_age": 2, "left_variance": 2, "right_variance": 4},
            np.exp([-0.5, 0, -0.25, -1]),
        ),
        ({"model": "by_age", "groups": ["1-2"]}, {"selectivity": 0.3}, [0.3, 0.3, 1, 1]),
    ],
)
def test_selectivity(selectivity, parameters, expected):
    catchability = {"model": "selective", "selectivity": selectivity}
    run = stated(
        under("survey.trawl", q=0.1, **parameters), survey={"trawl": {"catchability": catchability}}
    )
    q = np.exp(location(run, "survey.trawl")) / available(run)
    np.testing.assert_allclose(q[:, :4] / 0.1, np.tile(expected, (25, 1)), rtol=1e-10)


def test_each_fleet_takes_its_own_share_of_the_deaths():
    total = {"model": "catch_total", "fishery": "longline", "data": "series.csv#landings"}
    run = stated({}, **CASES["several fleets"], observation={"total": total | {"years": "2008+"}})
    numbers, fishing, z = rates(run)
    assert not fishing["longline"][:7].any() and not fishing["longline"][:, :2].any()
    catch = {name: numbers * (1 - np.exp(-z)) * f / z for name, f in fishing.items()}
    for name, expected in [
        ("catch.fleet", catch["fleet"]),
        ("catch.longline", catch["longline"][7:, 2:]),
        ("observation.total", 2 * catch["longline"][7:].sum(axis=1, keepdims=True)),
    ]:
        np.testing.assert_allclose(np.exp(location(run, name)), expected, rtol=1e-10)


def test_coverage_divides_the_early_years_and_is_measured_by_the_overlap():
    coverage = CASES["coverage and shift"]["survey"]["trawl"]["coverage"] | {"ages": "1-3"}
    run = stated(
        under("survey.trawl", q=0.1, coverage=1.5, coverage_sd=0.2),
        survey={"trawl": {"coverage": coverage}},
    )
    divisor = np.where((YEARS <= 2006)[:, None] & (AGES <= 3), 1.5, 1)
    np.testing.assert_allclose(
        np.exp(location(run, "survey.trawl")), 0.1 * available(run) / divisor
    )
    narrow = np.column_stack([TABLES["narrow.csv"][age] for age in "123"])
    expected = stats.norm(np.log(1.5), 0.2).logpdf(np.log(matrix("survey.csv")[10:20, :3] / narrow))
    assert log_likelihood(run, "survey.trawl.coverage") == pytest.approx(expected.sum(), rel=1e-10)


def test_a_shift_moves_fish_from_one_survey_to_the_other():
    run = stated(
        {"survey.trawl.q": 1, "survey.second.q": 1, "field.shift.deviation": np.log(3)},
        estimation={"random_effects": "penalise"},
        field=CASES["coverage and shift"]["field"],
        survey=second("second.csv", shift={"field": "shift", "side": "inshore"})
        | {"trawl": {"shift": {"field": "shift", "side": "offshore"}}},
    )
    np.testing.assert_allclose(np.exp(location(run, "survey.trawl")), 1.5 * available(run))
    np.testing.assert_allclose(np.exp(location(run, "survey.second")), 0.5 * available(run))


@pytest.mark.parametrize(("tied", "own"), [("3+", {"survey.second.q": 0.7}), ("all", {})])
def test_a_tied_q_is_the_others_times_the_ratio_of_the_tables(tied, own):
    catchability = {"model": "tied", "to": "survey.trawl", "ages": tied}
    run = stated(
        {"survey.trawl.q": 0.1, **own},
        {"tripled.csv": by_age(3 * matrix("survey.csv"))},
        survey=second(
            "second.csv", catchability=catchability | {"compare": ["tripled.csv", "survey.csv"]}
        ),
    )
    q = np.where((AGES < 3) & bool(own), 0.7, 0.3)
    np.testing.assert_allclose(np.exp(location(run, "survey.second")), q * available(run))


def test_an_offset_that_changes_over_the_years_is_refused():
    tied = {"model": "tied", "to": "survey.trawl", "ages": "3+", "offset": "weights.csv"}
    with pytest.raises(InputError, match="the same in every year"):
        stated({}, survey=second("second.csv", catchability=tied))


def test_ageing_error_moves_fish_from_their_true_age_to_the_age_read():
    reading = {
        "true_age": [1, 2, 2, 3, 4, 5, 6],
        "read_age": [1, 2, 3, 3, 4, 5, 7],
        "probability": [1, 0.75, 0.25, 1, 1, 1, 1],
    }
    selectivity = {"model": "by_age", "groups": [1]}
    run = stated(
        {"observation.ages.selectivity": 0.5},
        {"reading": reading},
        observation={
            "ages": ages("sample.csv", "multinomial", selectivity, ageing_error="reading")
        },
    )
    read = available(run) * [0.5, 0.75, 1, 1, 1, 1]
    read[:, 2] += 0.25 * available(run)[:, 1]
    np.testing.assert_allclose(location(run, "observation.ages"), read / read.sum(axis=1)[:, None])


def test_two_sexes_begin_unfished_and_yield_their_catch_exactly():
    case = {key: value for key, value in CASES["two sexes"].items() if key != "parameters"}
    stock = stated({"recruitment.r0": 5000}, **case).stock
    np.testing.assert_allclose(stock.numbers[0], np.tile(2500 * SURVIVORS, 2))
    weights = np.tile(4 * (1 - np.exp(-0.3 * AGES)) ** 3, 2)
    caught = stock.numbers * np.exp(-0.1) * stock.fishing_mortality["fleet"] @ weights
    np.testing.assert_allclose(caught[:-1], TABLES["landings.csv"]["landings"])

    with pytest.raises(InputError, match="follows the curve in every year"):
        stated({}, **case | {"recruitment": {"model": "steepness", "years": "2005+"}})


def test_a_two_sex_curve_is_the_same_in_the_fit_and_in_its_future():
    case = {key: value for key, value in CASES["two sexes"].items() if key != "parameters"}
    rising = {"values": 0.2, "years": {"2010+": 0.4}}
    stock = stated({"recruitment.r0": 5000}, **case, natural_mortality={"values": rising}).stock
    assert 5000 * stock.cohorts().unfished_ssb_per_recruit == pytest.approx(stock.ssb[0])

    # Deviations that are scaled to a mean of 1 make the curve a mean.
    centred = case["population"] | {"centring": "sample"}
    with pytest.raises(InputError, match="needs `bias_correction = true`"):
        stated({}, **case | {"population": centred})


@pytest.mark.parametrize(
    "section",
    [
        {"model": "survey_at_age", "data": "survey.csv", "timing": 0.5},
        {"model": "catch_at_age", "data": "catch.csv"},
        ages("sample.csv", "multinomial", "logistic"),
        {"model": "index", "of": "numbers", "data": "series.csv#index", "ages": "1-2"},
    ],
)
def test_data_at_age_are_refused_by_a_population_without_ages(section):
    case = {key: value for key, value in CASES["delay-difference"].items() if key != "parameters"}
    with pytest.raises(InputError, match="does not keep its ages apart"):
        stated({}, **case | {"observation": {"own": section}})
