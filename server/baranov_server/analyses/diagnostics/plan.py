"""A diagnostic as tasks and a conclusion, so that several can share one fan-out."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from baranov_server.analyses.outcome import FanOut, Progress
from baranov_server.analyses.study import Study

Conclusion = Callable[[Study, list[Any]], Study]
"""Given each task's value, or its `TaskFailure`, it adds the diagnostic's tables."""


@dataclass(frozen=True)
class Plan:
    tasks: Sequence[Callable[[Study, Progress], Any]]
    conclude: Conclusion


def carry_out(study: Study, stage: str, *plans: Plan) -> FanOut:
    tasks = [task for plan in plans for task in plan.tasks]
    study.asked.tables.limits.check("tasks_per_job", len(tasks))
    conclusions = [(len(plan.tasks), plan.conclude) for plan in plans]
    return FanOut(stage, study, tasks, functools.partial(_conclude, conclusions))


def _conclude(conclusions: list[tuple[int, Conclusion]], study: Study, values: list[Any]) -> Study:
    remaining = iter(values)
    for count, conclude in conclusions:
        study = conclude(study, list(itertools.islice(remaining, count)))
    return study
