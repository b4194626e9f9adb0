"""The parts of a spec that a plain fit never looks at, checked without fitting."""

from contextlib import suppress

from baranov_server.advice.trial import try_advice
from baranov_server.fitting.tasks import AnalysisError
from baranov_server.model.blame import outside_components
from baranov_server.model.future.tables import future_uses
from baranov_server.model.model import Model
from baranov_server.model.runs import run_model
from baranov_server.problems import InputError, Problem, suggestion
from baranov_server.spec.runs import BASE, named_runs

_MOST_RUNS_CHECKED = 30


def check_the_rest(model: Model) -> None:
    """Raise an error for faults in a spec's runs, `[status]`, future tables or advice plugins."""
    problems = _unknown_points(model)
    for run in list(named_runs(model.inputs.spec, model.inputs.file))[:_MOST_RUNS_CHECKED]:
        try:
            if run != BASE:
                run_model(model.inputs, run)
        except InputError as error:
            problems += error.problems
    try:
        list(future_uses(model))
    except InputError as error:
        problems += error.problems
    if problems:
        raise InputError(*problems)
    if outside := outside_components(model.context, model.registry):
        # At the starting values a sound point may not exist, so only a fault of its code counts.
        with suppress(InputError, AnalysisError):
            try_advice(model, outside)


def _unknown_points(model: Model) -> list[Problem]:
    points, problems = model.spec.reference_point, []
    for key, name in dict(model.spec.status or {}).items():
        if name is not None and name not in points and name.rpartition(".")[0] not in points:
            message = f"there is no reference point `{name}`. {suggestion(name, points)}"
            problems.append(Problem(message, model.inputs.file, key=f"status.{key}"))
    return problems
