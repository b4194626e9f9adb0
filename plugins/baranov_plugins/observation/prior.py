import math
from collections.abc import Mapping
from typing import ClassVar, Literal

import autograd.numpy as np

from baranov_plugins.observation.fleet import require_fish
from baranov_server.sdk import Array, Normal, Observation, Scope, Source, Span, Stock


class Prior(Observation):
    """Normal priors on a derived quantity in some years, such as mean F from a tagging study.

    X[y] ~ N(mean[y], sd[y]^2)
    """

    name = "prior"
    unsupported: ClassVar[Mapping[str, str]] = {
        "simulation": "a prior is a belief, and stays as it is while the data are drawn",
        "residuals": "a prior is not an observation",
    }

    of: Literal["ssb", "recruitment", "fbar", "mbar"]
    """X."""
    ages: Span | None = None
    """The ages of an unweighted mean F or M. Without them, `fbar` is the population's own."""
    mean: Source
    """By year, such as { years = { 1986 = 0.87 } }. A year without one has no prior."""
    sd: Source
    """By year."""
    log: bool = False
    """Whether `mean` and `sd` are those of the logarithm."""

    def state(self, scope: Scope, stock: Stock) -> None:
        mean = scope.by_year(self.mean, low=-math.inf, gaps=True)
        sd = scope.by_year(self.sd, low=1e-12, gaps=True)
        given = np.isfinite(mean) & scope.years_in(Span("all"))  # never the years that a loop adds
        if np.any(np.isnan(sd[given])):
            raise scope.error("a year that has a mean needs an SD", "sd")
        if not given.any():
            scope.warn("none of its years is in the model, so the prior was left out.")
        values = self._series(scope, stock)[given]
        scope.prior(self.of, np.log(values) if self.log else values, Normal(mean[given], sd[given]))

    def _series(self, scope: Scope, stock: Stock) -> Array:
        if self.of in ("recruitment", "mbar"):
            require_fish(scope, stock, "of")
        if self.of in ("fbar", "mbar") and self.ages is not None:
            rate = stock.total_fishing if self.of == "fbar" else stock.natural_mortality
            return np.mean(rate[:, scope.ages_in(self.ages)[stock.ages - scope.ages[0]]], axis=1)
        if self.of == "mbar" or self.ages is not None:
            raise scope.error("`mbar` needs ages, `fbar` may have them, and the others not", "ages")
        recruits = np.exp(stock.log_recruits)
        return {"ssb": stock.ssb, "fbar": stock.fbar, "recruitment": recruits}[self.of]
