"""Where each fleet's data end in a retrospective peel."""

import numpy as np

from baranov_server.model.context import Context
from baranov_server.model.data.catches import catch_sections
from baranov_server.model.data.observations import FittedData
from baranov_server.model.evaluation import Evaluation
from baranov_server.sdk import Integers

_LONGEST_LAG = 2
"""A series that ends more years than this before the model does has finished."""


def peel_lags(context: Context, evaluation: Evaluation) -> dict[str, int]:
    """By section, how many years before the end of any peel its data end. From the full model."""
    settings, last_year = context.spec.retro, context.axes.last_fitted
    selections = context.selections
    if settings.cut == "own_end":
        lags = {
            key: last_year - int(one.observations.years.max()) for key, one in selections.items()
        }
    else:
        lags = _lags_of_running_series(context, evaluation)
    return lags | settings.lags


def _lags_of_running_series(context: Context, evaluation: Evaluation) -> dict[str, int]:
    """A yearly series that is still running keeps its lag. Any other is cut by calendar year."""
    last_year, fisheries = context.axes.last_fitted, catch_sections(context.spec)
    years = {key: _years_with_data(one) for key, one in context.selections.items()}
    years = {key: own for key, own in years.items() if len(own)}
    # A model often runs a year past the catch. A series may lag the catch by one more.
    last_catch = max((int(own[-1]) for key, own in years.items() if key in fisheries), default=None)
    if last_catch is None and evaluation.stock is not None:
        last_catch = int(context.axes.years[evaluation.stock.fbar > 0].max(initial=0))
    earliest_end = max(min(last_catch or last_year, last_year) - 1, last_year - _LONGEST_LAG)
    # Where the model's last year has no data at all, neither has any peel's.
    latest = max([last_catch or 0, *(int(own[-1]) for own in years.values())])
    lags = dict.fromkeys(context.selections, max(last_year - latest, 0))
    for key, own in years.items():
        end, is_yearly = int(own[-1]), len(own) > 2 and np.median(np.diff(own[-6:])) == 1
        stopped = _is_cut_short(context.selections[key], end, last_year) or (
            key in fisheries
            and (
                _is_continued(context, key, years)
                or _has_closed(context, evaluation, fisheries[key], end)
            )
        )
        if end > last_year or (is_yearly and end >= earliest_end and not stopped):
            lags[key] = last_year - end
    return lags


def _years_with_data(selection: FittedData) -> Integers:
    data = selection.observations
    return np.unique(data.years[np.isfinite(data.values).any(axis=1)])


def _is_cut_short(selection: FittedData, end: int, last_year: int) -> bool:
    """Whether the section leaves out later rows of its table, as when another section fits them."""
    if (grid := selection.grid) is None or grid.years is None:
        return False
    later = (grid.years > end) & (grid.years <= last_year)
    return bool(np.isfinite(grid.values[later]).any())


def _is_continued(context: Context, key: str, years: dict[str, Integers]) -> bool:
    """Whether another section of the same kind takes over this fishery's catch after it ends."""
    fisheries, sections, end = (
        catch_sections(context.spec),
        context.spec.observations,
        years[key][-1],
    )
    return any(
        fisheries.get(other) == fisheries[key]
        and type(sections[other]) is type(sections[key])
        and own[-1] > end
        and end not in own
        for other, own in years.items()
    )


def _has_closed(context: Context, evaluation: Evaluation, fishery: str, end: int) -> bool:
    """Whether a fishery had no F after this year, in a year in which there could have been some.

    Some populations have no fishing in their last year, and then neither has any peel.
    """
    if evaluation.stock is None or end >= context.axes.last_fitted:
        return False
    reported = next(
        (one.years for one in evaluation.reported if one.name == "fbar"), context.axes.years
    )
    rates = evaluation.stock.fishing_mortality.get(fishery)
    row = end + 1 - context.axes.years[0]
    return bool(end + 1 in reported and rates is not None and not rates[row].any())
