"""What comes back from a refit, and the account that is kept of them all."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from baranov_server.analyses.fit import Fit, Start, fit_model
from baranov_server.analyses.fit_tables import SERIES, estimated_quantities
from baranov_server.analyses.outcome import Table, TaskFailure, stacked
from baranov_server.analyses.rows import chosen
from baranov_server.analyses.study import Fitted, Study
from baranov_server.analyses.verdict import has_converged, runaway_effects, verdict_text
from baranov_server.engine.errors import InnerFailureError
from baranov_server.model.model import Model
from baranov_server.problems import listing
from baranov_server.sdk import Floats

Label = TypeVar("Label")

_ACCOUNT = {"analysis": str, "run": str, "state": str, "objective": float, "note": str}
_SAME_OPTIMUM = 1e-3
# On the scale of estimation: a long way from the start, and a rise over one unit that is no slope.
_FAR, _LEVEL = 3, 0.01


def restart(base: Fitted) -> Floats:
    """The fixed effects from which a refit begins.

    One that has run toward an end of its range has no slope left by which to return, whatever the
    refit's data say. It goes back to the model's own starting value.
    """
    own = base.model.parameters.start
    adrift = base.cached("adrift", lambda: [_is_adrift(base, k, x) for k, x in enumerate(own)])
    return np.where(adrift, own, base.fixed)


def _is_adrift(base: Fitted, place: int, start: float) -> bool:
    """The verdict may miss one, since rounding out there can pass for curvature."""
    if place in base.verdict.at_limit:
        return True
    if abs(start - base.fixed[place]) < _FAR:
        return False
    point, back = base.fit.estimate.point, base.fixed.copy()
    back[place] += np.sign(start - back[place])
    try:
        with np.errstate(all="ignore"):
            return base.fit.laplace.step(point, back).objective < point.objective + _LEVEL
    except InnerFailureError:
        return False


def refit_of(model: Model, base: Fitted) -> Fit:
    """Fit a model that has less data than the base run."""
    effects = np.concatenate([restart(base), base.random]).tolist()
    return fit_model(model, start=Start(dict(zip(base.names, effects, strict=True))))


@dataclass(frozen=True)
class Refit:
    converged: bool
    objective: float
    note: str
    series: Table
    """The stock's own yearly quantities."""
    details: dict[str, Any] = field(default_factory=dict)
    """Whatever more its diagnostic needs."""

    @classmethod
    def of(cls, fit: Fit, study: Study, **details: Any) -> "Refit":
        """Warnings that the base run has too are not repeated."""
        converged = has_converged(fit)
        known = study.outcome.summary.warnings
        notes = [] if converged else [verdict_text(fit)]
        notes += [warning for warning in fit.model.warnings if warning not in known]
        series = estimated_quantities(fit)["series"]
        own = np.isin(series["quantity"], [reported.name for reported, _ in fit.run.series()])
        objective = np.nan if runaway_effects(fit) else fit.estimate.point.objective
        return cls(converged, objective, " ".join(notes), chosen(series, own), details)


Attempts = Sequence[Refit | TaskFailure]


def accounted(
    study: Study, analysis: str, attempts: Attempts, runs: Iterable[Any] | None = None
) -> tuple[Study, dict[Any, Refit]]:
    """Enter every refit in the table `refits`, and return those that converged, by run.

    Runs that have no names are numbered from 1.
    """
    by_run = dict(zip(runs or range(1, len(attempts) + 1), attempts, strict=True))
    rows = [{"analysis": analysis, "run": str(run), **_entry(one)} for run, one in by_run.items()]
    sound = {run: one for run, one in by_run.items() if isinstance(one, Refit) and one.converged}
    warnings = []
    if lost := [run for run in by_run if run not in sound]:
        warning = (
            f"{analysis}: {len(lost)} of {len(by_run)} refits failed or did not converge, "
            f"and are left out ({listing(lost)})."
        )
        reasons = [one.reason for one in attempts if isinstance(one, TaskFailure)]
        warnings.append(" ".join([warning, *reasons[:1]]))
    return study.adding({"refits": stacked(rows, _ACCOUNT)}, warnings), sound


def _entry(attempt: Refit | TaskFailure) -> dict[str, Any]:
    if isinstance(attempt, TaskFailure):
        return {"state": "failed", "objective": np.nan, "note": attempt.reason}
    state = "converged" if attempt.converged else "not converged"
    return {"state": state, "objective": attempt.objective, "note": attempt.note}


def better_optimum(study: Study, cause: str, attempts: Attempts) -> list[str]:
    """A warning, if a refit of the same model went lower. It need not have converged to show it."""
    objectives = [one.objective for one in attempts if isinstance(one, Refit)]
    gain = study.outcome.summary.objective - np.nanmin([np.inf, *objectives])
    warning = f"{cause} lowered the objective by {gain:.3g}: the base fit is not the best."
    return [warning] if gain > _SAME_OPTIMUM else []


def series_by_run(column: str, kind: type[Label], refits: dict[Label, Refit]) -> Table:
    parts = ({column: run, **refit.series} for run, refit in refits.items())
    return stacked(parts, {column: kind, **SERIES})
