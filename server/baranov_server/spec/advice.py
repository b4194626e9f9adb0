"""The sections of a spec that say what advice to give. None of them changes the fit."""

from collections.abc import Iterable
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

import numpy as np
from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from baranov_server.sdk import HarvestRule, Options, Source, Span, default

Amount = float | str
TargetKind = Literal["f", "f_multiple", "harvest_rate", "catch"]
TARGET_KINDS: tuple[TargetKind, ...] = get_args(TargetKind)
Year = Annotated[int, Field(ge=0, lt=100_000)]
_HIGHEST_LOG_SD = 4


def _refuse_negative(amounts: Iterable[Amount]) -> None:
    for amount in amounts:
        if not isinstance(amount, str) and amount < 0:
            raise ValueError(f"a target cannot be negative, as {amount:g} is")


def _refuse_percent(log_sd: float | tuple[float, ...] | None, scale: float = 1.0) -> None:
    if (highest := scale * np.max(log_sd or 0)) > _HIGHEST_LOG_SD:
        raise ValueError(f"`log_sd` is on the log scale. For {highest:g}%, write {highest / 100:g}")


class Target(Options):
    """What is taken. Each is a number, a reference point's name, or a list of them by year."""

    f: Amount | list[Amount] | None = None
    """Mean F."""
    f_multiple: Amount | list[Amount] | None = None
    """A multiple of the pattern's mean F, which by default is that of `fishing_years`."""
    harvest_rate: Amount | list[Amount] | None = None
    """Catch over biomass; in a two-sex population, its own harvest rate."""
    catch: Amount | list[Amount] | None = None
    """In weight."""
    met_by: Literal["each", "median"] = "each"
    """Each draw meets the target; or, as in SAM, one multiple of F makes their median meet it."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = [kind for kind in TARGET_KINDS if getattr(self, kind) is not None]
        if len(given) != 1 or not self.amounts:
            raise ValueError(f"give one of {', '.join(TARGET_KINDS)}")
        _refuse_negative(self.amounts)
        return self

    @property
    def kind(self) -> TargetKind:
        return next(kind for kind in TARGET_KINDS if getattr(self, kind) is not None)

    @property
    def quantity(self) -> str:
        """What a reference point must be a level of, to serve as the amount."""
        return "fbar" if self.kind == "f" else self.kind

    @property
    def amounts(self) -> list[Amount]:
        """By year. The last one stands for all later years."""
        given = getattr(self, self.kind)
        return given if isinstance(given, list) else [given]


class FutureMortality(Options):
    """By default the fitted component goes on: a random field keeps drifting."""

    years: Span | None = None
    """Hold M at its mean over these years."""
    values: Source | None = None
    """Or at these values by age. With two sexes they are the females', and the ratio is kept."""
    log_sd: Source = default(0)
    """By age, of one further error in log M each year."""

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if self.years is not None and self.values is not None:
            raise ValueError("give `years` or `values`, not both")
        _refuse_percent(self.log_sd.values, self.log_sd.scale)
        return self


class FutureRecruitment(Options):
    """By default the fitted component goes on."""

    mean_of: Span | None = None
    """Lognormal about the mean recruitment of these years, which by default is its median."""
    centre: Literal["mean_as_median", "mean", "geometric_mean"] = "mean_as_median"
    """With `mean_of`. By default the future's mean is exp(log_sd^2 / 2) times that of those years.
    "mean" keeps their mean. "geometric_mean" makes their geometric mean the future's median."""
    log_sd: NonNegativeFloat | None = None
    """With `mean_of`. By default, the SD of the fitted component's step."""
    resample: Span | None = None
    """Or drawn with replacement from the estimates for these years."""
    curve: str | None = None
    """Or from the section `[curve.NAME]`, with the uncertainty of its parameters."""
    maximum: PositiveFloat | None = None
    """A cap on any year's recruitment."""

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if [self.mean_of, self.resample, self.curve].count(None) < 2:
            raise ValueError("give only one of `mean_of`, `resample` and `curve`")
        if self.mean_of is None and (keys := self.model_fields_set & {"log_sd", "centre"}):
            raise ValueError(f"`{min(keys)}` needs `mean_of`")
        _refuse_percent(self.log_sd)
        return self


