"""A run's draws, as reference points see them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from baranov_server.analyses.advice.draws import Draws, mean_of, normal_draws
from baranov_server.analyses.advice.onward import Onward
from baranov_server.analyses.fit import fit_model
from baranov_server.analyses.outcome import AnalysisError
from baranov_server.analyses.study import Fitted
from baranov_server.analyses.verdict import verdict_text
from baranov_server.model.blame import naming_the_component
from baranov_server.model.frame import LabelError
from baranov_server.model.recruitment_model import RecruitmentModel
from baranov_server.problems import suggestion
from baranov_server.sdk import Assessment, Cohorts, Floats, Integers, Point, Span, Stock


class Assessed(Assessment):
    def __init__(self, draws: Draws, seed: int, *, from_posterior: bool) -> None:
        self.draws, self.model, self.seed, self.from_posterior = (
            draws,
            draws.model,
            seed,
            from_posterior,
        )
        self.recruit_age = int(self.model.frame.ages[0])
        self.reasons: dict[str, str] = {}
        self._points: dict[str, Point] = {}
        self._curves: dict[str, Draws] = {}
        self._open: list[str] = []
        self._whole: tuple[Assessed, slice] | None = None

    def part(self, rows: slice) -> "Assessed":
        """Some of the draws, with noise of their own. Points and curves stay those of the whole."""
        seed = int(np.random.default_rng([self.seed, rows.start or 0]).integers(2**31))
        part = Assessed(self.draws.part(rows), seed, from_posterior=self.from_posterior)
        part._whole = self, rows
        return part

    def estimate(self, values: Floats) -> Floats:
        """From draws along the first axis."""
        return np.asarray(np.median(values, axis=0) if self.from_posterior else values[0])

    def _among(self, span: Span, years: Integers) -> np.ndarray:
        if not (chosen := self.model.frame.years_in(span, years)).any():
            raise LabelError(f"{span} holds none of the years {years[0]}-{years[-1]}")
        return chosen

    def series(self, quantity: str, years: Span) -> tuple[Integers, Floats]:
        own, values = self.draws.series(quantity)
        chosen = self._among(years, own)
        return own[chosen], values[:, chosen]

    def stock(self, biology_years: Span, fishing_years: Span, *, for_yield: bool = True) -> Stock:
        years, fished = self.model.frame.years, self.draws.fished
        if not fished.any():
            raise LabelError("no year has any fishing, so there is no pattern of F")
        biology = mean_of(self._among(biology_years, years))
        fishing = mean_of(np.isin(years, years[fished][self._among(fishing_years, years[fished])]))

        def averaged(stock: Stock) -> Stock:
            pattern = {name: fishing(rate) for name, rate in stock.fishing_mortality.items()}
            return replace(stock.map(biology), fishing_mortality=pattern)

        stock = self.draws.stock(averaged)
        for name, landed in stock.landed.items():
            if for_yield and (stock.lacks_catch_weights(name).any() or np.isnan(landed).any()):
                raise LabelError(
                    f"this needs `fishery.{name}.weights` and `landed` in the years {biology_years}"
                )
        return stock

    def curve_fit(self, name: str) -> Fitted:
        """`[curve.NAME]`, fitted to the estimates of SSB and recruitment."""
        if name not in self.model.spec.curve:
            raise LabelError(
                f"there is no section `curve.{name}`. {suggestion(name, self.model.spec.curve)}"
            )

        def fitted() -> Fitted:
            ssb, recruits = (self.estimate(self.draws.series(q)[1]) for q in ("ssb", "recruitment"))
            unfished = self.model.cohorts(self.draws.plain).unfished_ssb_per_recruit
            cohorts = Cohorts(
                log_recruits=np.log(recruits), ssb=ssb, unfished_ssb_per_recruit=unfished
            )
            fit = fit_model(RecruitmentModel(self.model, name, cohorts))
            if not fit.estimate.verdict.converged:
                verdict = verdict_text(fit).replace("recruitment.", f"curve.{name}.")
                raise AnalysisError(f"The curve `{name}` could not be fitted. {verdict}")
            return Fitted.of(fit)

        return self.draws.member.cached(f"curve {name}", fitted)

    def estimates(self, quantity: str, years: Span) -> Floats:
        """A series at its estimates, which a part takes from the whole."""
        whole = self if self._whole is None else self._whole[0]
        return whole.estimate(whole.series(quantity, years)[1])

    def recruitment_draws(self, name: str | None) -> Draws:
        if name is not None and self._whole is not None:
            return self._whole[0].recruitment_draws(name).part(self._whole[1])
        if name is not None and name not in self._curves:
            rng = np.random.default_rng([self.seed, *name.encode()])
            self._curves[name] = normal_draws(self.curve_fit(name), self.draws.count, rng)
        return self.draws if name is None else self._curves[name]

    def curve(self, name: str | None) -> Callable[[Floats], Floats]:
        onward = Onward(self.recruitment_draws(name), 1, Span("last 3"), ["recruitment"], None)
        if not onward.has_curve:
            raise LabelError(
                "that recruitment has no stock-recruit curve. Name a `[curve.NAME]` that has"
            )
        return onward.curve

    def point(self, name: str) -> Point:
        sections = self.model.spec.reference_point
        own, _, companion = (name, "", "") if name in sections else name.rpartition(".")
        if own not in sections:
            raise LabelError(f"there is no reference point `{name}`. {suggestion(name, sections)}")
        if own in self._open:
            raise LabelError(f"`{own}` is defined by way of itself")
        if own not in self._points:
            self._open.append(own)
            context = self.model.context
            with (
                naming_the_component(context, self.model.registry),
                context.blaming(sections[own], own),
                np.errstate(all="ignore"),
            ):
                self._points[own] = sections[own].compute(self)
            self._open.pop()
        point = self._points[own]
        if companion and companion not in point.companions:
            raise LabelError(
                f"`{own}` has no `{companion}`. {suggestion(companion, point.companions)}"
            )
        point = Point(companion, point.companions[companion]) if companion else point
        return replace(point, values=np.broadcast_to(point.values, self.draws.count))

    def level(self, name: str, quantity: str) -> Floats:
        """A reference point that must be a level of this quantity."""
        if self._whole is not None:
            return self._whole[0].level(name, quantity)[self._whole[1]]
        if (point := self.point(name)).quantity != quantity:
            raise LabelError(
                f"`{name}` is a level of {point.quantity}, but one of {quantity} is needed"
            )
        if np.isnan(point.values).mean() > 0.5:
            raise LabelError(
                f"`{name}` does not exist: {self.reasons.get(name, 'see its warning')}"
            )
        # Where it is missing in a few draws, of which its own warning tells, its median stands in.
        return np.where(np.isnan(point.values), np.nanmedian(point.values), point.values)

    def explain(self, why: str) -> None:
        self.reasons[self._open[-1]] = why
