"""Future recruitment, by the fitted component, a curve fitted afterwards, or past years."""

from collections.abc import Callable
from typing import Any

import numpy as np

from baranov_server.analyses.advice.assessed import Assessed
from baranov_server.analyses.advice.environment import Environment
from baranov_server.analyses.advice.onward import NotYetError, Onward
from baranov_server.model.advice_spec import Conditions, FutureRecruitment
from baranov_server.sdk import Floats, StockRecruit

History = dict[str, list[Floats]]
"""For each quantity, each year's draws, from the model's first year on."""
Recruiter = Callable[[int], Floats]
"""The log recruits in a row of the years."""


class Recruits:
    def __init__(
        self,
        assessed: Assessed,
        conditions: Conditions,
        choice: FutureRecruitment,
        environment: Environment,
    ) -> None:
        self._choice, self._environment, self._noise = choice, environment, conditions.noise
        self._count = assessed.draws.count
        if past := choice.mean_of or choice.resample:
            self._past = assessed.series("recruitment", past)[1]
            self._estimates = assessed.estimates("recruitment", past)
        if choice.resample is None and choice.log_sd is None:
            draws = assessed.recruitment_draws(choice.curve)
            seed = assessed.seed + 1 if conditions.noise else None
            self._onward = Onward(
                draws, environment.horizon, conditions.biology_years, ["recruitment"], seed
            )
            curve = draws.model.spec.recruitment
            lag = assessed.recruit_age if getattr(curve, "lag", None) is None else curve.lag  # type: ignore[attr-defined]
            self._lag = lag if isinstance(curve, StockRecruit) else None

    def following(self, history: History) -> Recruiter:
        """For one option, whose history it reads. It raises `NotYetError` if that is too short."""
        choice = self._choice
        highest = np.log(choice.maximum or np.inf)
        draw = (
            self._resampled
            if choice.resample
            else self._about_mean(history)
            if choice.mean_of
            else self._stepped(history)
        )
        return lambda row: np.minimum(draw(row), highest) + np.zeros(self._count)

    def _resampled(self, row: int) -> Floats:
        if not self._noise:
            return np.array([np.log(self._estimates.mean())])
        return np.asarray(
            np.log(self._environment.rng(2, row).choice(self._estimates, self._count))
        )

    def _about_mean(self, history: History) -> Recruiter:
        sd: Any = self._choice.log_sd
        if sd is None:
            future = self._onward.future
            first = int(future.log_recruits[self._environment.last_row + 1])
            sd = self._onward.lanes(_reader(history)).get(np.array([future.steps.sd[first]]))[:, 0]
        mean = np.log(self._past.mean(axis=1))
        return lambda row: mean + sd * self._environment.noise(2, row)[:, 0]

    def _stepped(self, history: History) -> Recruiter:
        onward, read = self._onward, _reader(history)
        if not self._noise and self._lag is not None:
            lag = self._lag
            return lambda row: np.log(onward.curve(read("ssb", max(row - lag, 0))))
        lanes = onward.lanes(read)
        return lambda row: (
            lanes.get(onward.future.log_recruits[row : row + 1])[:, 0] + onward.curve_shift
        )


def _reader(history: History) -> Callable[[str, int], Floats]:
    def read(kind: str, row: int) -> Floats:
        known = history["ssb" if kind == "ssb" else "recruitment"]
        if row >= len(known):
            raise NotYetError
        return known[row] if kind == "ssb" else np.log(known[row])

    return read
