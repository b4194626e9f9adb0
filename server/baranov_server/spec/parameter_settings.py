"""The `[parameters]` table: fixed values, starts, bounds, ties and priors."""

from typing import Any, Self

import autograd.numpy as np
from pydantic import PositiveInt, model_validator

from baranov_server.sdk import Array, Options, Prior

_PULL, _MARGIN = 1e-3, 1e-4


class ParameterSettings(Options):
    """Values are on the parameter's natural scale, as in the results."""

    fixed: float | None = None
    """Hold it at this value."""
    start: float | None = None
    """Begin the search here."""
    lower: float | None = None
    upper: float | None = None
    soft_bounds: bool = False
    """Add a faint pull away from `lower` and `upper`. It settles a parameter of which the data say
    almost nothing, so that the fit converges and the rest have errors."""
    prior: Prior | None = None
    phase: PositiveInt = 1
    """It is held at its start until those of earlier phases have been roughly estimated."""
    sample: bool = True
    """If false, the sampler holds it at its mode."""
    same_as: str | None = None
    """Tie it to another parameter."""
    offset: float = 0.0
    """With `same_as`: added on the scale of estimation, so a log ratio for a positive parameter."""

    @model_validator(mode="before")
    @classmethod
    def _table(cls, written: Any) -> Any:
        if isinstance(written, int | float):
            raise ValueError(f"write {{ fixed = {written} }} or {{ start = {written} }}")
        return written

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = self.model_fields_set
        for key, companions in (("fixed", set()), ("same_as", {"offset"})):
            if key in given and (others := given - companions - {key}):
                raise ValueError(f"`{key}` and `{min(others)}` cannot both apply")
        if "offset" in given and self.same_as is None:
            raise ValueError("`offset` needs `same_as`")
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise ValueError("`lower` must be below `upper`")
        if self.soft_bounds and None in (self.lower, self.upper):
            raise ValueError("`soft_bounds` needs `lower` and `upper`")
        return self

    def pull(self, value: Array) -> Array:
        """The term of `soft_bounds` in the objective. It is about zero midway between them."""
        assert self.lower is not None and self.upper is not None
        room = (value - self.lower + _MARGIN) * (self.upper - value + _MARGIN)
        return -_PULL * np.log(room / ((self.upper - self.lower) / 2) ** 2)
