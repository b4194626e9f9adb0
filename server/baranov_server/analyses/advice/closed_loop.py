"""Closed-loop simulation: scenarios of M and recruitment, crossed with harvest rules."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from baranov_server.analyses.advice import measures
from baranov_server.analyses.advice.assessed import Assessed
from baranov_server.analyses.advice.basis import assessments, limits
from baranov_server.analyses.advice.forward import Forward
from baranov_server.analyses.advice.full_loop import Refitter
from baranov_server.analyses.advice.management import rule_policy, with_error
from baranov_server.analyses.advice.reference_points import with_points
from baranov_server.analyses.fit_tables import LIMITS
from baranov_server.analyses.outcome import FanOut, Progress, Table, required, stacked
from baranov_server.analyses.study import Study
from baranov_server.model.advice_spec import Mse, Target
from baranov_server.model.frame import LabelError
from baranov_server.problems import InputError, Problem
from baranov_server.sdk import Floats, Integers

Scenario = tuple[str, str]
_BATCH = 3500
_KEPT = ("ssb", "fbar", "catch")
_UNFISHED = ""
"""The name of the run without fishing that gives Tmin."""
_CASE = {"natural_mortality": str, "recruitment": str, "rule": str}


@dataclass(frozen=True)
class _Batch:
    years: Integers
    first: int
    limit: Floats
    series: dict[tuple[str, str], Floats]
    """By rule and quantity: replicate by year."""
    refits: dict[str, tuple[int, int]]
    """By rule: how many were tried, and how many failed."""


def closed_loop(study: Study, replicates: int | None = None) -> FanOut:
    spec, limits_ = study.base.model.spec, study.asked.tables.limits
    if spec.mse is None or spec.status is None:
        raise InputError(
            Problem("a closed loop needs the sections `[mse]` and `[status]`", study.asked.file)
        )
    count, scenarios = (
        replicates or spec.mse.replicates,
        list(itertools.product(spec.mse.natural_mortality, spec.mse.recruitment)),
    )
    if _prevailing(spec.mse) not in scenarios:
        raise InputError(
            Problem(
                "name a scenario of M, then one of recruitment",
                study.asked.file,
                key="mse.prevailing",
            )
        )
    runs = assessments(study, count, noise=spec.mse.noise)
    study = with_points(study, runs)
    # Try each choice once here, where bad input can be reported as such.
    for scenario in (s for s in scenarios if scenarios[0][0] == s[0] or scenarios[0][1] == s[1]):
        years = _simulate(runs[0].part(slice(1)), scenario, trial=True).years
    limits_.check(
        "drawn_numbers", count * len(years) * len(spec.mse.rules) * len(_KEPT), key="replicates"
    )
    if spec.mse.assessment.refit_every is None:
        whole = [functools.partial(_scenario, scenario, count) for scenario in scenarios]
        return FanOut("simulating", study, whole, _conclude)
    places = [(k, row) for k, run in enumerate(runs) for row in range(run.draws.count)]
    limits_.check("tasks_per_job", len(places) * len(scenarios), key="replicates")
    tasks = [
        functools.partial(_replicate, scenario, count, *place)
        for scenario in scenarios
        for place in places
    ]
    return FanOut(
        "simulating and refitting", study, tasks, functools.partial(_conclude_replicates, scenarios)
    )


def _prevailing(mse: Mse) -> Scenario:
    return mse.prevailing or (next(iter(mse.natural_mortality)), next(iter(mse.recruitment)))


def _mse(study: Study) -> Mse:
    assert study.base.model.spec.mse is not None
    return study.base.model.spec.mse


def _runs(study: Study, count: int) -> list[Assessed]:
    return study.base.cached(
        f"replicates {count}", lambda: assessments(study, count, noise=_mse(study).noise)
    )


def _scenario(scenario: Scenario, count: int, study: Study, progress: Progress) -> dict[str, Table]:
    parts = [
        run.part(slice(k, k + _BATCH))
        for run in _runs(study, count)
        for k in range(0, run.draws.count, _BATCH)
    ]
    batches: list[_Batch] = []
    for part in parts:
        progress("simulating", done=len(batches), total=len(parts))
        batches.append(_simulate(part, scenario))
    return _tables(_mse(study), scenario, batches)


def _replicate(
    scenario: Scenario, count: int, k: int, row: int, study: Study, progress: Progress
) -> _Batch:
    return _simulate(_runs(study, count)[k].part(slice(row, row + 1)), scenario)


def _simulate(run: Assessed, scenario: Scenario, *, trial: bool = False) -> _Batch:
    spec = run.model.spec
    assert spec.mse is not None and spec.status is not None
    mse, interval = spec.mse, spec.mse.assessment.refit_every
    with run.model.context.blaming(mse, "mse"):
        forward = Forward(
            run, mse, mse.natural_mortality[scenario[0]], mse.recruitment[scenario[1]], 30
        )
        refitters = {
            name: Refitter(forward, interval, np.random.default_rng([run.seed, 4]))
            for name in mse.rules
            if interval
        }
        observer = with_error(forward, mse.assessment)
        policies = {
            name: rule_policy(
                forward,
                mse,
                rule,
                run.level(rule.relative_to or spec.status.limit, "ssb"),
                observer if trial else refitters.get(name, observer),
            )
            for name, rule in mse.rules.items()
        }
        if _UNFISHED in policies:
            raise LabelError("a rule needs a name")
        if scenario == _prevailing(mse):
            policies[_UNFISHED] = forward.meeting(Target(f=0), 0)
        paths = forward.run(policies, keep_stocks=bool(interval))
        series: dict[tuple[str, str], Any] = {
            (name, q): forward.future(path, q).astype(np.float32)
            for name, path in paths.items()
            for q in _KEPT
        }
        counts = {
            name: (refitter.refits, refitter.failures) for name, refitter in refitters.items()
        }
        batch = _Batch(
            forward.years, forward.first_choice, run.level(spec.status.limit, "ssb"), series, counts
        )
        if trial:
            _tables(mse, scenario, [batch])
    return batch


def _tables(mse: Mse, scenario: Scenario, batches: list[_Batch]) -> dict[str, Table]:
    first, limit = batches[0], np.concatenate([batch.limit for batch in batches])
    series = {
        key: np.concatenate([batch.series[key] for batch in batches]).astype(float)
        for key in first.series
    }

    def case(rule: str) -> dict[str, str]:
        return dict(zip(_CASE, (*scenario, rule), strict=True))

    def scores(rule: str) -> list[dict[str, Any]]:
        return measures.measured(
            mse.measures,
            first.years,
            first.first,
            series[rule, "ssb"],
            series[rule, "catch"],
            limit,
        )

    def refits() -> Iterator[dict[str, Any]]:
        for rule in first.refits:
            tried, failed = np.sum([batch.refits[rule] for batch in batches], axis=0)
            yield case(rule) | {"refits": tried, "failed": failed}

    paths = (
        case(rule) | {"quantity": q, "year": first.years, **limits([series[rule, q]])}
        for rule in mse.rules
        for q in _KEPT
    )
    above = (
        case(rule)
        | {
            "year": first.years,
            "probability": np.mean(series[rule, "ssb"] > limit[:, None], axis=0),
        }
        for rule in mse.rules
    )
    tables = {
        "mse_series": stacked(paths, _CASE | {"quantity": str, "year": int, **LIMITS}),
        "mse_above_limit": stacked(above, _CASE | {"year": int, "probability": float}),
        "mse_measures": stacked(
            (case(rule) | row for rule in mse.rules for row in scores(rule)),
            _CASE | measures.COLUMNS,
        ),
    }
    if first.refits:
        tables["mse_refits"] = stacked(refits(), _CASE | {"refits": int, "failed": int})
    if (_UNFISHED, "ssb") in series:
        year = scores(_UNFISHED)[-1]["value"]
        row = case("") | {"year": year, "tmin": year - max(first.first - 1, first.years[0])}
        tables["tmin"] = stacked(
            [row], {"natural_mortality": str, "recruitment": str, "year": float, "tmin": float}
        )
    return tables


def _conclude_replicates(scenarios: list[Scenario], study: Study, values: list[Any]) -> Study:
    batches: dict[Scenario, list[_Batch]] = defaultdict(list)
    for k, batch in enumerate(required(values)):
        batches[scenarios[k * len(scenarios) // len(values)]].append(batch)
    study = _conclude(
        study, [_tables(_mse(study), scenario, own) for scenario, own in batches.items()]
    )
    tried, failed = (study.outcome.tables["mse_refits"][key].sum() for key in ("refits", "failed"))
    return study.adding(
        {},
        [f"{failed} of {tried} refits failed; each left the previous estimate in force."]
        * bool(failed),
    )


def _conclude(study: Study, values: list[Any]) -> Study:
    for tables in required(values):
        study = study.adding(tables)
    return study
