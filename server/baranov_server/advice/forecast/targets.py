"""The F that meets a target, for every draw."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from baranov_server.model.axes import LabelError
from baranov_server.sdk import Floats, Integers, Mask, Stock
from baranov_server.spec.advice.future import Conditions

_TOLERANCE = 1e-9
_EXHAUSTING_F = 20.0
"""It leaves no fish. This caps the F of ages that mean F, and so `highest_f`, does not cover."""


@dataclass(frozen=True)
class YearTarget:
    """A target for one year. "apical" is the F of the most selected age."""

    kind: Literal["f", "f_multiple", "apical", "harvest_rate", "catch", "landings"]
    amounts: Floats
    """By draw, or one for all."""
    by_median: bool = False
    """One multiple of F serves all draws, and makes their median meet the median amount."""

    def achieved(self, fished: Stock, pattern: Stock) -> Floats:
        """The fished stock's value of what is targeted, by draw, in the unit of the amounts."""
        match self.kind:
            case "f":
                return np.asarray(fished.fbar)
            case "f_multiple":
                return np.asarray(fished.fbar / pattern.fbar)
            case "apical":
                return np.asarray(fished.total_fishing.max(axis=1))
            case "harvest_rate":
                return np.asarray(fished.harvest_rate)
            case "catch":
                return np.asarray(fished.catch_weight())
            case "landings":
                return np.asarray(fished.catch_weight(landed=True))


class TargetSolver:
    """Scales a pattern of F to meet a target, in the fisheries' shares and within the highest F."""

    def __init__(self, conditions: Conditions, pattern: Stock) -> None:
        self.highest_f = min(conditions.highest_f, pattern.highest_fbar)
        self._by_catch = conditions.allocation_of == "catch"
        total = sum(conditions.allocation.values())
        self._shares = {name: share / total for name, share in conditions.allocation.items()}
        if self._shares and (odd := self._shares.keys() ^ pattern.fishing_mortality.keys()):
            raise LabelError(
                f"`allocation` needs a share for each fishery and no other: see `{min(odd)}`"
            )
        where = "the last year" if conditions.selectivity == "process" else "`fishing_years`"
        for name, share in self._shares.items():
            if share and not self._part(pattern, name).any():
                raise LabelError(
                    f"`allocation` gives a share to `{name}`, which has none in {where}"
                )

    def fish(self, pattern: Stock, target: YearTarget) -> Stock:
        """The stock with its F scaled to meet the target, or as nearly as the highest F allows."""
        if not self._shares:
            return self._scaled(pattern, target)
        if target.kind == "f_multiple":  # of the pattern as it is before it is shared out
            target = YearTarget("f", target.amounts * pattern.fbar)
        if not self._by_catch:
            return self._scaled(_rescaled(pattern, self._corrections(pattern)), target)
        for _ in range(200):  # shares of the catch move a little with the level of F
            fished = self._scaled(pattern, target)
            corrections = self._corrections(fished)
            if max(np.abs(factor - 1).max() for factor in corrections.values()) < 1e-8:
                break
            pattern = _rescaled(pattern, corrections)
        return fished

    def fall_short(self, fished: Stock, pattern: Stock, target: YearTarget) -> Mask:
        """The draws in which the highest F is not enough."""
        short = target.achieved(fished, pattern) < target.amounts * (1 - 1e-6)
        return np.asarray(self.at_highest(fished) & short)

    def at_highest(self, fished: Stock) -> Mask:
        """The draws in which mean F, or the F of some age, is at its cap."""
        return np.broadcast_to(self._highest_multiple(fished) < 1 + 1e-6, len(fished.log_numbers))

    def _highest_multiple(self, stock: Stock) -> Floats:
        exhausting = min(_EXHAUSTING_F, stock.highest_class_f) / stock.total_fishing.max(axis=1)
        return np.asarray(np.minimum(stock.multiple_for(self.highest_f), exhausting))

    def _scaled(self, pattern: Stock, target: YearTarget) -> Stock:
        highest = np.broadcast_to(self._highest_multiple(pattern), len(pattern.log_numbers))
        return pattern.fished(np.minimum(_multiples(pattern, target, highest), highest)[:, None])

    def _corrections(self, stock: Stock) -> dict[str, Floats]:
        """The factors that would bring each fishery's part to its share."""
        parts = {name: self._part(stock, name) for name in self._shares}
        total = sum(parts.values())
        return {
            name: np.where(part > 0, self._shares[name] * total / np.where(part > 0, part, 1), 1)
            for name, part in parts.items()
        }

    def _part(self, stock: Stock, fishery: str) -> Floats:
        if self._by_catch:
            return np.asarray(stock.catch_weight(fishery))
        return np.asarray(stock.fbar_of(fishery))


