"""Residuals against the Kalman filter, and on data that NumPy drew from the fitted model."""

import numpy as np
import pytest
from scipy import stats

from tests.diagnostics import linear_stock as stock
from tests.in_process import run, table

LOG_NUMBERS, SURVEY = stock.simulated(150)


def residuals_of(inputs, fleet):
    """After the first years, which rest on the vague prior."""
    every = table(run(inputs, "residuals"), "residuals")
    return every[(every.fleet == fleet) & (every.year > stock.FIRST + 1)]


def assert_white_noise(values):
    """Each of the three fails one true sample in a thousand."""
    values = np.asarray(values)
    assert stats.kstest(values, "norm").pvalue > 0.001
    assert 0.0005 < stats.chi2.cdf(values @ values, len(values)) < 0.9995
    assert stats.pearsonr(values[1:], values[:-1]).pvalue > 0.001


def test_residuals_are_the_kalman_filters_innovations():
    survey = SURVEY[:45].copy()  # more than one task's share
    survey[7], survey[12, 2] = np.nan, np.nan
    found = table(run(stock.inputs(survey), "residuals"), "residuals")
    rows, columns = np.nonzero(np.isfinite(survey))
    assert found.year.tolist() == (stock.FIRST + rows).tolist()
    assert found.age.tolist() == (1 + columns).tolist()
    expected = np.concatenate(stock.Kalman(survey, first_sd=10).residuals)
    assert found.residual.to_numpy() == pytest.approx(expected, abs=1e-6)


def test_correlated_errors_are_whitened_as_by_the_kalman_filter():
    inputs = stock.inputs(
        SURVEY[:15],
        survey={"trawl": {"likelihood": {"correlation": "ar1"}}},
        parameters={"survey.trawl.correlation": {"fixed": 0.6}},
    )
    expected = np.concatenate(stock.Kalman(SURVEY[:15], first_sd=10, correlation=0.6).residuals)
    found = table(run(inputs, "residuals"), "residuals").residual
    assert found.to_numpy() == pytest.approx(expected, abs=1e-6)


def test_a_ratio_to_a_missing_age_has_no_residual_and_the_total_keeps_its_own():
    rng, logs = np.random.default_rng(5), LOG_NUMBERS[:60] + stock.OFFSET
    shares = np.exp(logs + np.pad(rng.normal(0, 0.2, (60, 3)), ((0, 0), (0, 1))))
    totals = 1e9 * np.exp(logs).sum(axis=1) * rng.lognormal(0, 0.2, 60)
    second = shares * (totals / shares.sum(axis=1))[:, None]
    second[::2, 3], second[::4, 0] = np.nan, np.nan
    section = {"data": "second.csv", "timing": stock.TIMING, "likelihood": "logistic_normal"}
    inputs = stock.inputs(SURVEY[:60], {"second.csv": second}, survey={"second": section})
    found = residuals_of(inputs, "survey.second")
    ages = found.groupby("year").age.agg(list)
    assert [ages[stock.FIRST + k] for k in (2, 3, 4)] == [[2, 3, 4], [1, 2, 3, 4], [3, 4]]
    assert_white_noise(found.residual)


@pytest.mark.parametrize("likelihood", ["multinomial", "dirichlet_multinomial"])
def test_composition_residuals_are_standard_normal(likelihood):
    rng, size, theta = np.random.default_rng(2), 60, 0.5
    shares = np.exp(LOG_NUMBERS[:50]) / (1 + np.exp(-np.log(19) * (np.arange(1, 5) - 2) / 2))
    shares /= shares.sum(axis=1, keepdims=True)
    fixed = {"observation.ages.a50": {"fixed": 2}, "observation.ages.spread": {"fixed": 2}}
    if likelihood != "multinomial":
        shares = np.array([rng.dirichlet(theta * size * row) for row in shares])
        fixed["observation.ages.theta"] = {"fixed": theta}
    section = {"model": "age_composition", "data": "ages.csv", "selectivity": "logistic"}
    inputs = stock.inputs(
        SURVEY[:50],
        {"ages.csv": rng.multinomial(size, shares)},
        observation={"ages": section | {"likelihood": {"model": likelihood, "sample_size": size}}},
        parameters=fixed,
    )
    found = residuals_of(inputs, "observation.ages")
    assert set(found.age) == {1, 2, 3}, "the last age follows from the others"
    assert (
        table(run(inputs), "fits").query("scale == 'proportion' and age == 4").residual.count() == 0
    )
    assert_white_noise(found.residual)


def test_residuals_of_censored_zeros_are_standard_normal():
    limit = 0.99 * SURVEY[0].min()  # a first state needs one value that is not censored
    assert (SURVEY[:100] < limit).sum() > 50
    inputs = stock.inputs(
        np.where(limit > SURVEY, 0, SURVEY)[:100],
        survey={"trawl": {"likelihood": {"zeros": "censor", "zero_value": limit}}},
    )
    assert_white_noise(residuals_of(inputs, "survey.trawl").residual)


def test_residuals_of_a_total_between_bounds_are_standard_normal():
    rng, half_width = np.random.default_rng(3), 0.3
    errors = rng.uniform(-half_width, half_width, 150) + rng.normal(0, 0.05, 150)
    bounds = {"lower": np.exp(-half_width), "upper": np.exp(half_width), "edge_sd": 0.05}
    section = {"model": "index", "of": "numbers", "data": "total.csv"}
    inputs = stock.inputs(
        SURVEY,
        {"total.csv": np.exp(LOG_NUMBERS).sum(axis=1) * np.exp(errors)},
        observation={
            "total": section | {"likelihood": {"model": "censored", "relative": True, **bounds}}
        },
        parameters={"observation.total.q": {"fixed": 1}},
    )
    assert_white_noise(residuals_of(inputs, "observation.total.bounds").residual)


def test_process_residuals_are_standard_normal():
    found = table(run(stock.inputs(SURVEY[:80]), "residuals"), "process_residuals")
    assert found.groupby("process").size().to_dict() == {"population": 79 * 3, "recruitment": 79}
    for _, own in found.groupby("process"):
        assert_white_noise(own.residual)
