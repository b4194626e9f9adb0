"""Failure with no next step."""

import autograd.numpy as anp
import numpy as np
import pytest

from baranov_plugins.natural_mortality.known import Known
from baranov_server.engine.errors import InnerFailureError
from baranov_server.engine.estimation import estimate
from baranov_server.engine.laplace import Laplace
from baranov_server.engine.optimiser import Bounds
from baranov_server.engine.tape import Tape
from baranov_server.jobs import wire
from baranov_server.sdk.conformance import trial_stock
from tests.in_process import run, series, trial
from tests.plugins.cases import by_age, matrix


def test_one_verdict_names_the_fleet_and_age_that_the_data_do_not_determine():
    survey = trial_stock.tables()["survey.csv"] | {"3": [np.nan] * 25}
    summary = run(trial({"survey.csv": survey})).outcome.summary
    assert not summary.converged
    assert "do not determine survey.trawl.q[age 3]. Share" in summary.verdict
    assert "fixed value" in summary.verdict


def test_a_first_state_that_runs_off_to_nothing_is_named():
    """Nobody saw the first plus group, and next year's needs no fish from it."""
    tables = {}
    for name in ("catch.csv", "survey.csv"):
        values = matrix(name)
        values[:2, 5] *= [np.nan, 0.4]
        tables[name] = by_age(values)
    summary = run(trial(tables)).outcome.summary
    assert not summary.converged
    assert "no bound on population.log_numbers[2001, age 6]," in summary.verdict


def test_the_outer_search_steps_back_from_a_failed_inner_optimisation():
    """The effect has a mode only while x < 0.5. The marginal is -8 x - 0.5 log(0.5 - x) + c."""

    def joint(x, u, data):
        room = 0.5 - x[0]
        return room * u[0] ** 2 / 2 - 8 * x[0] - anp.log(room**2) / 2, x

    class Watched(Laplace):
        failures = 0

        def step(self, origin, fixed):
            try:
                return super().step(origin, fixed)
            except InnerFailureError:
                self.failures += 1
                raise

    x, u = np.array([-0.2]), np.zeros(1)
    laplace = Watched(Tape(joint, x, u, np.zeros(0)))
    found = estimate(laplace, laplace.start(x, u), Bounds(np.array([-np.inf]), np.array([np.inf])))
    assert laplace.failures > 0
    assert found.verdict.converged
    assert found.point.fixed[0] == pytest.approx(0.5 - 0.5 / 8)


def test_one_nan_in_a_result_does_not_lose_the_fit(monkeypatch):
    def rate(self, scope):
        scope.report("odd", np.where(scope.years == 2010, np.nan, 1.0), "Undefined in one year")
        return scope.by_age(self.values)

    expected = series(run(trial()), "ssb")
    monkeypatch.setattr(Known, "rate", rate)
    study = run(trial())
    result = wire.result_message(study.outcome, 1)
    assert result.summary.converged
    assert result.summary.warnings == [
        "Some values of natural_mortality.odd could not be computed."
    ]
    assert np.isnan(wire.tables_from(result)["series"]["estimate"]).sum() == 1
    for column in ("estimate", "low", "high"):
        assert series(study, "ssb")[column].tolist() == pytest.approx(expected[column].tolist())
