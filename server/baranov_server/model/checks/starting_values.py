"""Faults that show when a model is evaluated at its starting values."""

import numpy as np

from baranov_server.model.context import Context
from baranov_server.model.evaluation import Evaluation
from baranov_server.problems import Problem, listing

OTHER_VALUES = (
    "its catchability and its likelihood treat the data differently, as to zeros or their scale. "
    "Use a catchability that is estimated, or another likelihood"
)


def problems_at_start(evaluation: Evaluation, context: Context) -> list[Problem]:
    """The problems that keep a model from being fitted, such as a density that is not finite."""
    problems = _not_finite(evaluation, context.file)
    # Data that a catchability took in, but no likelihood states, would never be simulated.
    for name in sorted(
        context.data.places.keys() - {observed.name for observed in evaluation.observed}
    ):
        if len(context.data.take(name, None)):
            problems.append(Problem(OTHER_VALUES, context.file, key=name))
    if not (evaluation.observed or evaluation.processes):
        problems.append(Problem("there are no observations to fit", context.file))
    return problems


@np.errstate(all="ignore")
def _not_finite(evaluation: Evaluation, file: str) -> list[Problem]:
    """A likelihood that is not finite at the start is a fault of the input: say where."""
    broken, problems = [name for name, term in evaluation.terms() if not np.isfinite(term)], []
    for observed in evaluation.observed:
        if observed.name in broken:
            terms = observed.distribution.log_density(observed.values)
            cells = listing(observed.data.cells(observed.counted & ~np.isfinite(terms)))
            message = (
                f"the model cannot produce the data for {cells}. Is there a catch where "
                "there is no fishing, or a weight or standard deviation of zero?"
            )
            problems.append(Problem(message, file, key=observed.name))
    message = "its density is not finite at the starting values. Check its options and settings"
    return problems or [Problem(message, file, key=name) for name in broken]