def _rescaled(stock: Stock, factors: dict[str, Floats]) -> Stock:
    rates = {name: rate * factors[name][:, None] for name, rate in stock.fishing_mortality.items()}
    return replace(stock, fishing_mortality=rates)


def _multiples(pattern: Stock, target: YearTarget, highest: Floats) -> Floats:
    """The multiples of the pattern's F that meet the target. A search stops at `highest`."""
    count = len(highest)
    wanted = np.broadcast_to(target.amounts, count)
    is_of_f = target.kind in ("f", "f_multiple")
    if target.kind == "apical" or (is_of_f and _is_proportional(pattern, highest)):
        unit = target.achieved(pattern, pattern)
        return np.asarray(
            np.median(wanted) / np.median(unit) if target.by_median else wanted / unit
        )

    def taken(multiples: Floats, rows: Integers) -> Floats:
        own = pattern
        if len(rows) < count:
            own = pattern.map(lambda values: values if len(values) == 1 else values[rows])
        return target.achieved(own.fished(multiples[:, None]), own)

    def median_taken(multiple: Floats, rows: Integers) -> Floats:
        return np.median(taken(np.minimum(multiple, highest), np.arange(count)), keepdims=True)

    if target.by_median:
        return _solve(median_taken, np.median(wanted, keepdims=True), highest.max(keepdims=True))
    return _solve(taken, wanted, highest)


def _is_proportional(pattern: Stock, highest: Floats) -> bool:
    """Whether mean F is in proportion to the multiple of the pattern, up to the highest."""
    ratio = pattern.fished(highest[:, None]).fbar / (highest * pattern.fbar)
    return not (np.abs(ratio - 1) > 1e-12).any()


def _solve(taken: Callable[[Floats, Integers], Floats], wanted: Floats, highest: Floats) -> Floats:
    """The multiples of F at which `taken` equals `wanted`, by the secant method.

    Catch rises from zero ever more slowly with F, so secant steps stay below the root.
    """
    result = np.zeros(len(wanted))
    rows = np.flatnonzero(wanted > 0)
    before, at_before, now = np.zeros(len(rows)), np.zeros(len(rows)), 1e-9 * highest[rows]
    for _ in range(100):
        if len(rows) == 0:
            break
        at_now = taken(now, rows)
        result[rows] = now
        going = (np.abs(at_now - wanted[rows]) > _TOLERANCE * wanted[rows]) & (now != before)
        with np.errstate(all="ignore"):
            secant = now + (wanted[rows] - at_now) * (now - before) / (at_now - at_before)
        following = np.clip(np.where(at_now == at_before, np.inf, secant), 0, highest[rows])
        rows, before, at_before, now = rows[going], now[going], at_now[going], following[going]
    return result


def falling_root(excess: Callable[[Floats], Floats], highest: Floats) -> Floats:
    """For each row, the F up to `highest` at which a falling function is zero, or the nearer end.

    The function is a log ratio, and so is nearly straight. This is the Illinois method.
    """
    b, at_b = highest, excess(highest)
    if (at_b >= 0).all():
        return highest
    a, at_a = np.zeros(len(highest)), excess(np.zeros(len(highest)))
    result, going = np.where(at_b >= 0, highest, 0.0), (at_a > 0) & (at_b < 0)
    at_b = np.maximum(at_b, -50)
    for _ in range(100):
        if not going.any():
            break
        result = np.where(going, b - at_b * (b - a) / (at_b - at_a), result)
        at_result = np.maximum(excess(result), -50)
        crossed = at_result * at_b < 0
        a, at_a = np.where(crossed, b, a), np.where(crossed, at_b, at_a / 2)
        b, at_b, going = result, at_result, going & (np.abs(at_result) > _TOLERANCE)
    return result
