"""Simulated data and the self-test, on a stock whose distributions are known."""

import numpy as np
import pytest
from scipy import stats

from tests.diagnostics import linear_stock as stock
from tests.in_process import run, table

_, SURVEY = stock.simulated(30)


def test_data_are_drawn_about_the_fitted_stock_and_gaps_stay():
    survey = SURVEY.copy()
    survey[4, 1] = np.nan
    found = table(run(stock.inputs(survey), "simulate", replicates=50), "simulated")
    assert len(found) == 50 * (survey.size - 1)
    mean = np.array(stock.Kalman(survey).smoothed) + stock.OFFSET
    errors = np.log(found.value) - mean[found.year - stock.FIRST, found.age.astype(int) - 1]
    assert stats.kstest(errors / stock.SURVEY_SD, "norm").pvalue > 0.001


def test_redrawn_effects_follow_their_process_and_the_data_follow_them():
    study = run(stock.inputs(SURVEY), "simulate", replicates=60, redraw=True)
    truth = table(study, "simulated_truth").query("quantity == 'recruitment'")
    logs = np.log(truth.pivot(index="replicate", columns="year", values="value").to_numpy())
    assert logs[:, 0] == pytest.approx(stock.Kalman(SURVEY).smoothed[0][0], abs=1e-6)
    assert stats.kstest(np.diff(logs).ravel() / stock.RECRUITMENT_SD, "norm").pvalue > 0.001
    data = table(study, "simulated").set_index(["age", "replicate", "year"]).sort_index().value
    young, older = (np.log(data[age].to_numpy()).reshape(logs.shape) for age in (1, 2))
    errors = (young - logs - stock.OFFSET) / stock.SURVEY_SD
    assert stats.kstest(errors.ravel(), "norm").pvalue > 0.001
    survival = older[:, 1:] - (logs[:, :-1] - stock.F - stock.M + stock.OFFSET)
    sd = np.hypot(stock.SURVIVAL_SD, stock.SURVEY_SD)
    assert stats.kstest(survival.ravel() / sd, "norm").pvalue > 0.001


def test_the_seed_decides_the_data():
    first, again, other = (
        table(run(stock.inputs(SURVEY), "simulate", seed=seed), "simulated") for seed in (1, 1, 2)
    )
    assert first.equals(again)
    assert (first.value != other.value).all()


def test_exact_intervals_cover_95_percent_of_redrawn_truths():
    study = run(stock.inputs(SURVEY), "self_test", replicates=200, redraw=True)
    summary = table(study, "self_test_summary").set_index("quantity")
    assert "mbar" not in summary.index, "M is known"
    # 6,000 years, correlated over about three: three standard errors are 0.015 and 0.007.
    assert summary.coverage["recruitment"] == pytest.approx(0.95, abs=0.015)
    assert summary.bias["recruitment"] == pytest.approx(0, abs=0.007)


def test_a_replicate_is_refitted_as_the_filter_would_fit_the_simulated_data():
    inputs = stock.inputs(SURVEY)
    simulated = run(inputs, "simulate", redraw=True)
    survey = table(simulated, "simulated").value.to_numpy().reshape(SURVEY.shape)
    truth = table(simulated, "simulated_truth").query("quantity == 'ssb'").value.to_numpy()
    expected = np.exp(stock.Kalman(survey).smoothed).sum(axis=1) / truth - 1
    found = table(run(inputs, "self_test", replicates=1, redraw=True), "self_test")
    assert found.query("quantity == 'ssb'").bias.tolist() == pytest.approx(expected, abs=1e-6)
