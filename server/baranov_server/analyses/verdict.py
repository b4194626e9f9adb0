"""The engine's verdict, in the user's terms."""

import numpy as np

from baranov_server.analyses.fit import Fit
from baranov_server.model.run import Run
from baranov_server.problems import listing

_RUNAWAY_VARIANCE = 1e8


def runaway_effects(fit: Fit) -> list[str]:
    """Random effects that have no mode, and ran on until their curvature was lost.

    The Laplace objective holds the log of that curvature, so it depends on where they stopped.
    """
    tape = fit.laplace.tape
    if not tape.n_random:
        return []
    huge = fit.estimate.point.factor.inverse_entries() > _RUNAWAY_VARIANCE
    places = np.unique(tape.hessian_rows[huge & (tape.hessian_rows == tape.hessian_columns)])
    return [str(fit.model.random.elements[k]) for k in places]


def has_converged(fit: Fit) -> bool:
    return fit.estimate.verdict.converged and not runaway_effects(fit)


def verdict_text(fit: Fit) -> str:
    verdict, free = fit.estimate.verdict, fit.model.parameters.free
    if runaways := runaway_effects(fit):
        return (
            f"Not converged: the data set no bound on {listing(runaways)}, so the objective is "
            "arbitrary. Add data on these, or leave out those years or ages."
        )
    if verdict.converged and not fit.run.observed:
        return "Converged. There are no observations: only the processes were fitted."
    if verdict.converged:
        return "Converged: the gradient is near zero, and the curvature is that of a minimum."
    reasons = []
    if not verdict.stationary and verdict.steepest is not None:
        reasons.append(
            f"the search stopped with a gradient of {verdict.max_gradient:.2g} in "
            f"{free[verdict.steepest].name}. Try another start for it, or fix it."
        )
    if verdict.undetermined:
        names = listing((free[k].name for k in verdict.undetermined), 12)
        reasons.append(
            f"the data do not determine {names}. Share a parameter with a neighbouring age through "
            "its groups, or give it a fixed value, a prior or a tie in `[parameters]`."
        )
    return "Not converged: " + " Also, ".join(reasons)


def fit_warnings(fit: Fit) -> list[str]:
    verdict, free = fit.estimate.verdict, fit.model.parameters.free

    def value(k: int) -> str:
        return f"{free[k].scale.natural(fit.estimate.point.fixed[k]):.3g}"

    held = "The limits of other quantities take it as known."
    warnings = [f"{free[k].name} is at its bound, {value(k)}. {held}" for k in verdict.at_bound]
    warnings += [
        f"{free[k].name} ran to the end of its range ({value(k)}): the data do not tell it from "
        f"there. Consider fixing it, or sharing it with other ages. {held}"
        for k in verdict.at_limit
    ]
    for reported, place in fit.run.places():
        values, errors = fit.derived[place], fit.errors[place]
        if np.isnan(values).any() or np.isposinf(values).any():
            warnings.append(f"Some values of {reported.name} could not be computed.")
        elif reported.name == "ssb" and np.median(errors) > 1:
            warnings.append(
                "The scale of the stock is barely determined: log SSB has an SE above 1."
            )
    return [*fit.model.warnings, *warnings, *run_warnings(fit.run)]


def run_warnings(run: Run) -> list[str]:
    """What a section shares as "warnings" is a function, to be called on plain numbers only."""
    offered = (one for (_, name), one in run.shared.items() if name == "warnings" and callable(one))
    return [warning for warnings in offered for warning in warnings()]
