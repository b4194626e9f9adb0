from dataclasses import dataclass, replace

import autograd.numpy as np
import numpy
from pydantic import PositiveFloat
from scipy.special import ndtr

from baranov_server.sdk import (
    Array,
    Distribution,
    Floats,
    Likelihood,
    Observations,
    Scope,
    Source,
    Span,
    default,
    log_normal_cdf,
)

_FAR = 50
"""Bounds this many times away from the totals are in percent, or in another unit."""


class Censored(Likelihood):
    """A yearly total that is known only to lie between bounds.

        likelihood = Phi(log(upper / predicted) / edge_sd) - Phi(log(lower / predicted) / edge_sd)

    A simulation keeps the bounds' ratio, and puts the true total anywhere between them.
    """

    name = "censored"

    lower: Source
    """The lower bound, by year."""
    upper: Source
    """The upper bound, by year."""
    relative: bool = False
    """Whether the bounds are multiples of the observation, rather than in its units."""
    edge_sd: PositiveFloat = 0.02
    """How soft the bounds are, on the log scale."""
    years: Span = default("all")
    """The years that are censored."""
    otherwise: Likelihood = default("lognormal")
    """The likelihood in the other years."""

    def state(self, scope: Scope, observed: Observations, log_predicted: Array) -> None:
        if observed.ages is not None:
            raise scope.error("only a yearly total can be censored between bounds", "likelihood")
        chosen = scope.years_in(self.years, onward=True)[observed.rows]
        if not chosen.all():
            self.otherwise.state(scope, observed.in_years(~chosen), log_predicted[~chosen])
        chosen &= numpy.isfinite(observed.values[:, 0])
        totals = observed.in_years(chosen)
        unit = totals.values if self.relative else 1
        lower = unit * scope.by_year(self.lower, gaps=True)[totals.rows, None]
        upper = unit * scope.by_year(self.upper, gaps=True)[totals.rows, None]
        if bad := totals.cells(~((lower > 0) & (upper > lower))):
            raise scope.error(f"{bad[0]} needs bounds with 0 < lower < upper", "likelihood")
        apart = np.maximum(lower / totals.values, totals.values / upper)[totals.values > 0]
        if len(apart) and np.median(apart) > _FAR:
            message = f"its bounds are usually {np.median(apart):,.0f} times away from its totals"
            scope.implausible(message, "likelihood")
        middle = replace(totals, values=numpy.sqrt(lower * upper), bounds=(lower, upper)).log()
        bounds = Interval(log_predicted[chosen], numpy.log(upper / lower) / 2, self.edge_sd)
        scope.observe(middle, bounds, part="bounds")


@dataclass(frozen=True)
class Interval(Distribution):
    """The distribution of the bounds' midpoint: `location`, plus a uniform and a normal error.

    `log_density` leaves out the constant -log(2 half_width), as the published models do.
    """

    location: Array
    half_width: Floats
    edge_sd: float

    def log_density(self, values: Array) -> Array:
        # Both terms are taken on the nearer tail, where their difference does not underflow.
        distance = values - self.location
        distance = np.where(distance > 0, distance, -distance)
        near = log_normal_cdf((self.half_width - distance) / self.edge_sd)
        far = log_normal_cdf((-self.half_width - distance) / self.edge_sd)
        return near + np.log(-np.expm1(far - near))

    def simulate(self, rng: numpy.random.Generator) -> Floats:
        spread = rng.uniform(-self.half_width, self.half_width)
        return numpy.asarray(rng.normal(self.location + spread, self.edge_sd))

    def probabilities(self, values: Floats) -> tuple[Floats, Floats]:
        def integral(edge: Floats) -> Floats:
            z = (values - self.location + edge) / self.edge_sd
            return numpy.asarray(z * ndtr(z) + numpy.exp(-(z**2) / 2) / numpy.sqrt(2 * numpy.pi))

        share = (integral(self.half_width) - integral(-self.half_width)) / (2 * self.half_width)
        return share * self.edge_sd, share * self.edge_sd
