"""Projections under options for the catch, and the decision table."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from baranov_server.analyses.advice.assessment import DrawnAssessment
from baranov_server.analyses.advice.basis import assessments, limits, warnings_of
from baranov_server.analyses.advice.draws import stock_of
from baranov_server.analyses.advice.events import happens
from baranov_server.analyses.advice.forward import Forward
from baranov_server.analyses.advice.path import QUANTITIES, Path
from baranov_server.analyses.advice.reference_points import with_points
from baranov_server.analyses.fit_tables import LIMITS
from baranov_server.analyses.outcome import stacked
from baranov_server.analyses.study import Study
from baranov_server.model.advice_spec import Projection, Target
from baranov_server.model.checks.units import FAR, times
from baranov_server.model.spec import Spec
from baranov_server.sdk import Floats, Integers, Mask

_SERIES = {"option": str, "quantity": str, "year": int, **LIMITS}
_DECISION = {"option": str, "event": str, "year": int, "probability": float}
_CATCHES = {"option": str, "year": int, "asked": float, "achieved": float, "share_short": float}


@dataclass(frozen=True)
class _Projected:
    """One option, in one run of the ensemble."""

    years: Integers
    path: Path
    events: dict[str, Mask]
    """Draw by year."""


_Pooled = dict[str, list[_Projected]]
"""By option, each run's."""


def project(study: Study, draws: int | None = None) -> Study:
    spec = study.base.model.spec
    runs = assessments(study, draws, noise=spec.projection.noise)
    study = with_points(study, runs, noise=spec.projection.noise)
    options = _options(spec.projection)
    by_run = [_project(run, options, _events(spec, run)) for run in runs]
    pooled = {option: [projected[option] for projected in by_run] for option in options}
    tables = {
        "projection": stacked(_series(pooled), _SERIES),
        "decision": stacked(_decisions(pooled), _DECISION),
        "catches": stacked(_catches(pooled), _CATCHES),
    }
    warnings = [*_shortfalls(pooled), *_tiny_catches(runs[0], options), *warnings_of(runs)]
    return study.adding(tables, warnings)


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
    return (*events, f"ssb > ssb[{run.model.frame.years[-1]}]")


def _project(
    run: DrawnAssessment, options: dict[str, Target], events: tuple[str, ...]
) -> dict[str, _Projected]:
    projection = run.model.spec.projection
    with run.model.context.blaming(projection, "projection"):
        forward = Forward(run, projection, projection.natural_mortality, projection.recruitment)
        size = run.draws.count * len(options) * len(forward.years) * len(QUANTITIES)
        run.model.inputs.tables.limits.check("drawn_numbers", size, key="projection")
        paths = forward.run({name: forward.meeting(target) for name, target in options.items()})
        return {
            name: _Projected(forward.years, path, {e: happens(e, forward, path) for e in events})
            for name, path in paths.items()
        }


def _series(pooled: _Pooled) -> Iterator[dict[str, Any]]:
    for option, runs in pooled.items():
        years = runs[0].years
        for quantity in QUANTITIES:
            figures = limits([run.path.during(quantity, years) for run in runs])
            yield {"option": option, "quantity": quantity, "year": years, **figures}


def _decisions(pooled: _Pooled) -> Iterator[dict[str, Any]]:
    for option, runs in pooled.items():
        for event in runs[0].events:
            share = _mean([run.events[event] for run in runs])
            yield {"option": option, "event": event, "year": runs[0].years, "probability": share}


def _catches(pooled: _Pooled) -> Iterator[dict[str, Any]]:
    for option, runs in pooled.items():
        paths = [run.path for run in runs]
        for year in paths[0].catch_asked:
            yield {
                "option": option,
                "year": year,
                "asked": _mean([path.catch_asked[year] for path in paths]),
                "achieved": _mean([path.during("catch", np.array([year])) for path in paths]),
                "share_short": _mean([path.short[year] for path in paths]),
            }


def _shortfalls(pooled: _Pooled) -> list[str]:
    """For each option, of its worst year."""
    warnings = []
    for option, runs in pooled.items():
        first = runs[0].path
        shares = {
            year: float(_mean([run.path.short[year] for run in runs])) for year in first.short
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
    """Catches in too large a unit would all be taken, and look safe."""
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
    """Over the draws of all runs."""
    return np.asarray(np.concatenate(parts).mean(axis=0))
