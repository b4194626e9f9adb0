"""Future recruitment, by the fitted component, a curve fitted afterwards, or past years."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from baranov_server.advice.assessment.drawn_assessment import DrawnAssessment
from baranov_server.advice.assessment.noise import Noise
from baranov_server.advice.assessment.process_forecast import CohortReader, ProcessForecast
from baranov_server.advice.forecast.trajectory import Trajectory
from baranov_server.model.future.extended_processes import GraphInput
from baranov_server.sdk import Floats, Span
from baranov_server.spec.advice import FutureRecruitment

Recruiter = Callable[[int], Floats]
"""The log recruits of each draw in a year, which is counted from the model's first."""
_NOTABLE_EXCESS = 0.1


class NotYetError(LookupError):
    """Raised when a year's recruits depend on that year's SSB, which is not yet known."""


class RecruitmentForecast:
    """Draws future recruitment in the way that the spec's `FutureRecruitment` chooses."""

    def __init__(
        self,
        assessment: DrawnAssessment,
        choice: FutureRecruitment,
        horizon: int,
        averaged: Span,
        noise: Noise,
    ) -> None:
        self._assessment, self._choice = assessment, choice
        self._horizon, self._averaged, self._noise = horizon, averaged, noise

    def following(self, trajectory: Trajectory) -> Recruiter:
        """The recruiter for one trajectory, whose history it reads.

        The recruiter raises `NotYetError` if that history is too short.
        """
        choice = self._choice
        if not self._assessment.has_recruits:
            return lambda row: np.full(self._noise.count, -np.inf)
        self._assessment.draws.require("recruitment")
        if choice.resample is not None:
            recruiter = self._resampled(choice.resample)
        elif choice.mean_of is not None:
            recruiter = self._about_mean(choice.mean_of, _reader(trajectory))
        else:
            recruiter = self._stepped(_reader(trajectory))
        highest = np.full(self._noise.count, np.log(choice.maximum or np.inf))
        return lambda row: np.minimum(recruiter(row), highest)

    @cached_property
    def _processes(self) -> ProcessForecast:
        draws = self._assessment.recruitment_draws(self._choice.curve)
        return ProcessForecast(draws, ["recruitment"], self._horizon, self._averaged, self._noise)

    def _resampled(self, years: Span) -> Recruiter:
        estimates = self._assessment.estimates("recruitment", years)
        return lambda row: np.log(self._noise.resampled("recruits", row, estimates))

    def _about_mean(self, years: Span, cohorts: CohortReader) -> Recruiter:
        assessment, choice = self._assessment, self._choice
        average = (
            assessment.geometric_mean if choice.centre == "geometric_mean" else assessment.mean
        )
        centre = np.log(average("recruitment", years))
        sd = self._processes.recruitment_sd(cohorts) if choice.log_sd is None else choice.log_sd
        if self._noise.on and choice.centre == "mean":
            centre = centre - sd**2 / 2
        excess = np.expm1(np.median(sd) ** 2 / 2) * self._noise.on
        if excess > _NOTABLE_EXCESS and "centre" not in choice.model_fields_set:
            assessment.warn(
                f"`mean_of` makes the mean recruitment of {years} the future's median, so future "
                f"recruitment averages {excess:.0%} more than in those years. Set `centre` "
                'to "mean", "geometric_mean" or, to keep this, "mean_as_median".'
            )
        return lambda row: centre + sd * self._noise.normal("recruits", row)[:, 0]

    def _stepped(self, cohorts: CohortReader) -> Recruiter:
        processes = self._processes
        stepped = processes.log_recruits(cohorts)
        if self._noise.on or not processes.corrects_bias:
            return stepped
        # Without noise there is no bias to correct: recruits lie on the curve, as they do for MSY.
        return lambda row: stepped(row) + processes.recruitment_sd(cohorts) ** 2 / 2


def _reader(trajectory: Trajectory) -> CohortReader:
    def read(role: GraphInput) -> Floats:
        known = trajectory.history["ssb" if role.kind == "ssb" else "recruitment"]
        if role.position >= len(known):
            raise NotYetError
        return known[role.position] if role.kind == "ssb" else np.log(known[role.position])

    return read
