"""The fitted processes stepped forward, for all draws at once."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from baranov_server.analyses.advice.draws import Draws
from baranov_server.engine.lanes import Lanes
from baranov_server.model.future import Future
from baranov_server.model.steps import UnsupportedError
from baranov_server.sdk import Floats, Span


class NotYetError(LookupError):
    """This year's recruits depend on this year's SSB."""


class Onward:
    """`seed` fixes the noise, which is then the same for every option; None switches it off."""

    def __init__(
        self, draws: Draws, horizon: int, averaged: Span, wanted: Collection[str], seed: int | None
    ) -> None:
        self._draws, self._seed = draws, seed
        self.future = draws.member.cached(
            f"future {horizon} {averaged} {sorted(wanted)}",
            lambda: Future(draws.model, draws.plain, horizon, averaged, wanted),
        )
        model, n_fixed = draws.model, len(draws.member.fixed)
        self._known = dict(
            zip(map(str, model.random.elements), draws.effects.T[n_fixed:], strict=True)
        )
        self._known |= dict(
            zip((p.name for p in model.parameters.all), draws.parameters().T, strict=True)
        )
        self._noise: dict[int, Floats] = {}
        if "recruitment" in wanted:
            with np.errstate(all="ignore"):
                self._unfished = draws.evaluate(
                    [model.cohorts(draws.run).unfished_ssb_per_recruit]
                )[0]
        self._lanes = self.lanes(lambda kind, row: None)

    def lanes(self, cohort: Callable[[str, int], Any]) -> Lanes:
        """`cohort` gives "log_recruits" or "ssb" in a row of the years, or "spawners"."""
        return Lanes(self.future.graph, self.future.steps.feedback, self.source(cohort))

    def source(self, cohort: Callable[[str, int], Any]) -> Callable[[int], Any]:
        def source(node: int) -> Any:
            kind, which = self.future.inputs[node]
            if kind == "unknown" and which in self._known:
                return np.ascontiguousarray(self._known[which])
            if kind in ("unknown", "unstated"):
                raise UnsupportedError(f"no process says how {which} goes on after the last year")
            if kind == "noise":
                return self._drawn(which)
            return self._unfished if kind == "unfished" else cohort(kind, which)

        return source

    def _drawn(self, number: int) -> Any:
        if self._seed is not None and number not in self._noise:
            self._noise[number] = np.random.default_rng([self._seed, number]).standard_normal(
                self._draws.count
            )
        return self._noise.get(number, 0.0)

    def rate(self, section: str, row: int) -> Floats:
        """M or a fishery's F in a row of the years, draw by age."""
        return self._lanes.get(self.future.outputs[section][row])

    @property
    def has_curve(self) -> bool:
        return "recruitment" in self.future.outputs

    def curve(self, ssb: Floats) -> Floats:
        """Recruitment from the stock-recruit curve, without noise or bias correction."""
        return np.exp(
            self.lanes(lambda kind, row: ssb).get(self.future.outputs["recruitment"])[:, 0]
        )
