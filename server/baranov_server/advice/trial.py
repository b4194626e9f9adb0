"""Reference points and harvest rules, tried before there is a fit, to find faults in their code."""

from collections.abc import Collection

import numpy as np

from baranov_server.advice.assessment.drawn_assessment import DrawnAssessment
from baranov_server.advice.assessment.stock_checks import stock_doubts
from baranov_server.advice.closed_loop.harvest_control import advice_of
from baranov_server.fitting.draws import Draws
from baranov_server.fitting.fitted_job import FittedRun
from baranov_server.model.model import Model
from baranov_server.sdk import Component

_STATUSES = np.array([1e-6, 0.01, 0.2, 0.5, 0.8, 1, 1.5, 2, 5, 100, 1e4])
_DRAWS = 101
"""More than most models have years or ages, so that an array by those is not taken for draws."""


def try_advice(model: Model, components: Collection[Component], *, strict: bool = False) -> None:
    """Run those of these components that give advice, on draws about the starting values."""
    chosen = set(map(id, components))
    if id(model.spec.population) in chosen:
        # The starting values may be the same in every year, which would hide a fault.
        random = np.random.default_rng(0).normal(model.random.values, 0.05)
        for doubt in stock_doubts(
            model, model.evaluate(model.parameters.start, random), strict=strict
        ):
            model.context.warn(doubt)
    for rule in model.spec.mse.rules.values() if model.spec.mse else ():
        if id(rule) in chosen:
            advice_of(rule, _STATUSES, model)
    if points := [name for name, one in model.spec.reference_point.items() if id(one) in chosen]:
        member = FittedRun.at_start(model)
        effects = np.random.default_rng(0).normal(
            member.effects, 0.02, (_DRAWS, len(member.effects))
        )
        assessment = DrawnAssessment(Draws(member, effects), seed=0, at_mode=True)
        for name in points:
            assessment.point(name)
