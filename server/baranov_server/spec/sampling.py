"""The sections of a spec that say how to sample it."""

from pydantic import Field, PositiveFloat

from baranov_server.sdk import Options, default


class Sampling(Options):
    """The section `[sampling]`. Where a spec has it, advice comes from the posterior."""

    chains: int = Field(default=4, ge=2, le=64)
    draws: int = Field(default=1000, ge=20)
    """From each chain. Unless this is given, chains that mix slowly run on and are thinned."""
    warmup: int = Field(default=500, ge=20, le=100_000)
    target_accept: float = Field(default=0.8, gt=0.5, lt=1)
    """Raise it against divergences."""


class Ensemble(Options):
    """The section `[ensemble]`: runs that are fitted and sampled one by one, and pooled."""

    runs: tuple[str, ...] | None = Field(default=None, min_length=1)
    """By default the points of `[grid]` if there is one, and otherwise `base` and all runs."""
    weights: dict[str, PositiveFloat] = default({})
    """By run; 1 for any that is not listed."""
