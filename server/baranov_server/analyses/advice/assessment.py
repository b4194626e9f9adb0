"""One run's draws, as reference points and projections see them."""

from collections.abc import Callable
from dataclasses import replace

import autograd.numpy as anp
import numpy as np

from baranov_server.analyses.advice.curve_fit import fit_curve
from baranov_server.analyses.advice.draws import Draws, normal_draws, posterior_draws
from baranov_server.analyses.advice.noise import stream
from baranov_server.analyses.advice.onward import Onward
from baranov_server.analyses.study import Fitted
from baranov_server.model.blame import naming_the_component
from baranov_server.model.frame import LabelError
from baranov_server.problems import suggestion
from baranov_server.sdk import Array, Assessment, Floats, Integers, Mask, Point, Span, Stock
from baranov_server.sdk.labels import describe


class DrawnAssessment(Assessment):
    """Estimates are medians of the draws, or `at_mode` the first draw."""

    def __init__(self, draws: Draws, seed: int, *, at_mode: bool) -> None:
        self.draws, self.model, self.seed, self.at_mode = draws, draws.model, seed, at_mode
        self.recruit_age = int(self.model.frame.ages[0])
        self.reasons: dict[str, str] = {}
        """By reference point, why it may not exist."""
        self._points: dict[str, Point] = {}
        self._being_computed: list[str] = []
        self._curve_draws: dict[str, Draws] = {}
        self._mean_stocks: dict[tuple[str, str], Stock] = {}

    def series(self, quantity: str, years: Span) -> tuple[Integers, Floats]:
        own, values = self.draws.series(quantity)
        chosen = self._estimated_in(quantity, years)
        return own[chosen], values[:, chosen]

    def mean(self, quantity: str, years: Span) -> Floats:
        return self.draws.mean(quantity, self._estimated_in(quantity, years))

    def estimates(self, quantity: str, years: Span) -> Floats:
        """By year. Medians are of the run's whole posterior, however few draws are in use."""
        if self.at_mode:
            return np.asarray(self.series(quantity, years)[1][0])
        member = self.draws.member
        (whole,) = member.cached("posterior", lambda: posterior_draws([member]))
        values = whole.series(quantity)[1]
        return np.asarray(np.median(values[:, self._estimated_in(quantity, years)], axis=0))

    def _estimated_in(self, quantity: str, span: Span) -> Mask:
        """Among the years of a series. "last 3" counts only those that have an estimate."""
        years = self.draws.series(quantity)[0]
        estimated = years[self.draws.estimated(quantity)]
        if not (chosen := self.model.frame.years_in(span, estimated)).any():
            raise LabelError(
                f"{span} holds none of the years in which {quantity} is estimated "
                f"({describe(estimated) or 'there are none'})"
            )
        return np.isin(years, estimated[chosen])

    def stock(self, biology_years: Span, fishing_years: Span, *, for_yield: bool = True) -> Stock:
        key = str(biology_years), str(fishing_years)
        if key not in self._mean_stocks:
            self._mean_stocks[key] = self._mean_stock(biology_years, fishing_years)
        stock = self._mean_stocks[key]
        for name, landed in stock.landed.items():
            if for_yield and (stock.lacks_catch_weights(name).any() or np.isnan(landed).any()):
                raise LabelError(
                    f"this needs `fishery.{name}.weights` and `landed` in the years {biology_years}"
                )
        return stock

    def _mean_stock(self, biology_years: Span, fishing_years: Span) -> Stock:
        years = self.model.frame.years
        fished = years[self.draws.fished]
        if len(fished) == 0:
            raise LabelError("no year has any fishing, so there is no pattern of F")
        biology = self._among(biology_years, years)
        fishing = np.isin(years, fished[self._among(fishing_years, fished)])

        def averaged(stock: Stock) -> Stock:
            pattern = {name: _mean(rate, fishing) for name, rate in stock.fishing_mortality.items()}
            return replace(stock.map(lambda rows: _mean(rows, biology)), fishing_mortality=pattern)

        return self.draws.stock(averaged)

    def _among(self, span: Span, years: Integers) -> Mask:
        if not (chosen := self.model.frame.years_in(span, years)).any():
            raise LabelError(f"{span} holds none of the years {years[0]}-{years[-1]}")
        return chosen

    def curve(self, name: str | None) -> Callable[[Floats], Floats]:
        onward = Onward(self.recruitment_draws(name), ["recruitment"])
        if not onward.has_curve:
            raise LabelError(
                "that recruitment has no stock-recruit curve. Name a `[curve.NAME]` that has"
            )
        return onward.curve

    def curve_fit(self, name: str) -> Fitted:
        """`[curve.NAME]`, fitted to the estimates of SSB and recruitment."""
        curves = self.model.spec.curve
        if name not in curves:
            raise LabelError(f"there is no section `curve.{name}`. {suggestion(name, curves)}")

        def fitted() -> Fitted:
            ssb, recruits = (self.estimates(q, Span("all")) for q in ("ssb", "recruitment"))
            cohorts, recruited = self.model.cohorts(self.draws.plain), self.draws.recruited
            log_recruits = np.array(cohorts.log_recruits)
            log_recruits[recruited] = np.log(recruits)
            cohorts = replace(cohorts, ssb=ssb, log_recruits=log_recruits)
            return fit_curve(self.model, name, cohorts, np.flatnonzero(recruited)[-1] + 1)

        return self.draws.member.cached(f"curve {name}", fitted)

    def recruitment_draws(self, curve: str | None) -> Draws:
        """Those of `[curve.NAME]`; without a name, the model's own."""
        if curve is None:
            return self.draws
        if curve not in self._curve_draws:
            rng = stream(self.seed, f"curve {curve}")
            self._curve_draws[curve] = normal_draws(self.curve_fit(curve), self.draws.count, rng)
        return self._curve_draws[curve]

    def point(self, name: str) -> Point:
        sections = self.model.spec.reference_point
        own, _, companion = (name, "", "") if name in sections else name.rpartition(".")
        if own not in sections:
            raise LabelError(f"there is no reference point `{name}`. {suggestion(name, sections)}")
        if own not in self._points:
            self._points[own] = self._compute(own)
        point = self._points[own]
        if companion:
            if companion not in point.companions:
                hint = suggestion(companion, point.companions)
                raise LabelError(f"`{own}` has no `{companion}`. {hint}")
            point = Point(companion, point.companions[companion])
        return replace(point, values=np.broadcast_to(point.values, self.draws.count))

    def _compute(self, name: str) -> Point:
        if name in self._being_computed:
            raise LabelError(f"`{name}` is defined by way of itself")
        section, context = self.model.spec.reference_point[name], self.model.context
        self._being_computed.append(name)
        with (
            naming_the_component(context, self.model.registry),
            context.blaming(section, name),
            np.errstate(all="ignore"),
        ):
            point = section.compute(self)
        self._being_computed.pop()
        return point

    def explain(self, why: str) -> None:
        self.reasons[self._being_computed[-1]] = why

    def level(self, name: str, quantity: str) -> Floats:
        """A reference point that must be a level of this quantity, by draw.

        Where it is missing in a few draws, of which its own warning tells, its median stands in.
        """
        point = self.point(name)
        if point.quantity != quantity:
            raise LabelError(
                f"`{name}` is a level of {point.quantity}, but one of {quantity} is needed"
            )
        missing = np.isnan(point.values)
        if missing.mean() > 0.5:
            raise LabelError(f"`{name}` does not exist: {self.why_missing(name)}")
        return np.where(missing, np.median(point.values[~missing]), point.values)

    def why_missing(self, name: str) -> str:
        own = name if name in self.model.spec.reference_point else name.rpartition(".")[0]
        return self.reasons.get(own, "it rests on one that does not")


class Part(DrawnAssessment):
    """Some of the draws, with noise of their own. Estimates, levels and curves are the whole's."""

    def __init__(self, whole: DrawnAssessment, start: int, count: int) -> None:
        self._whole, self._rows = whole, slice(start, start + count)
        seed = int(stream(whole.seed, "part", start).integers(2**31))
        super().__init__(whole.draws.part(self._rows), seed, at_mode=whole.at_mode)

    def estimates(self, quantity: str, years: Span) -> Floats:
        return self._whole.estimates(quantity, years)

    def recruitment_draws(self, curve: str | None) -> Draws:
        return self._whole.recruitment_draws(curve).part(self._rows)

    def level(self, name: str, quantity: str) -> Floats:
        return self._whole.level(name, quantity)[self._rows]


def _mean(values: Array, rows: Mask) -> Array:
    """Over these rows, as one row. Gaps in a known table are passed over."""
    if not isinstance(values, np.ndarray):
        return anp.mean(values[rows], axis=0, keepdims=True)
    return (np.nansum(values[rows], axis=0) / np.isfinite(values[rows]).sum(axis=0))[None]
