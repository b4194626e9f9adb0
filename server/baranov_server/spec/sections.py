"""The spec: its sections, and its errors in the user's terms."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import Field as Constraint
from pydantic import ValidationError, ValidationInfo, field_validator, model_validator
from pydantic_core import ErrorDetails

from baranov_server import sdk
from baranov_server.problems import InputError, Problem, suggestion
from baranov_server.sdk import Component, Options, Span, default
from baranov_server.sdk.component import with_default_models
from baranov_server.spec import absent_parts
from baranov_server.spec.advice.closed_loop import Mse
from baranov_server.spec.advice.projection import Management, Projection, Status
from baranov_server.spec.parameter_settings import ParameterSettings
from baranov_server.spec.registry import Registry
from baranov_server.spec.sampling import Ensemble, Sampling

Form = TypeVar("Form", bound=Options)
Name = Annotated[str, Constraint(min_length=1, max_length=100)]
EstimatorName = Annotated[str, Constraint(pattern=r"^[\w -]{1,100}$")]
DEFAULT_MODELS = {"fishery": "random_walk", "catch": "catch_at_age", "survey": "survey_at_age"}
# pydantic adds the branch of a union to an error's path, as in "values.tuple[float, ...]".
_UNION_BRANCH = re.compile(
    r"float|int|str|constrained-\w+|(tuple|list|dict|set|function-\w+)\[.*|\[key\]"
)


class Units(Options):
    """Labels for the report. Nothing is converted: biomass is numbers times weight."""

    numbers: str = ""
    """Such as "thousands"."""
    biomass: str = ""
    """Such as "t"."""


class Estimation(Options):
    """The section `[estimation]`."""

    random_effects: Literal["integrate", "penalise"] = "integrate"
    """Integrate them out by the Laplace approximation, or estimate them as parameters."""
    reweight: int = Constraint(default=0, ge=0, le=20)
    """How many times to refit with Francis's weights for the age compositions."""
    constant: float = 0.0
    """Added to the objective, to compare it with a program that keeps other constants."""
    starts: int = Constraint(default=1, ge=1, le=200)
    """How many starting points to search from. The fit is the best optimum that they reach."""
    errors: Literal["likelihood", "least_squares"] = "likelihood"
    """From the Hessian; or by Gauss and Newton's formula, as ADAPT gives them."""


class Retro(Options):
    """The section `[retro]`: what a retrospective peel removes."""

    cut: Literal["as_known", "own_end"] = "as_known"
    """What that year's assessment would have lacked; or, as in SAM, each fleet's last years."""
    lags: dict[str, Annotated[int, Constraint(ge=0, le=100)]] = default({})
    """By section, how many years its data lag the model, such as { "survey.ages" = 3 }."""


class Spec(Options):
    """The top level of `model.toml`."""

    title: str = ""
    """A name for the stock or the run."""
    years: Span
    """The model's years, such as "1959-2019"."""
    ages: Span
    """The model's ages. "3-14+" makes the oldest a plus group. Some populations have none."""
    units: Units = default({})
    trusted: tuple[str, ...] = ()
    """Keys whose numbers are right although they look implausible, such as "catch.landings"."""
    population: sdk.Population = default("age_structured")
    recruitment: sdk.Recruitment = default("random_walk")
    natural_mortality: sdk.NaturalMortality = default("known")
    fishery: dict[Name, sdk.FishingMortality] = Constraint(min_length=1)
    """A section for each fishery, `[fishery.NAME]`. The default model is `random_walk`."""
    catch: dict[Name, sdk.Observation] = default({})
    """Observations of the catch, `[catch.NAME]`. The default model is `catch_at_age`."""
    survey: dict[Name, sdk.Observation] = default({})
    """Indices of abundance, `[survey.NAME]`. The default model is `survey_at_age`."""
    observation: dict[Name, sdk.Observation] = default({})
    """Any other data, `[observation.NAME]`."""
    field: dict[Name, sdk.Field] = default({})
    """Random fields that several sections share, `[field.NAME]`."""
    covariate: dict[EstimatorName, sdk.Covariate] = default({})
    """Environmental series that act on recruitment, M or q, `[covariate.NAME]`."""
    estimator: dict[EstimatorName, sdk.Estimator] = default({})
    """What makes tables from raw rows, `[estimator.NAME]`. Its output is "estimator.NAME"."""
    parameters: dict[str, ParameterSettings] = default({})
    """Settings by parameter name. A name without its `[...]` stands for all its elements."""

    estimation: Estimation = default({})
    retro: Retro = default({})
    sampling: Sampling | None = None
    ensemble: Ensemble | None = None
    reference_point: dict[Name, sdk.ReferencePoint] = default({})
    """`[reference_point.NAME]`."""
    curve: dict[Name, sdk.Recruitment] = default({})
    """Stock-recruit curves that are fitted afterwards, to the estimates: `[curve.NAME]`."""
    status: Status | None = None
    management: Management = default({})
    projection: Projection = default({})
    mse: Mse | None = None
    runs: dict[Name, dict[str, Any]] = default({})
    """Sensitivity runs, `[runs.NAME]`: keys of the spec to change, and `remove`, a list of keys."""
    grid: dict[str, list[Any]] = default({})
    """More runs: every combination of these values of these dotted keys."""

    @model_validator(mode="before")
    @classmethod
    def _default_models(cls, written: Any, info: ValidationInfo) -> Any:
        completed = with_default_models(cls, absent_parts.with_stand_ins(written, info.context))
        for key, model in DEFAULT_MODELS.items():
            sections = completed.get(key)
            if isinstance(sections, dict) and not absent_parts.stands_in(sections):
                if loose := [name for name, one in sections.items() if not isinstance(one, dict)]:
                    raise ValueError(f"`{key}.{loose[0]}` belongs in a named section, [{key}.NAME]")
                completed[key] = {name: {"model": model, **one} for name, one in sections.items()}
        return completed

    @field_validator("years")
    @classmethod
    def _one_range_of_years(cls, years: Span) -> Span:
        years = _as_one_range(years)
        if len(years.named) != 1 or years.named[0][0] == years.named[0][1]:
            raise ValueError('`years` must be one range, such as "1959-2019"')
        return years

    @field_validator("ages")
    @classmethod
    def _one_range_of_ages(cls, ages: Span) -> Span:
        if len((ages := _as_one_range(ages)).named) != 1:
            raise ValueError('`ages` must be one range, such as "3-14+"')
        return ages

    @model_validator(mode="after")
    def _lags_of_sections(self) -> Self:
        for key in self.retro.lags.keys() - self.observations.keys():
            hint = suggestion(key, self.observations)
            raise ValueError(f"`retro.lags` names `{key}`, which is no section with data. {hint}")
        return self

    @model_validator(mode="after")
    def _advice_of_parts_taken(self) -> Self:
        for part in sorted(absent_parts.PARTS - set(self.population.takes)):
            sections = {"projection": self.projection, "mse": self.mse}
            keys = [
                f"{k}.{part}" for k, one in sections.items() if one and part in one.model_fields_set
            ]
            keys += ["curve"] * (part == "recruitment" and bool(self.curve))
            if keys:
                raise ValueError(absent_parts.refusal(type(self.population), part, keys[0]))
        return self

    @property
    def observations(self) -> dict[str, sdk.Observation]:
        return {
            f"{key}.{name}": component
            for key in ("catch", "survey", "observation")
            for name, component in getattr(self, key).items()
        }

    def walk(self) -> Iterator[tuple[tuple[str, ...], Any]]:
        """Every value in the spec, with its path."""
        return _walk((), self)

    @property
    def components(self) -> list[Component]:
        every = (value for _, value in self.walk() if isinstance(value, Component))
        return [one for one in every if not isinstance(one, absent_parts.STAND_INS)]


