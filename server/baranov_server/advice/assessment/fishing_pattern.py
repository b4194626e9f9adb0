"""Which years of each fishery make up the pattern of F that advice scales."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from baranov_server.fitting.draws import Draws, stock_of
from baranov_server.sdk import Integers, Mask, Span
from baranov_server.sdk.labels import describe


@dataclass(frozen=True)
class FisheryHistory:
    """The years in which one fishery was open, and those in which it fished.

    Masks are over the model's years.
    """

    years: Integers
    is_open: Mask
    """False where its option `years` makes its F zero."""
    has_fished: Mask
    last_fished_row: int
    """The last year in which any fishery fished."""

    @property
    def has_closed(self) -> bool:
        """Whether it has closed, while another goes on."""
        return not self.is_open[self.last_fished_row]

    @property
    def last_open_year(self) -> int:
        return int(self.years[self.is_open].max(initial=self.years[0]))

    def doubt(self, name: str, window: Mask) -> str:
        """A warning, if it is in the pattern of these years but has since had no F; else empty."""
        since = self.years[self.has_fished].max(initial=0) + 1
        idle = self.years[: self.last_fished_row + 1]
        if self.has_fished[self.last_fished_row] or not (window & self.has_fished).any():
            return ""
        return (
            f"fishery.{name} took nothing in {describe(idle[idle >= since])}, but it has a share "
            f"in the pattern of F, which is that of {describe(self.years[window])}. If it stays "
            "closed, choose `fishing_years` without it."
        )


def fishery_histories(draws: Draws) -> dict[str, FisheryHistory]:
    """Each fishery's history, by name, from the stock at the estimates."""
    axes, histories = draws.model.axes, {}
    last_row = int(np.flatnonzero(draws.fished).max(initial=0))
    for name, rates in stock_of(draws.plain).fishing_mortality.items():
        years = getattr(draws.model.spec.fishery.get(name), "years", None)
        has_fished = np.asarray(np.any(rates, axis=1))
        is_open = has_fished | axes.years_in(years if isinstance(years, Span) else Span("all"))
        histories[name] = FisheryHistory(axes.years, is_open, has_fished, last_row)
    return histories


def pattern_years(
    fisheries: Mapping[str, FisheryHistory], window: Mask, reopened: Collection[str]
) -> dict[str, Mask]:
    """By fishery, the years of the window whose mean F is its pattern.

    The fisheries that are open now share the years in which all of them were. One that opened
    lately may have taken over part of another's catch, which would otherwise count twice.
    """
    own = {name: window & one.is_open for name, one in fisheries.items()}
    running = [own[name] for name, one in fisheries.items() if not one.has_closed]
    shared = np.all([window, *(rows for rows in running if rows.any())], axis=0)
    return {
        name: own[name] & (name in reopened if one.has_closed else shared | ~shared.any())
        for name, one in fisheries.items()
    }
