"""Projections under options for the catch, and the decision table."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from baranov_server.advice.assessment.drawn_assessment import DrawnAssessment
from baranov_server.advice.assessment.uncertainty import assessments, limits, warnings_of
from baranov_server.advice.forecast.projector import Projector
from baranov_server.advice.forecast.trajectory import QUANTITIES, Trajectory
from baranov_server.advice.projection.events import happens
from baranov_server.advice.reference_points.points import with_points
from baranov_server.fitting.draws import stock_of
from baranov_server.fitting.fit_tables import LIMITS
from baranov_server.fitting.fitted_job import FittedJob
from baranov_server.fitting.rows import stacked
from baranov_server.model.checks.units import FAR, times
from baranov_server.sdk import Floats, Integers, Mask
from baranov_server.spec.advice import Projection, Target
from baranov_server.spec.sections import Spec

_SERIES = {"option": str, "quantity": str, "year": int, **LIMITS}
_DECISION = {"option": str, "event": str, "year": int, "probability": float}
_CATCHES = {"option": str, "year": int, "asked": float, "achieved": float, "share_short": float}


@dataclass(frozen=True)
class _Projected:
    """One option, in one run of the ensemble."""

    years: Integers
    trajectory: Trajectory
    events: dict[str, Mask]
    """Draw by year."""


_Pooled = dict[str, list[_Projected]]
"""By option, each run's."""


def project(job: FittedJob, draws: int | None = None) -> FittedJob:
    """The analysis `project`: the job with each option's projection and the decision table."""
    spec = job.base.model.spec
    runs = assessments(job, draws, noise=spec.projection.noise)
    job = with_points(job, runs, noise=spec.projection.noise)
    options = _options(spec.projection)
    by_run = [_project(run, options, _events(spec, run)) for run in runs]
    pooled = {option: [projected[option] for projected in by_run] for option in options}
    tables = {
        "projection": stacked(_series(pooled), _SERIES),
        "decision": stacked(_decisions(pooled), _DECISION),
        "catches": stacked(_catches(pooled), _CATCHES),
    }
    warnings = [*_shortfalls(pooled), *_tiny_catches(runs[0], options), *warnings_of(runs)]
    return job.adding(tables, warnings)


def _options(projection: Projection) -> dict[str, Target]:
    swept = {
        f"{kind} {amount}".removesuffix(".0"): Target.model_validate({kind: amount})
        for kind, amounts in projection.sweep.items()
        for amount in amounts
    }
    usual = {f"f_multiple {n}": Target(f_multiple=n) for n in (0, 0.5, 1, 1.5)}
    return (projection.options | swept) or usual


def _events(spec: Spec, run: DrawnAssessment) -> tuple[str, ...]:
    if spec.projection.events is not None:
        return spec.projection.events
    events = []
    if (status := spec.status) is not None:
        events += [f"ssb > {name}" for name in (status.limit, status.upper) if name]
        events += [f"fbar < {status.removal}"] if status.removal else []
    return (*events, f"ssb > ssb[{run.model.axes.years[-1]}]")


def _project(
    run: DrawnAssessment, options: dict[str, Target], events: tuple[str, ...]
) -> dict[str, _Projected]:
    projection = run.model.spec.projection
    with run.model.context.blaming(projection, "projection"):
        projector = Projector(run, projection, projection.natural_mortality, projection.recruitment)
        size = run.draws.count * len(options) * len(projector.years) * len(QUANTITIES)
        run.model.inputs.tables.limits.check("drawn_numbers", size, key="projection")
        trajectories = projector.run(
            {name: projector.meeting(target) for name, target in options.items()}
        )
        return {
            name: _Projected(
                projector.years, trajectory, {e: happens(e, projector, trajectory) for e in events}
            )
            for name, trajectory in trajectories.items()
        }


def _series(pooled: _Pooled) -> Iterator[dict[str, Any]]:
    for option, runs in pooled.items():
        years = runs[0].years
        for quantity in (q for q in QUANTITIES if all(q in r.trajectory.history for r in runs)):
            figures = limits([run.trajectory.during(quantity, years) for run in runs])
            yield {"option": option, "quantity": quantity, "year": years, **figures}


def _decisions(pooled: _Pooled) -> Iterator[dict[str, Any]]:
    for option, runs in pooled.items():
        for event in runs[0].events:
            share = _mean([run.events[event] for run in runs])
            yield {"option": option, "event": event, "year": runs[0].years, "probability": share}


def _catches(pooled: _Pooled) -> Iterator[dict[str, Any]]:
    for option, runs in pooled.items():
        trajectories = [run.trajectory for run in runs]
        for year in trajectories[0].catch_asked:
            yield {
                "option": option,
                "year": year,
                "asked": _mean([trajectory.catch_asked[year] for trajectory in trajectories]),
                "achieved": _mean(
                    [trajectory.during("catch", np.array([year])) for trajectory in trajectories]
                ),
                "share_short": _mean([trajectory.short[year] for trajectory in trajectories]),
            }


def _shortfalls(pooled: _Pooled) -> list[str]:
    """A warning for each option whose target cannot always be met, naming its worst year."""
    warnings = []
    for option, runs in pooled.items():
        first = runs[0].trajectory
        shares = {
            year: float(_mean([run.trajectory.short[year] for run in runs])) for year in first.short
        }
        year = max(shares, key=shares.__getitem__)
        if (share := shares[year]) == 0:
            continue
        if year in first.catch_asked:
            warnings.append(
                f"{option}: the catch cannot be taken in {share:.1%} of draws in {year}."
            )
        else:
            warnings.append(
                f"{option}: the target needs more than the highest F in {share:.1%} of draws "
                f"in {year}."
            )
    return warnings


def _tiny_catches(run: DrawnAssessment, options: dict[str, Target]) -> list[str]:
    """A warning if the catches asked for are tiny: in too large a unit, they would look safe."""
    targets = [*options.values(), *run.model.spec.projection.interim.values()]
    amounts = [one for target in targets if target.kind == "catch" for one in target.amounts]
    largest = max((one for one in amounts if not isinstance(one, str)), default=0)
    past = stock_of(run.draws.plain).catch_weight()
    if largest and len(past := past[past > 0]) and FAR * largest < past[-5:].min():
        return [
            f"The largest catch that is asked for, {largest:g}, is {times(largest / past[-1])} the "
            "last one in the model. Is it in another unit?"
        ]
    return []


def _mean(parts: list[Floats] | list[Mask]) -> Floats:
    """The mean over the draws of all runs."""
    return np.asarray(np.concatenate(parts).mean(axis=0))
