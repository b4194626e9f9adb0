"""Refits without one survey at a time."""

import functools
from dataclasses import replace

from baranov_server.analyses.diagnostics.plan import Plan
from baranov_server.analyses.diagnostics.refits import (
    Attempts,
    Refit,
    accounted,
    series_by_run,
)
from baranov_server.analyses.fit import fit_model
from baranov_server.analyses.outcome import Progress
from baranov_server.analyses.study import Study
from baranov_server.model.model import Model
from baranov_server.model.registry import installed
from baranov_server.problems import InputError, Problem


def leave_out(study: Study) -> Plan:
    surveys = [f"survey.{name}" for name in study.base.model.spec.survey]
    if not surveys:
        raise InputError(Problem("there is no `[survey.NAME]` to leave out", study.asked.file))
    tasks = [functools.partial(_without, survey) for survey in surveys]
    return Plan(tasks, functools.partial(_conclude, surveys))


def _without(survey: str, study: Study, progress: Progress) -> Refit:
    # The section stays and only its data go, since another may share its q or its selectivity.
    model = Model(replace(study.base.inputs, withheld={survey: 0}), installed())
    return Refit.of(fit_model(model, start=study.base.start_for(model)), study)


def _conclude(surveys: list[str], study: Study, attempts: Attempts) -> Study:
    study, refits = accounted(study, "leave_out", attempts, surveys)
    return study.adding({"leave_out": series_by_run("without", str, refits)})
