"""A new kind of data, added from outside the server: tags recaptured from scanned catches."""

from dataclasses import dataclass

import autograd.numpy as np
import numpy
from autograd.scipy.special import gammaln
from scipy.special import betainc

from baranov_server.sdk import (
    PROPORTION,
    Array,
    Component,
    Distribution,
    Floats,
    Grouping,
    Observation,
    Scope,
    Source,
    Stock,
    hookimpl,
)


class TagRecapture(Observation):
    """Negative binomial counts of recaptured tags, as in SAM.

        mean = survival[type] released scanned / (1000 N[release year, age at release])
        variance = mean / phi[type]

    N is in thousands, and fish older than the last age count in it.
    """

    name = "tag_recapture"

    data: Source
    """Columns ReleaseY, RecaptureY, Yearclass, Nscan, R (released), r (recaptured) and Type."""

    def state(self, scope: Scope, stock: Stock) -> None:
        others = "ReleaseY", "Yearclass", "Nscan", "R", "Type"
        recaptured, columns = scope.observed_records(self.data, "r", "RecaptureY", *others)
        year, born, scanned, released, kind = (
            numpy.trunc(column).astype(int) for column in columns
        )
        age = numpy.minimum(year - born, scope.ages[-1])
        if not (numpy.isin(year, scope.years) & (age >= scope.ages[0])).all():
            raise scope.error("a release is outside the model's years or ages", "data")
        if (recaptured.values < 0).any() or (scanned * released <= 0).any():
            raise scope.error("r cannot be negative, and Nscan and R must be above zero", "data")

        kinds, index = numpy.unique(kind, return_inverse=True)
        by_type = Grouping(index, tuple(f"type {k}" for k in kinds))
        survival = scope.parameter("survival", 0.5, PROPORTION, by=by_type)
        phi = scope.parameter("phi", 0.5, PROPORTION, by=by_type)
        log_numbers = stock.by_age(stock.log_numbers)[year - scope.years[0], age - scope.ages[0]]
        log_mean = np.log(survival) + numpy.log(released * (scanned / 1000)) - log_numbers
        counts = NegativeBinomial(log_mean[:, None], phi[:, None])
        scope.observe(recaptured, counts)


@dataclass(frozen=True)
class NegativeBinomial(Distribution):
    location: Array
    """The log of the mean."""
    phi: Array

    @property
    def size(self) -> Array:
        return np.exp(self.location) * self.phi / (1 - self.phi)

    def log_density(self, values: Array) -> Array:
        ways = gammaln(values + self.size) - gammaln(self.size) - gammaln(values + 1)
        return ways + self.size * np.log(self.phi) + values * np.log1p(-self.phi)

    def expected(self) -> Floats:
        return np.exp(self.location)

    def simulate(self, rng: numpy.random.Generator) -> Floats:
        return rng.negative_binomial(self.size, self.phi).astype(float)

    def probabilities(self, values: Floats) -> tuple[Floats, Floats]:
        below = betainc(self.size, numpy.maximum(values, 1), self.phi) * (values > 0)
        return below, betainc(self.size, values + 1, self.phi)


@hookimpl
def baranov_components() -> list[type[Component]]:
    return [TagRecapture]
