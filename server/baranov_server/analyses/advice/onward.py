"""The fitted processes stepped forward, for all draws at once."""

from collections.abc import Callable, Collection
from functools import cached_property
from typing import Any

import numpy as np

from baranov_server.analyses.advice.draws import Draws, extrapolated
from baranov_server.engine.lanes import Lanes
from baranov_server.model.future import Future
from baranov_server.model.steps import UnsupportedError
from baranov_server.sdk import Floats, Span, StockRecruit


class NotYetError(LookupError):
    """This year's recruits depend on this year's SSB."""


class Onward:
    """`seed` fixes the noise, which is then the same for every option; None switches it off."""

    def __init__(
        self, draws: Draws, horizon: int, averaged: Span, wanted: Collection[str], seed: int | None
    ) -> None:
        self._draws, self._seed, self._setting = draws, seed, (horizon, averaged, wanted)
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
        return np.exp(self._log_curve(ssb) + self.curve_shift)

    def _log_curve(self, ssb: Floats) -> Floats:
        return self.lanes(lambda kind, row: ssb).get(self.future.outputs["recruitment"])[:, 0]

    @cached_property
    def curve_shift(self) -> Floats:
        """What to add to each draw's log curve, to give it the delta method's height amid the data.

        The data fix that height well, along a bent ridge of the curve's parameters. Normal draws
        leave the ridge, nearly all on one side, and would bias recruitment.
        """
        model, curve = self._draws.model, self._draws.model.spec.recruitment
        if not (self._draws.linear and isinstance(curve, StockRecruit)):
            return np.zeros(1)
        ssb = model.cohorts(self._draws.plain).ssb
        followed = model.frame.years_in(curve.years, model.frame.years)[: len(ssb)]
        middle, count = np.median(ssb[followed]), self._draws.count
        near = Onward(self._draws.nudged(), *self._setting, None)
        height = extrapolated(near._log_curve(np.full(count + 1, middle)))
        return height - self._log_curve(np.full(count, middle))