class EstimatorSpec(Options):
    """The keys of a spec that its estimators use. The spec need have no stock."""

    title: str = ""
    estimator: dict[EstimatorName, sdk.Estimator] = default({})
    parameters: dict[str, ParameterSettings] = default({})

    def walk(self) -> Iterator[tuple[tuple[str, ...], Any]]:
        """Every value in the spec, with its path."""
        return _walk((), self)


def has_stock(written: dict[str, Any]) -> bool:
    """False for a spec that has estimators, and no key that only a stock would use."""
    stock_keys = Spec.model_fields.keys() - {*EstimatorSpec.model_fields, "units", "runs", "grid"}
    return "estimator" not in written or bool(stock_keys & written.keys())


def _walk(path: tuple[str, ...], value: Any) -> Iterator[tuple[tuple[str, ...], Any]]:
    yield path, value
    if isinstance(value, list | tuple):
        for k, child in enumerate(value, 1):
            yield from _walk((*path, f"[{k}]"), child)
    elif isinstance(value, dict) or Options in type(value).__mro__:  # pydantic's isinstance is slow
        for name, child in (value if isinstance(value, dict) else vars(value)).items():
            yield from _walk((*path, str(name)), child)


def validate_spec(written: dict[str, Any], file: str, registry: Registry) -> Spec:
    """The `Spec` that these plain values state, or an `InputError` with each fault and its key."""
    if not has_stock(written):
        message = "this spec has estimators, but no stock. Run `estimate`, or add the stock's keys"
        raise InputError(Problem(message, file))
    return _validated(Spec, written, file, registry)


def validate_estimators(written: dict[str, Any], file: str, registry: Registry) -> EstimatorSpec:
    """The estimators of a spec. Any stock's keys are passed over."""
    if unknown := sorted(written.keys() - Spec.model_fields.keys()):
        hints = {key: f"unknown key. {suggestion(key, Spec.model_fields)}" for key in unknown}
        raise InputError(*(Problem(hint, file, key=key) for key, hint in hints.items()))
    own = {key: written[key] for key in EstimatorSpec.model_fields if key in written}
    return _validated(EstimatorSpec, own, file, registry)


def _validated(form: type[Form], written: dict[str, Any], file: str, registry: Registry) -> Form:
    try:
        return form.model_validate(written, context=registry)
    except ValidationError as error:
        raise InputError(*(_problem(details, file) for details in error.errors())) from None


def _problem(details: ErrorDetails, file: str) -> Problem:
    path = [part for part in details["loc"] if not _UNION_BRANCH.fullmatch(str(part))]
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in path).lstrip(".")
    message = details["msg"].removeprefix("Value error, ")
    if details["type"] == "missing":
        message = "this key is required"
    elif details["type"] not in ("value_error", "unknown_key"):
        message = f"{message[0].lower()}{message[1:]}, not {details['input']!r:.60}"
    return Problem(message, file, key=key)


def _as_one_range(span: Span) -> Span:
    """A list without gaps, as R's 1983:2024 arrives, written as a range."""
    if not isinstance(span.written, list | tuple) or len(named := span.named) < 2:
        return span
    first, last = named[0][0], named[-1][1]
    if len(span.written) != len(named) or named != [
        (k, k) for k in range(first, first + len(named))
    ]:
        return span
    marks = [str(one).endswith("+") for one in span.written]
    return span if any(marks[:-1]) else Span(f"{first}-{last}" + "+" * marks[-1])
