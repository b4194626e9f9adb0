"""Step the stock forward, year by year, under several policies that share their random numbers."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from baranov_server.analyses.advice.assessed import Assessed
from baranov_server.analyses.advice.environment import Environment
from baranov_server.analyses.advice.onward import NotYetError
from baranov_server.analyses.advice.recruits import History, Recruiter, Recruits
from baranov_server.analyses.advice.targets import allocated, multiple_for
from baranov_server.model.advice_spec import (
    Conditions,
    FutureMortality,
    FutureRecruitment,
    Target,
    TargetKind,
)
from baranov_server.model.frame import LabelError
from baranov_server.sdk import Floats, Stock

QUANTITIES = ("ssb", "fbar", "recruitment", "catch", "biomass")


@dataclass
class Path:
    """What happens under one policy. `history` begins in the model's first year."""

    history: History
    stocks: list[Stock] = field(default_factory=list)
    """The last one, or all of them if they were asked for."""
    asked: dict[int, Floats] = field(default_factory=dict)
    """By year, the catch that was asked for."""


Policy = Callable[[int, Path, Stock], Stock]
"""From the year, the past and the stock with its pattern of F, the stock as it is fished."""


class Forward:
    """The model's last year keeps its fitted F, unless it has none or `interim` gives another."""

    def __init__(
        self,
        assessed: Assessed,
        conditions: Conditions,
        mortality: FutureMortality,
        recruitment: FutureRecruitment,
        default_horizon: int,
        *,
        for_yield: bool = True,
    ) -> None:
        self.assessed, self.conditions = assessed, conditions
        fitted = assessed.model.frame.years
        first, last = int(fitted[-1]), conditions.last_year or int(fitted[-1]) + default_horizon
        assessed.model.inputs.tables.limits.check("years", last - first, key="last_year")
        self.years = np.arange(first, last + 1)
        self.first_choice = max(
            first + int(assessed.draws.fished[-1]), *(year + 1 for year in conditions.interim), 0
        )
        """The first year of the policies."""
        needed = set(range(first + int(assessed.draws.fished[-1]), self.first_choice))
        if (
            last <= first
            or last < self.first_choice
            or not needed <= set(conditions.interim) <= needed | {first}
        ):
            raise LabelError(
                f"`interim` must run without gaps from the model's last year, {first}, or the "
                "next; and `last_year` must come later"
            )
        self.environment = Environment(assessed, conditions, mortality, last, for_yield)
        self._recruits = Recruits(assessed, conditions, recruitment, self.environment)

    def fished(
        self, stock: Stock, kind: TargetKind, amounts: Floats, *, median: bool = False
    ) -> Stock:
        def fish(pattern: Stock) -> Stock:
            return pattern.fished(
                multiple_for(pattern, kind, amounts, self.conditions.highest_f, median=median)[
                    :, None
                ]
            )

        return allocated(stock, self.conditions.allocation, self.conditions.allocation_of, fish)

    def meeting(self, target: Target, since: int) -> Policy:
        def policy(year: int, path: Path, stock: Stock) -> Stock:
            amount = target.amounts[min(year - since, len(target.amounts) - 1)]
            quantity = (
                "catch" if target.kind == "catch" else "fbar" if target.kind == "f" else target.kind
            )
            amounts = (
                self.assessed.level(amount, quantity)
                if isinstance(amount, str)
                else np.array([amount])
            )
            if target.kind == "catch" and target.met_by == "each":
                path.asked[year] = amounts
            return self.fished(stock, target.kind, amounts, median=target.met_by == "median")

        return policy

    def run(self, policies: Mapping[str, Policy], *, keep_stocks: bool = False) -> dict[str, Path]:
        draws, environment = self.assessed.draws, self.environment
        past = {name: list(draws.series(name)[1].T[:-1]) for name in ("ssb", "recruitment")}
        paths = {name: Path({q: list(past.get(q, [])) for q in QUANTITIES}) for name in policies}
        recruiters = {name: self._recruits.following(path.history) for name, path in paths.items()}
        for step, year in enumerate(self.years.tolist()):
            row = environment.last_row + step
            coming = environment.year(row) if step else environment.pattern()
            noisy = step and self.conditions.noise and coming.has_noise
            noise = environment.noise(0, row, len(coming.ages)) if noisy else None
            for name, path in paths.items():
                policy = policies[name]
                if year in self.conditions.interim:
                    policy = self.meeting(self.conditions.interim[year], year)
                elif year < self.first_choice:
                    policy = lambda *_: environment.last  # noqa: E731
                fish = functools.partial(policy, year, path)
                with np.errstate(all="ignore"):
                    stock = (
                        _next(path, coming, noise, recruiters[name], row, fish)
                        if step
                        else fish(coming)
                    )
                    _note(path, stock, keep_stocks)
        return paths

    def future(self, path: Path, quantity: str) -> Floats:
        """Draw by year, over `years`."""
        return np.array(path.history[quantity][-len(self.years) :]).T


def _next(
    path: Path,
    coming: Stock,
    noise: Floats | None,
    recruits: Recruiter,
    row: int,
    fish: Callable[[Stock], Stock],
) -> Stock:
    before = path.stocks[-1]
    try:
        log_recruits = recruits(row)
    except NotYetError:
        # Recruits of age 0 come from this year's spawners. Among those, last year's stand in.
        path.history["ssb"].append(fish(before.next_year(coming, before.log_recruits, noise)).ssb)
        log_recruits = recruits(row)
        path.history["ssb"].pop()
    return fish(before.next_year(coming, log_recruits, noise))


def _note(path: Path, stock: Stock, keep: bool) -> None:
    path.stocks[len(path.stocks) * keep :] = [stock]
    values = stock.ssb, stock.fbar, np.exp(stock.log_recruits), stock.catch_weight(), stock.biomass
    for quantity, value in zip(QUANTITIES, values, strict=True):
        path.history[quantity].append(np.broadcast_to(value, len(stock.log_numbers)))
