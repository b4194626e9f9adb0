"""One run's draws, projected under every option."""

import functools
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from operator import methodcaller

import numpy as np

from baranov_server.advice.assessment.drawn_assessment import DrawnAssessment
from baranov_server.advice.forecast.projector import Policy, Projector, first_choice
from baranov_server.advice.forecast.trajectory import OF_DISCARDS, QUANTITIES, Trajectory
from baranov_server.advice.policies.by_rule import years_to_remember
from baranov_server.advice.policies.by_target import meeting
from baranov_server.advice.policies.situation import as_last_year
from baranov_server.advice.projection.events import happens
from baranov_server.fitting.draws import stock_of
from baranov_server.model.fisheries import has_discards
from baranov_server.problems import InputError
from baranov_server.sdk import Floats, Integers, Mask, Stock
from baranov_server.spec.advice.projection import Projection
from baranov_server.spec.advice.targets import Target

_YEARS_AT_AGE = 6


@dataclass(frozen=True)
class Projected:
    """The futures of one run of the ensemble."""

    run: DrawnAssessment
    years: Integers
    """Those that were asked for. The trajectories may have one more."""
    advice_year: int
    """The first year of the options."""
    trajectories: dict[str, Trajectory]
    """By option."""
    unchanged: Trajectory
    """With F kept as it was before the options."""
    events: dict[str, dict[str, Mask]]
    """By option and event, draw by year."""


def projected(run: DrawnAssessment, options: Mapping[str, Target]) -> Projected:
    """The run under each option, at least until the year after the first choice."""
    projection = run.model.spec.projection
    with run.model.context.blaming(projection, "projection"):
        last_year = projection.final_year(run.model.axes.last_fitted)
        reaches_ssb = last_year != first_choice(run, projection)
    if not reaches_ssb:
        with suppress(InputError):  # a table of the future may end with `last_year`
            longer = projection.model_copy(update={"last_year": last_year + 1})
            return _projected(run, longer, options, last_year)
    return _projected(run, projection, options, last_year)


def _projected(
    run: DrawnAssessment, projection: Projection, options: Mapping[str, Target], last_year: int
) -> Projected:
    with run.model.context.blaming(projection, "projection"):
        projector = Projector(run, projection, projection.natural_mortality, projection.recruitment)
        years = projector.years[projector.years <= last_year]
        size = run.draws.count * len(options) * len(years) * len(QUANTITIES)
        run.model.inputs.tables.limits.check("drawn_numbers", size, key="projection")
        for name, target in options.items():
            if target.listed_years > max(last_year + 1 - projector.first_choice, 1):
                run.warn(
                    f"The option `{name}` lists targets past {last_year}, which were not used. "
                    "Set a later `projection.last_year`."
                )
        policies: dict[str | None, Policy] = {
            name: meeting(projector, target) for name, target in options.items()
        }
        policies[None] = lambda year, trajectory, pattern: as_last_year(pattern, trajectory)
        targets = [*options.values(), *projection.interim.values()]
        trajectories = projector.run(
            policies,
            interim=functools.partial(meeting, projector),
            more=_parts_of_the_catch(stock_of(run.draws.plain)),
            kept_years=min(len(years), _YEARS_AT_AGE),
            remembered_years=years_to_remember(step.rule for one in targets for step in one.steps),
        )
        events = {
            name: {event: happens(event, run, trajectories[name], years) for event in _events(run)}
            for name in options
        }
    by_option = {name: trajectories[name] for name in options}
    return Projected(run, years, projector.first_choice, by_option, trajectories[None], events)


def _parts_of_the_catch(stock: Stock) -> dict[str, Callable[[Stock], Floats]]:
    """Landings and discards, if any is discarded; and each fishery's, if there are several."""
    parts = dict(OF_DISCARDS) if has_discards(stock) else {}
    for name in stock.fishing_mortality if len(stock.fishing_mortality) > 1 else ():
        parts[f"fishery.{name}.catch"] = methodcaller("catch_weight", name)
        parts[f"fishery.{name}.fbar"] = methodcaller("fbar_of", name)
    return parts


def _events(run: DrawnAssessment) -> tuple[str, ...]:
    spec, events = run.model.spec, []
    if spec.projection.events is not None:
        return spec.projection.events
    if (status := spec.status) is not None:
        events += [f"ssb > {name}" for name in (status.limit, status.upper, status.target) if name]
        events += [f"fbar < {status.removal}"] if status.removal else []
    return (*events, f"ssb > ssb[{run.model.axes.years[-1]}]")


def pooled_mean(parts: list[Floats] | list[Mask]) -> Floats:
    """The mean over the draws of all runs."""
    return np.asarray(np.concatenate(parts).mean(axis=0))
