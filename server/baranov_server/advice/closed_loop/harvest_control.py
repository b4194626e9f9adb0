"""A harvest rule as a policy, acting on what an assessment tells it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from baranov_server.advice.assessment.noise import Noise
from baranov_server.advice.assessment.returned import advice_fault
from baranov_server.advice.forecast.projector import Policy, Projector
from baranov_server.advice.forecast.targets import TargetSolver, YearTarget
from baranov_server.advice.forecast.trajectory import Trajectory
from baranov_server.model.blame import blamed, naming_the_component
from baranov_server.model.model import Model
from baranov_server.sdk import Advice, Floats, HarvestRule, Stock
from baranov_server.spec.advice import Assessed

Observer = Callable[[int, Floats, Trajectory], Floats]
"""From the year, the true SSB and all that has happened, the estimate of SSB."""


def with_error(assessed: Assessed, noise: Noise) -> Observer:
    """An observer that sees the SSB of `lag` years before, with autocorrelated lognormal error."""
    errors: dict[int, Floats] = {}

    def error(year: int) -> Floats:
        if year not in errors:
            rho, fresh = assessed.correlation, noise.normal("assessment", year)[:, 0]
            before = errors.get(year - 1)
            errors[year] = fresh if before is None else rho * before + np.sqrt(1 - rho**2) * fresh
        return errors[year]

    def observe(year: int, ssb: Floats, trajectory: Trajectory) -> Floats:
        seen = trajectory.history["ssb"][-assessed.lag :][0] if assessed.lag else ssb
        return seen * np.exp(assessed.log_sd * error(year)) if assessed.log_sd else seen

    return observe


def rule_policy(
    projector: Projector,
    rule: HarvestRule,
    rule_f: Literal["fbar", "apical"],
    reference: Floats,
    observe: Observer,
) -> Policy:
    """The policy that fishes each year as a harvest rule advises from the observed SSB.

    An F that is advised becomes a catch limit, which is as wrong as the estimate of SSB is.
    """
    model, solver = projector.assessment.model, projector.solver

    def follow(year: int, trajectory: Trajectory, pattern: Stock) -> Stock:
        # Where fishing comes before spawning, the SSB that the rule sees assumes last year's F.
        recent_f = np.nan_to_num(trajectory.history["fbar"][-1])
        ssb = pattern.fished((recent_f / pattern.fbar)[:, None]).ssb
        estimate = observe(year, ssb, trajectory)
        advice = advice_of(rule, estimate / reference, model)
        catch = advice.amounts
        if advice.kind == "f":
            fished = solver.fish(
                pattern, YearTarget("f" if rule_f == "fbar" else rule_f, advice.amounts)
            )
            if np.array_equal(estimate, ssb):
                return _raised_to(rule.catch_floor, fished, pattern, solver)
            catch = fished.catch_weight() * estimate / ssb
        return solver.fish(pattern, YearTarget("catch", np.maximum(catch, rule.catch_floor)))

    def policy(year: int, trajectory: Trajectory, pattern: Stock) -> Stock:
        fished = follow(year, trajectory, pattern)
        trajectory.short[year] = solver.at_highest(fished)
        return fished

    return policy


def advice_of(rule: HarvestRule, status: Floats, model: Model) -> Advice:
    """What the rule advises. Any fault in that is reported under its name."""
    with naming_the_component(model.context, model.registry):
        advice = rule.advise(status)
    if fault := advice_fault(advice, status):
        raise blamed(rule, model.context, model.registry, fault)
    return Advice(advice.kind, np.atleast_1d(np.asarray(advice.amounts, float)))


def _raised_to(floor: float, fished: Stock, pattern: Stock, solver: TargetSolver) -> Stock:
    """F is solved for only in the draws whose catch is below the floor."""
    if not floor or not (below := fished.catch_weight() < floor).any():
        return fished
    raised = solver.fish(pattern, YearTarget("catch", floor * below)).fishing_mortality
    rates = {
        name: np.where(below[:, None], raised[name], rate)
        for name, rate in fished.fishing_mortality.items()
    }
    return replace(fished, fishing_mortality=rates)
