"""A harvest rule as a policy, acting on what an assessment tells it."""

from collections.abc import Callable

import numpy as np

from baranov_server.analyses.advice.forward import Forward, Path, Policy
from baranov_server.model.advice_spec import Assessed, Mse
from baranov_server.model.blame import naming_the_component
from baranov_server.sdk import Floats, HarvestRule, Stock

Observer = Callable[[int, Floats, Path], Floats]
"""From the year, the true SSB and all that has happened, the estimate of SSB."""


def with_error(forward: Forward, assessment: Assessed) -> Observer:
    """The SSB of `lag` years before, with an autocorrelated lognormal error."""
    errors: dict[int, Floats] = {}

    def observe(year: int, ssb: Floats, path: Path) -> Floats:
        seen = (
            path.history["ssb"][-min(assessment.lag, len(path.history["ssb"]))]
            if assessment.lag
            else ssb
        )
        if not assessment.log_sd:
            return seen
        if year not in errors:
            rho, fresh = assessment.correlation, forward.environment.noise(3, year)[:, 0]
            errors[year] = (
                rho * errors[year - 1] + np.sqrt(1 - rho**2) * fresh
                if year - 1 in errors
                else fresh
            )
        return seen * np.exp(assessment.log_sd * errors[year])

    return observe


def rule_policy(
    forward: Forward, mse: Mse, rule: HarvestRule, reference: Floats, observe: Observer
) -> Policy:
    """An F that is advised becomes a catch limit, which is as wrong as the estimate of SSB is."""
    model = forward.assessed.model

    def policy(year: int, path: Path, stock: Stock) -> Stock:
        # Where fishing comes before spawning, the SSB that the rule sees assumes last year's F.
        recent = path.history["fbar"][-1] if path.history["fbar"] else stock.fbar
        ssb = stock.fished((recent / stock.fbar)[:, None]).ssb
        estimate = observe(year, ssb, path)
        with naming_the_component(model.context, model.registry):
            advice = rule.advise(estimate / reference)
        if advice.kind == "catch":
            return forward.fished(stock, "catch", np.maximum(advice.amounts, rule.catch_floor))
        per_unit = stock.fbar / stock.total_fishing.max(axis=1) if mse.rule_f == "apical" else 1
        fished = forward.fished(stock, "f", advice.amounts * per_unit)
        if estimate is not ssb:
            return forward.fished(
                stock, "catch", np.maximum(fished.catch_weight() * estimate / ssb, rule.catch_floor)
            )
        return _raised_to(forward, stock, fished, rule.catch_floor) if rule.catch_floor else fished

    return policy


def _raised_to(forward: Forward, stock: Stock, fished: Stock, floor: float) -> Stock:
    if not (short := fished.catch_weight() < floor).any():
        return fished
    raised = forward.fished(stock, "catch", floor * short)
    return forward.fished(stock, "f", np.asarray(np.where(short, raised.fbar, fished.fbar)))
