"""CVs and log SDs that are too large to be meant: percentages, or errors in the data's own unit."""

import numpy as np

from baranov_server.sdk import Floats, Observations, Scope, Source

HIGHEST = 2.0
"""No series that is worth fitting usually has a CV or a log SD above this."""
_ODD = 5.0


def check_errors(
    scope: Scope, observed: Observations, errors: Floats, source: Source, option: str
) -> None:
    """Warn of CVs or log SDs that are implausibly large, or refuse a table of them.

    `errors` come from `source`, and are by year, or by year and age.
    """
    given = np.isfinite(observed.values)
    errors = np.where(given, np.nan_to_num(errors), 0)
    if given.any() and (usual := np.median(errors[given])) > HIGHEST:
        message = (
            f"a usual `{option}` of {usual:g} is an error of {100 * usual:,.0f}%. "
            "It must be a ratio, and not a percentage or a standard error in the data's unit"
        )
        if source.table is None:
            scope.warn(f"{message}.")
        else:
            scope.implausible(message, f"likelihood.{option}")
    elif cells := observed.cells(errors > _ODD):
        shown = ", ".join(cells[:8]) + ", ..." * (len(cells) > 8)
        scope.warn(
            f"`{option}` is above {_ODD:g} in {shown}, so those data have almost no weight. "
            "Is it in percent there?"
        )
