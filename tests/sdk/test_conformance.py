"""The conformance check passes what is right, and catches each kind of fault."""

from dataclasses import dataclass
from typing import ClassVar

import autograd.numpy as np
import numpy
import pytest
from autograd.extend import defvjp, primitive

from baranov_server.model.blame import PluginError
from baranov_server.sdk import POSITIVE, Distribution, Likelihood, NaturalMortality, Normal
from baranov_server.sdk.conformance import ConformanceError, check


def mortality(rate_of):
    class Trial(NaturalMortality):
        """M is a function of one parameter."""

        name = "trial"

        def rate(self, scope):
            return rate_of(scope.parameter("m", 0.2, POSITIVE)) * np.ones((len(scope.years), 6))

    return Trial


def likelihood(distribution, **declared):
    class Trial(Likelihood):
        """The logs follow a distribution."""

        name = "trial"
        unsupported: ClassVar = declared

        def state(self, scope, observed, log_predicted):
            sd = scope.parameter("sd", 0.4, POSITIVE)
            scope.observe(observed.log(), distribution(log_predicted, sd))

    return Trial


def sine(slope):
    function = primitive(lambda x: numpy.sin(x))
    defvjp(function, lambda answer, x: lambda g: g * slope(x))
    return function


def test_a_primitive_with_the_right_derivative_passes():
    check(mortality(sine(np.cos)))


def test_a_wrong_derivative_is_caught():
    with pytest.raises(ConformanceError, match=r"first derivatives in `natural_mortality\.m`"):
        check(mortality(sine(lambda x: 1.01 * np.cos(x))))


def test_a_wrong_second_derivative_is_caught():
    cosine = primitive(lambda x: numpy.cos(x))
    defvjp(cosine, lambda answer, x: lambda g: g * np.sin(x))
    with pytest.raises(ConformanceError, match="second derivatives"):
        check(mortality(sine(cosine)))


@pytest.mark.parametrize("rate_of", [lambda m: m if m < 1 else 1.0, lambda m: max(m, 0.1)])
def test_a_branch_on_a_parameter_names_the_component(rate_of):
    place = r"natural_mortality: the component `trial` .* test_conformance\.py, line \d+"
    with pytest.raises(PluginError, match=f"{place}: a Python branch"):
        check(mortality(rate_of))


def test_a_value_that_escapes_the_tape_names_the_component():
    with pytest.raises(PluginError, match="`trial`"):
        check(mortality(lambda m: getattr(m, "_value", m)))


def test_a_component_that_cannot_lose_a_year_is_caught():
    class Rigid(NaturalMortality):
        """M for exactly 25 years."""

        name = "rigid"

        def rate(self, scope):
            return np.full((25, 6), 0.2)

    with pytest.raises(ConformanceError, match="last year is peeled off"):
        check(Rigid)


@pytest.mark.parametrize(("bias", "spread"), [(0.1, 1), (0, 1.1), (0, 0.9)])
def test_a_wrong_simulation_is_caught(bias, spread):
    class Wrong(Normal):
        def simulate(self, rng):
            return rng.normal(self.location + bias * self.sd, spread * self.sd)

    with pytest.raises(ConformanceError, match=r"`survey\.trawl` does not simulate from its own"):
        check(likelihood(Wrong))


def test_wrong_probabilities_are_caught():
    class Wrong(Normal):
        def probabilities(self, values):
            return Normal(self.location, 1.3 * self.sd).probabilities(values)

    with pytest.raises(ConformanceError, match="residuals of"):
        check(likelihood(Wrong))


@dataclass(frozen=True)
class DensityOnly(Distribution):
    location: object
    sd: object

    def log_density(self, values):
        return -np.log(self.sd) - 3 * np.log1p(((values - self.location) / self.sd) ** 2 / 5)


def test_what_is_lacking_must_be_declared():
    with pytest.raises(ConformanceError, match=r"has no `simulate`\. Add it, or declare"):
        check(likelihood(DensityOnly))
    with pytest.raises(ConformanceError, match=r"has no `probabilities`\. Add it, or declare"):
        check(likelihood(DensityOnly, simulation="none was written"))
    check(likelihood(DensityOnly, simulation="none was written", residuals="nor were these"))
