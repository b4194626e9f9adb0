"""What happens to the stock under one policy."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from baranov_server.fitting.draws import Draws
from baranov_server.sdk import Floats, Integers, Mask, Stock

QUANTITIES: dict[str, Callable[[Stock], Floats]] = {
    "ssb": lambda stock: stock.ssb,
    "fbar": lambda stock: stock.fbar,
    "recruitment": lambda stock: np.exp(stock.log_recruits),
    "catch": lambda stock: stock.catch_weight(),
    "biomass": lambda stock: stock.biomass,
}
ROUNDING = 1e-6
"""A value within this share of a level is at it. A closed loop keeps only seven digits."""


@dataclass
class Trajectory:
    """The yearly SSB, F, catch and so on of all draws, under one option or rule."""

    first_year: int
    """The model's first year, in which `history` begins."""
    history: dict[str, list[Floats]]
    """For each quantity, the draws of each year so far; NaN where the model reports none."""
    stocks: list[Stock] = field(default_factory=list)
    """From the model's last year on, or only the latest."""
    catch_asked: dict[int, Floats] = field(default_factory=dict)
    """By year, where each draw was to take a catch."""
    short: dict[int, Mask] = field(default_factory=dict)
    """By year, the draws in which the highest F did not meet the target; under a harvest rule,
    all those at the highest F."""

    @classmethod
    def before_last_year(cls, draws: Draws) -> "Trajectory":
        """A trajectory that holds the fitted history up to, but not including, the last year."""
        years, unknown = draws.model.axes.years.tolist(), np.full(draws.count, np.nan)
        history = {}
        for quantity in QUANTITIES:
            if quantity == "recruitment" and quantity not in draws.model.spec.population.takes:
                continue
            known = {}
            if draws.reports(quantity):
                own_years, values = draws.series(quantity)
                known = dict(zip(own_years.tolist(), values.T, strict=True))
            history[quantity] = [known.get(year, unknown) for year in years[:-1]]
        return cls(years[0], history)

    def add(self, stock: Stock, *, keep_earlier: bool) -> None:
        self.stocks = [*self.stocks, stock] if keep_earlier else [stock]
        for quantity, history in self.history.items():
            history.append(np.broadcast_to(QUANTITIES[quantity](stock), len(stock.log_numbers)))

    def during(self, quantity: str, years: Integers) -> Floats:
        """A quantity in these years, draw by year."""
        return np.array([self.history[quantity][year - self.first_year] for year in years]).T
