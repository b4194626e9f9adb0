from typing import Literal

import autograd.numpy as np
from pydantic import PositiveFloat

from baranov_server.sdk import Normal, Observation, Scope, Span, Stock


class Prior(Observation):
    """A normal prior on a derived quantity, such as mean F from a tagging study.

    mean over the years of X ~ N(mean, sd^2)
    """

    name = "prior"

    of: Literal["ssb", "recruitment", "fbar", "mbar"]
    """X."""
    years: Span
    ages: Span | None = None
    """The ages of an unweighted mean F or M. Without them, `fbar` is the population's own."""
    mean: float
    sd: PositiveFloat
    log: bool = False
    """Whether `mean` and `sd` are those of the logarithm."""

    def state(self, scope: Scope, stock: Stock) -> None:
        if self.of in ("fbar", "mbar") and self.ages is not None:
            fishing = sum(stock.fishing_mortality.values())
            rate = fishing if self.of == "fbar" else stock.natural_mortality
            series = np.mean(rate[:, scope.ages_in(self.ages)], axis=1)  # type: ignore[index]
        elif self.of == "mbar" or self.ages is not None:
            raise scope.error("`mbar` needs ages, `fbar` may have them, and the others not", "ages")
        else:
            recruits = np.exp(stock.log_numbers[:, 0])
            series = {"ssb": stock.ssb, "fbar": stock.fbar, "recruitment": recruits}[self.of]
        if not (years := scope.years_in(self.years)).any():
            return scope.warn("its years were peeled away, so the prior was left out.")
        value = np.mean(series[years])
        return scope.prior(
            self.of, np.log(value) if self.log else value, Normal(self.mean, self.sd)
        )
