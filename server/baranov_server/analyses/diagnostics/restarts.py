"""Refits from far-off starts, which find optima that a jitter is too gentle to reach."""

import functools

from baranov_server.analyses.diagnostics.plan import Plan
from baranov_server.analyses.diagnostics.refits import Attempts, Refit, refits_table
from baranov_server.analyses.fit import SAME_OPTIMUM, restart
from baranov_server.analyses.outcome import Progress
from baranov_server.analyses.study import Study


def restarts(study: Study, count: int) -> Plan:
    """They are the searches that `estimation.starts` makes after its first."""
    return Plan([functools.partial(_restarted, k) for k in range(1, count + 1)], _conclude)


def _restarted(number: int, study: Study, progress: Progress) -> Refit:
    return Refit.of(restart(study.base.fit, number), study)


def _conclude(study: Study, attempts: Attempts) -> Study:
    """Some far-off starts are expected to fail, so only a better optimum is warned of."""
    by_number = dict(enumerate(attempts, 1))
    sound = (one for one in attempts if isinstance(one, Refit) and one.converged)
    objective = study.outcome.summary.objective
    gain = objective - min((refit.objective for refit in sound), default=objective)
    starts = len(attempts) + study.base.model.spec.estimation.starts
    warning = (
        f"A restart lowered the objective by {gain:.3g}: the base fit is not the best. "
        f"Set `estimation.starts = {starts}` to search further."
    )
    table = refits_table("restart", by_number)
    return study.adding({"refits": table}, [warning] * bool(gain > SAME_OPTIMUM))
