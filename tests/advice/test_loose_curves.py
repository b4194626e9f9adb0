"""A stock-recruit curve that the data barely fix gives limits that the data allow."""

import numpy as np
import pytest

from tests.in_process import run, table, trial
from tests.plugins.cases import AGES, CASES, TABLES, by_age, matrix

WEIGHTS, MATURITY = matrix("weights.csv"), matrix("maturity.csv")


def survivors(numbers, z):
    left = numbers * np.exp(-z)
    return np.column_stack([left[:, :-2], left[:, -2:].sum(axis=1)])


def test_a_loose_ricker_projects_as_its_exact_regression_does():
    rng, numbers = np.random.default_rng(28), np.tile(1000 * np.exp(-0.5 * (AGES - 1)), (25, 1))
    for y in range(1, 25):
        ssb = (numbers * WEIGHTS * MATURITY)[y - 1].sum()
        recruits = 0.9 * ssb * np.exp(-1e-4 * ssb) * rng.lognormal(0, 0.4)
        numbers[y] = [recruits, *survivors(numbers[y - 1 : y], 0.5)[0]]
    changes = {key: part for key, part in CASES["given numbers"].items() if key != "survey"}
    changes |= {"remove": ["survey.trawl", "catch.fleet"], "recruitment": "ricker"}
    changes["projection"] = {"last_year": 2030, "options": {"a": {"f": 0.6}}}
    job = run(trial(TABLES | {"numbers.csv": by_age(numbers)}, **changes), "project")
    catch = table(job, "projection").query("quantity == 'catch' and year == 2030")

    # log(R / S) is linear in log alpha and beta, whose estimates are then exactly normal.
    ssb = (numbers * WEIGHTS * MATURITY).sum(axis=1)[:-1]
    design, response = np.c_[np.ones(24), -ssb], np.log(numbers[1:, 0] / ssb)
    estimates = np.linalg.lstsq(design, response)[0]
    sd = np.std(response - design @ estimates)
    drawn = rng.multivariate_normal(estimates, sd**2 * np.linalg.inv(design.T @ design), 20_000)
    log_alpha, beta = drawn[drawn[:, 1] > 0].T
    now, weights, f = np.tile(numbers[-1], (len(beta), 1)), WEIGHTS[-1], 0.3
    for _ in range(5):
        ssb = (now * weights * MATURITY[0]).sum(axis=1)
        recruits = ssb * np.exp(log_alpha - beta * ssb + rng.normal(0, sd, len(beta)))
        now, weights, f = np.c_[recruits, survivors(now, 0.2 + f)], WEIGHTS[-3:].mean(axis=0), 0.6
    expected = np.quantile((now * weights).sum(axis=1) * 0.75 * -np.expm1(-0.8), [0.5, 0.975])
    assert [catch.estimate.item(), catch.high.item()] == pytest.approx(expected, rel=0.05)


def test_a_breakpoint_below_the_data_gives_level_recruitment_and_a_warning():
    recruitment = {"model": "hockey_stick", "years": "2015+"}
    projection = {"noise": False, "options": {"a": {"f": 0.3}}}
    job = run(trial(recruitment=recruitment, projection=projection), "project")
    maximum = table(job, "parameters").set_index("name").estimate["recruitment.maximum"]
    future = table(job, "projection").query("quantity == 'recruitment' and year > 2025")
    np.testing.assert_allclose(future.estimate, maximum, rtol=1e-3)
    assert any("breakpoint ran to the end" in text for text in job.outcome.summary.warnings)
