"""Step the stock forward, year by year, under several policies that share their random numbers."""

import functools
from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np

from baranov_server.advice.assessment.drawn_assessment import DrawnAssessment
from baranov_server.advice.assessment.noise import Noise
from baranov_server.advice.forecast.future_stock import FutureStock
from baranov_server.advice.forecast.recruitment import NotYetError, Recruiter, RecruitmentForecast
from baranov_server.advice.forecast.targets import TargetSolver, YearTarget
from baranov_server.advice.forecast.trajectory import Trajectory
from baranov_server.fitting.tasks import AnalysisError
from baranov_server.model.axes import LabelError
from baranov_server.model.blame import naming_the_component
from baranov_server.sdk import Floats, Stock
from baranov_server.spec.advice import Conditions, FutureMortality, FutureRecruitment, Target

Name = TypeVar("Name")
Policy = Callable[[int, Trajectory, Stock], Stock]
"""From the year, the past and the stock with its pattern of F, the stock as it is fished."""


class Projector:
    """Steps one run's draws from the model's last year into the future, under given policies.

    The model's last year keeps its fitted F, unless it has none or `interim` gives another.
    """

    def __init__(
        self,
        assessment: DrawnAssessment,
        conditions: Conditions,
        mortality: FutureMortality,
        recruitment: FutureRecruitment,
        *,
        for_yield: bool = True,
    ) -> None:
        self.assessment, self.conditions = assessment, conditions
        first = int(assessment.model.axes.years[-1])
        last = conditions.final_year(first)
        assessment.model.inputs.tables.limits.check("years", last - first, key="last_year")
        self.first_choice = _first_choice(assessment, conditions)
        """The first year of the policies."""
        if last < (earliest := max(first + 1, self.first_choice)):
            raise LabelError(f"`last_year` must be {earliest} or later")
        self.years = np.arange(first, last + 1)
        self.noise = Noise(assessment.seed, assessment.draws.count, conditions.noise)
        self._future_stock = FutureStock(
            assessment, conditions, mortality, last - first, self.noise, for_yield=for_yield
        )
        self._recruits = RecruitmentForecast(
            assessment, recruitment, last - first, conditions.biology_years, self.noise
        )
        self.solver = TargetSolver(conditions, self._future_stock.last_with_future_pattern())
        last_fished = int(assessment.model.axes.years[assessment.draws.fished][-1])
        if for_yield and last_fished < first - 1:
            assessment.warn(
                f"There has been no fishing since {last_fished}. The advice reopens the fishery "
                f"from {self.first_choice}, with its pattern of F from before the closure."
            )

    def meeting(self, target: Target) -> Policy:
        """The policy that fishes to meet this target each year.

        A list of amounts begins in the first year of the policies.
        """

        def policy(year: int, trajectory: Trajectory, pattern: Stock) -> Stock:
            amount = target.amounts[np.clip(year - self.first_choice, 0, len(target.amounts) - 1)]
            if isinstance(amount, str):
                amounts = self.assessment.level(amount, target.quantity)
            else:
                amounts = np.array([amount])
            aim = YearTarget(target.kind, amounts, by_median=target.met_by == "median")
            fished = self.solver.fish(pattern, aim)
            trajectory.short[year] = self.solver.fall_short(fished, pattern, aim)
            if aim.kind == "catch" and not aim.by_median:
                trajectory.catch_asked[year] = np.broadcast_to(amounts, self.noise.count)
            return fished

        return policy

    def run(
        self, policies: Mapping[Name, Policy], *, keep_stocks: bool = False
    ) -> dict[Name, Trajectory]:
        """The trajectory under each policy. With `keep_stocks` it holds every year's stock."""
        trajectories = {
            name: Trajectory.before_last_year(self.assessment.draws) for name in policies
        }
        recruiters = {
            name: self._recruits.following(trajectory) for name, trajectory in trajectories.items()
        }
        assessment, model = self.assessment, self.assessment.model
        with np.errstate(all="ignore"), naming_the_component(model.context, model.registry):
            for row, year in enumerate(self.years.tolist(), self._future_stock.last_row):
                advance = self._step_into(row)
                for name, trajectory in trajectories.items():
                    fish = functools.partial(self._in_force(year, policies[name]), year, trajectory)
                    trajectory.add(
                        advance(trajectory, recruiters[name], fish), keep_earlier=keep_stocks
                    )
                    if year == self.years[0] and assessment.has_recruits:
                        # The fit's own, which has not been scaled with the numbers to the SSB.
                        last_recruits = assessment.draws.series("recruitment")[1][:, -1]
                        trajectory.history["recruitment"][-1] = last_recruits
                    _check_finite(trajectory, year)
        return trajectories

    def _in_force(self, year: int, chosen: Policy) -> Policy:
        if year in self.conditions.interim:
            return self.meeting(self.conditions.interim[year])
        if year < self.first_choice:
            return lambda year, trajectory, pattern: self._future_stock.last
        return chosen

    def _step_into(
        self, row: int
    ) -> Callable[[Trajectory, Recruiter, Callable[[Stock], Stock]], Stock]:
        """A function that advances a trajectory into this year and fishes it.

        The year's biology and survival noise are made once, for all trajectories.
        """
        future_stock = self._future_stock
        if row == future_stock.last_row:
            return lambda trajectory, recruiter, fish: fish(future_stock.last_with_future_pattern())
        coming, noise = future_stock.year(row), None
        if coming.has_noise:
            noise = self.noise.normal("survival", row, len(coming.ages))

        def advance(
            trajectory: Trajectory, recruiter: Recruiter, fish: Callable[[Stock], Stock]
        ) -> Stock:
            before = trajectory.stocks[-1]

            def with_recruits(log_recruits: Floats) -> Stock:
                return fish(before.next_year(coming, log_recruits, noise))

            try:
                log_recruits = recruiter(row)
            except NotYetError:
                # Recruits of age 0 come from this year's SSB, in which last year's stand for them.
                trajectory.history["ssb"].append(with_recruits(before.log_recruits).ssb)
                log_recruits = recruiter(row)
                trajectory.history["ssb"].pop()
            return with_recruits(log_recruits)

        return advance


def _first_choice(assessment: DrawnAssessment, conditions: Conditions) -> int:
    last_fitted = int(assessment.model.axes.years[-1])
    first_open = assessment.draws.first_open_year
    interim = sorted(conditions.interim)
    if not interim:
        return first_open
    if interim[0] not in (last_fitted, first_open) or interim[-1] - interim[0] >= len(interim):
        starts = " or ".join(map(str, sorted({last_fitted, first_open})))
        raise LabelError(f"`interim` must begin in {starts}, and run without gaps")
    return interim[-1] + 1


def _check_finite(trajectory: Trajectory, year: int) -> None:
    """Raise an error if a quantity of the latest year is not finite in some draw.

    A NaN would count as "no" in every event, and leave no trace in the probabilities.
    """
    for quantity, history in trajectory.history.items():
        if share := np.mean(~np.isfinite(history[-1])):
            raise AnalysisError(
                f"The projected {quantity} of {year} is not finite in {share:.1%} of draws. "
                "A parameter of the stock or of F may be loosely estimated: look at their "
                "limits. Fix it or give it a prior, or hold that process in the future."
            )