class Conditions(Options):
    """What `[projection]` and `[mse]` have in common."""

    usual_horizon: ClassVar[int]

    last_year: Year | None = None
    """Three years past the model's last if not given; thirty in `[mse]`."""
    interim: dict[Year, Target] = default({})
    """What is taken in the years before the options or rules apply, by year."""
    biology_years: Span = default("last 3")
    """The years whose mean gives future weights, maturity and any other table."""
    future_tables: dict[Literal["weights", "maturity"], Source] = default({})
    """Tables that have future years of their own, which then replace that mean."""
    fishing_years: Span = default("last 3")
    """Among the years with fishing, those whose mean F at age is the future pattern."""
    selectivity: Literal["mean", "noisy", "process"] = "mean"
    """That pattern as it is; times one step of the fitted F process each year; or that process."""
    allocation: dict[str, NonNegativeFloat] = default({})
    """The fisheries' shares, by name. Without them, those of the pattern."""
    allocation_of: Literal["catch", "f"] = "catch"
    highest_f: PositiveFloat = 2.0
    """A cap on mean F. A catch that needs more is reported as short."""
    noise: bool = True
    """If false, there is no process noise, and the only draw is the estimate."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if any(len(target.amounts) > 1 for target in self.interim.values()):
            raise ValueError("each year of `interim` takes one amount, not a list")
        if self.allocation and not any(self.allocation.values()):
            raise ValueError("`allocation` needs a share above zero")
        return self

    def final_year(self, last_fitted: int) -> int:
        return last_fitted + self.usual_horizon if self.last_year is None else self.last_year


class Projection(Conditions):
    """The section `[projection]`."""

    usual_horizon = 3

    natural_mortality: FutureMortality = default({})
    recruitment: FutureRecruitment = default({})
    options: dict[str, Target] = default({})
    """By name. Without these or a sweep: 0, 0.5, 1 and 1.5 times the recent F."""
    sweep: dict[TargetKind, list[Amount]] = default({})
    """More options, one for each value, such as { catch = [0, 100, 200] }."""
    events: tuple[str, ...] | None = None
    """For the decision table, such as "ssb > 0.4 * MSY.ssb" or "ssb > ssb[2019]"."""

    @field_validator("sweep")
    @classmethod
    def _targets(cls, sweep: dict[TargetKind, list[Amount]]) -> dict[TargetKind, list[Amount]]:
        _refuse_negative(amount for amounts in sweep.values() for amount in amounts)
        return sweep


class Status(Options):
    """The section `[status]`: which reference points mark the zones."""

    limit: str
    """At or below this SSB is the critical zone."""
    upper: str | None = None
    """Above this SSB is the healthy zone."""
    removal: str | None = None
    """The limit on F."""


class Assessed(Options):
    """How a rule sees the stock. With none of these, it knows the true SSB."""

    log_sd: NonNegativeFloat = 0.0
    """Of the error in the estimate of SSB."""
    correlation: float = Field(default=0.0, gt=-1, lt=1)
    """Of that error from year to year."""
    lag: NonNegativeInt = 0
    """The estimate is of the SSB this many years earlier."""
    refit_every: PositiveInt | None = None
    """The full loop: simulate data, and refit the model at this interval in years."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.refit_every and len(self.model_fields_set) > 1:
            raise ValueError("with `refit_every`, the refits make their own errors and lag")
        if self.correlation and not self.log_sd:
            raise ValueError("`correlation` needs `log_sd`")
        _refuse_percent(self.log_sd)
        return self


class Measures(Options):
    """Years are counted from the last one before the rules apply, where they are not given."""

    milestone_year: Year | None = None
    """P(SSB then > SSB before the rules). After 5 years by default."""
    short_term_year: Year | None = None
    """P(SSB then > `short_term_share` of the limit). After 15 years by default."""
    short_term_share: PositiveFloat = 0.75
    target_year: Year | None = None
    """P(SSB then > the limit), and the end of long-term yield and variability. After 25 years."""
    probability: float = Field(default=0.75, gt=0, le=1)
    """What passes those three, and what counts as rebuilt."""
    variability: PositiveFloat = 0.2
    """The highest median of the average annual variation in catch that passes."""


class Mse(Conditions):
    """The section `[mse]`: every M scenario, with every recruitment scenario, under every rule."""

    usual_horizon = 30

    replicates: PositiveInt = 1000
    natural_mortality: Annotated[dict[str, FutureMortality], Field(min_length=1)] = default(
        {"fitted": {}}
    )
    recruitment: Annotated[dict[str, FutureRecruitment], Field(min_length=1)] = default(
        {"fitted": {}}
    )
    rules: dict[str, HarvestRule] = Field(min_length=1)
    rule_f: Literal["fbar", "apical"] = "fbar"
    """Whether a rule's F is mean F, or that of the most selected age."""
    assessment: Assessed = default({})
    measures: Measures = default({})
    prevailing: tuple[str, str] | None = None
    """The M and recruitment scenarios of Tmin. The first of each by default."""

    @model_validator(mode="after")
    def _known_scenario(self) -> Self:
        mortality, recruitment = self.prevailing_scenario
        if mortality not in self.natural_mortality or recruitment not in self.recruitment:
            raise ValueError("`prevailing` must name a scenario of M, then one of recruitment")
        return self

    @property
    def prevailing_scenario(self) -> tuple[str, str]:
        return self.prevailing or (next(iter(self.natural_mortality)), next(iter(self.recruitment)))


ADVICE_SECTIONS = (
    *("title", "units", "retro"),
    *("reference_point", "status", "curve", "projection", "mse"),
)


def fitted_part(spec: dict[str, Any]) -> dict[str, Any]:
    """The spec without its advice sections and curves' settings: what the estimates depend on."""
    settings = {k: v for k, v in spec.get("parameters", {}).items() if not k.startswith("curve.")}
    return {k: v for k, v in spec.items() if k not in ADVICE_SECTIONS} | {"parameters": settings}
