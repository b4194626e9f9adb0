"""Random numbers that depend only on what they are for, so that every option shares them."""

from dataclasses import dataclass

import numpy as np

from baranov_server.sdk import Floats


def stream(seed: int, purpose: str, number: int = 0) -> np.random.Generator:
    """A random generator that depends only on the seed, the purpose and the number."""
    return np.random.default_rng([seed, number, *purpose.encode()])


@dataclass(frozen=True)
class Noise:
    """The random numbers of a forecast, for all draws. They can be switched off."""

    seed: int
    count: int
    """The number of draws."""
    on: bool = True

    def normal(self, purpose: str, number: int, width: int = 1) -> Floats:
        """Standard normal, draw by `width`; zero if the noise is off."""
        if not self.on:
            return np.zeros((self.count, width))
        return stream(self.seed, purpose, number).standard_normal((width, self.count)).T

    def resampled(self, purpose: str, number: int, values: Floats) -> Floats:
        """One of the values for each draw; their mean if the noise is off."""
        if not self.on:
            return np.full(self.count, values.mean())
        return stream(self.seed, purpose, number).choice(values, self.count)
