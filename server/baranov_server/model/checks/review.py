"""All the checks of a model's inputs, made once when it is built."""

from dataclasses import replace

import numpy as np

from baranov_server.model.checks import biology, observations, tables, unseen_fishing, zeros
from baranov_server.model.checks.doubt import Caution, Doubt, Refusal
from baranov_server.model.context import Context
from baranov_server.model.evaluation import Evaluation
from baranov_server.problems import Problem, suggestion


def review_inputs(context: Context, evaluation: Evaluation) -> list[Problem]:
    """Warn of doubtful inputs, and return the problems of implausible ones.

    `evaluation` is the model's first. Peels and closed loops begin from data that have passed, and
    are not checked again.
    """
    if context.inputs.reduced or context.inputs.horizon:
        return []
    trusted = context.spec.trusted
    with np.errstate(all="ignore"):
        doubts: list[Doubt] = [Refusal(*doubt) for doubt in context.doubts]
        doubts += [*biology.doubts(context), *observations.doubts(context, evaluation)]
        if evaluation.stock is not None and not context.problems:
            doubts += [*zeros.doubts(context, evaluation.stock), *tables.doubts(context)]
            doubts += unseen_fishing.doubts(context, evaluation.stock)
    problems = []
    for doubt in (doubt for doubt in doubts if doubt.key not in trusted):
        if isinstance(doubt, Caution):
            context.warn(f"{doubt.key}: {doubt.message}")
            continue
        setting = f'trusted = ["{doubt.key}"]'
        remedy = ", or set `scale` for the table. If it is truly so, put "
        remedy += f"{setting} at the top of the spec"
        if context.tables.imported:
            remedy = f". If it is truly so, add --set '{setting.replace(' ', '')}'"
        message = f"{doubt.problem.message}. Correct it{remedy}"
        problems.append(replace(doubt.problem, message=message))
    keys = {*context.keys_read, *context.spec.observations, *(doubt.key for doubt in doubts)}
    keys |= {f"fishery.{name}{end}" for name in context.spec.fishery for end in ("", ".weights")}
    for key in sorted(set(trusted) - keys):
        context.warn(f"trusted: `{key}` is not checked. {suggestion(key, keys)}")
    return problems
