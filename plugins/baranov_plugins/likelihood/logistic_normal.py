from dataclasses import dataclass, replace

import autograd.numpy as np
import numpy
from autograd.scipy.special import logsumexp

from baranov_plugins.likelihood.zeros import LogScaleLikelihood
from baranov_server.sdk import (
    POSITIVE,
    Array,
    Conditionals,
    Correlation,
    Distribution,
    Floats,
    Groups,
    Normal,
    Observations,
    Scope,
    default,
)


class LogisticNormal(LogScaleLikelihood):
    """The proportions at age are additive logistic normal, and their total is lognormal.

        log(X[a] / X[last]) = log(predicted[a] / predicted[last]) + N(0, sd[a]^2)
        log(sum of X) = log(sum of predicted) + N(0, total_sd^2)

    In an `age_composition` only the first line applies.
    """

    name = "logistic_normal"

    sd_groups: Groups = default("all")
    """Ages, up to the last but one, that share an SD."""
    correlation: Correlation = default("independent")
    """Of the log ratios."""

    def state(self, scope: Scope, observed: Observations, log_predicted: Array) -> None:
        sd, correlation = self._errors(scope, observed)
        total_sd = scope.parameter("total_sd", 0.4, POSITIVE)
        distribution = RatiosAndTotal(log_predicted, sd, correlation, total_sd)
        scope.observe(self.logs(scope, observed)[0], distribution)

    def state_proportions(self, scope: Scope, observed: Observations, log_predicted: Array) -> None:
        sd, correlation = self._errors(scope, observed)
        logs = self.logs(scope, self.rescaled(observed))[0]
        last, expected = logs.values[:, -1:], _split(log_predicted)[0]
        ratios = logs.values[:, :-1] - last
        if (lacking := numpy.isnan(last[:, 0]) & numpy.isfinite(logs.values).any(axis=1)).any():
            # The other ages still tell of their own ratios, so the last one's level is left free.
            own = logs.values[lacking, :-1]
            ratios[lacking] = own - numpy.nanmax(own, axis=1, keepdims=True)
            level = scope.random_effect("last_age", 0.0, years=logs.years[lacking])
            expected = expected + np.dot(numpy.eye(len(lacking))[:, lacking], level)
        sexes = logs.sexes and logs.sexes[:-1]
        ages = numpy.asarray(logs.ages)[:-1]
        logits = replace(
            logs, values=ratios, ages=ages, sexes=sexes, plus_group=False, scale="logit"
        )
        scope.observe(logits, Normal(expected, sd, correlation))

    def _errors(self, scope: Scope, observed: Observations) -> tuple[Array, Conditionals | None]:
        """The SDs and the correlation of the log ratios."""
        if observed.ages is None or len(observed.ages) < 2 or self.zeros == "censor":
            raise scope.error("this needs two ages or more, and cannot censor zeros", "likelihood")
        ages = observed.ages[:-1]
        sd = scope.parameter("sd", 0.4, POSITIVE, by=scope.age_groups(self.sd_groups, ages))
        return sd, self.correlation.conditionals(scope, ages, observed.years)


@dataclass(frozen=True)
class RatiosAndTotal(Distribution):
    """The distribution of log numbers at age, by way of their log ratios and log total.

    The map to those has a Jacobian of 1.
    """

    location: Array
    sd: Array
    correlation: Conditionals | None
    total_sd: Array

    @property
    def independent(self) -> bool:
        return False

    def factorised(self, values: Array) -> tuple[Array, Normal]:
        (ratios, total), (expected, expected_total) = _split(values), _split(self.location)
        _, given = Normal(expected, self.sd, self.correlation).factorised(ratios)
        sd = [given.sd + np.zeros(ratios.shape), self.total_sd + np.zeros(total.shape)]
        terms = Normal(np.hstack([given.location, expected_total]), np.hstack(sd))
        return np.hstack([ratios, total]), terms

    def log_density(self, values: Array) -> Array:
        transformed, terms = self.factorised(values)
        return terms.log_density(transformed)

    def simulate(self, rng: numpy.random.Generator) -> Floats:
        ratios, total = _split(self.location)
        drawn = numpy.pad(Normal(ratios, self.sd, self.correlation).simulate(rng), ((0, 0), (0, 1)))
        return numpy.asarray(drawn - _split(drawn)[1] + Normal(total, self.total_sd).simulate(rng))


def _split(logs: Array) -> tuple[Array, Array]:
    return logs[:, :-1] - logs[:, -1:], logsumexp(logs, axis=1, keepdims=True)
