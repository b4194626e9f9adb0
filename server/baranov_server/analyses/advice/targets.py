"""The F that meets a target, for every draw."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from baranov_server.model.advice_spec import TargetKind
from baranov_server.sdk import Floats, Integers, Stock

_TOLERANCE = 1e-9


def multiple_for(
    stock: Stock, kind: TargetKind, amounts: Floats, highest_f: float, *, median: bool = False
) -> Floats:
    """The multiple of the stock's F that meets the target, or else that of the highest F."""
    count = len(stock.log_numbers)
    amounts = np.broadcast_to(amounts, count)
    highest = np.broadcast_to(min(highest_f, stock.highest_fbar) / stock.fbar, count)
    if kind == "f_multiple":
        return np.asarray(np.minimum(amounts, highest))
    if kind == "f":
        return np.asarray(
            np.minimum(amounts / (np.median(stock.fbar) if median else stock.fbar), highest)
        )

    def taken(multiples: Floats, rows: Integers) -> Floats:
        own = stock if len(rows) == count else stock.map(lambda x: x if len(x) == 1 else x[rows])
        fished = own.fished(multiples[:, None])
        return np.asarray(fished.catch_weight() if kind == "catch" else fished.harvest_rate)

    if not median:
        return _solve(taken, amounts, highest)
    everything = np.arange(count)
    common = _solve(
        lambda m, _: np.median(taken(np.minimum(m, highest), everything), keepdims=True),
        np.median(amounts, keepdims=True),
        highest.max(keepdims=True),
    )
    return np.asarray(np.minimum(common, highest))


def _solve(taken: Callable[[Floats, Integers], Floats], wanted: Floats, highest: Floats) -> Floats:
    """Catch rises from zero ever more slowly with F, so secant steps stay below the root."""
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
            following = now + (wanted[rows] - at_now) * (now - before) / (at_now - at_before)
        following = np.clip(
            np.where(at_now == at_before, highest[rows], following), 0, highest[rows]
        )
        rows, before, at_before, now = rows[going], now[going], at_now[going], following[going]
    return result


def allocated(
    stock: Stock, shares: Mapping[str, float], of: str, fish: Callable[[Stock], Stock]
) -> Stock:
    """The stock as `fish` fishes it, with each fishery's F rescaled to take its share."""
    if not shares:
        return fish(stock)
    for _ in range(1 if of == "f" else 50):
        fished = stock if of == "f" else fish(stock)
        parts = {name: _part(fished, name, of) for name in stock.fishing_mortality}
        total = sum(parts.values())
        with np.errstate(all="ignore"):
            factors = {
                n: np.where(part > 0, shares[n] * total / (sum(shares.values()) * part), 1)
                for n, part in parts.items()
            }
        rates = {
            name: rate * factors[name][:, None] for name, rate in stock.fishing_mortality.items()
        }
        stock = replace(stock, fishing_mortality=rates)
        if max(np.abs(factor - 1).max() for factor in factors.values()) < 1e-8:
            break
    return fish(stock)


def _part(stock: Stock, fishery: str, of: str) -> Floats:
    if of == "catch":
        return np.asarray(stock.catch_weight(fishery))
    alone = {name: rate * (name == fishery) for name, rate in stock.fishing_mortality.items()}
    return np.asarray(replace(stock, fishing_mortality=alone).fbar)
