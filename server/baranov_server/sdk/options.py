"""Options as they are written in a spec."""

from collections.abc import Callable, Iterable
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails, InitErrorDetails, PydanticCustomError

from baranov_server.problems import suggestion
from baranov_server.sdk.labels import Span


class Options(BaseModel):
    """A table of the spec. Unknown keys are refused, and each field's docstring documents it."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        validate_default=True,
        defer_build=True,
    )

    @model_validator(mode="wrap")
    @classmethod
    def _suggest_keys(cls, written: Any, handler: Callable[[Any], Any]) -> Any:
        try:
            return handler(written)
        except ValidationError as error:
            details = [_with_suggestion(one, cls.model_fields) for one in error.errors()]
            raise ValidationError.from_exception_data(cls.__name__, details) from None


def _with_suggestion(error: ErrorDetails, keys: Iterable[str]) -> InitErrorDetails:
    kind, message = error["type"], error["msg"]
    if kind == "extra_forbidden":
        kind, message = "unknown_key", f"unknown key. {suggestion(str(error['loc'][-1]), keys)}"
    reworded = PydanticCustomError(kind, "{message}", {"message": message})
    return {"type": reworded, "loc": error["loc"], "input": error["input"]}


def default(written: Any) -> Any:
    """A field's default, as a user would write it in the spec."""
    return Field(default=written)


class Source(Options):
    """Known numbers: one number, a list by age, the name of a table, or these keys."""

    table: str | None = None
    """A table's name. After `#` comes a column, a sheet, or a survey of a Lowestoft file.
    A bare "#name" is another column of the rows that the section's `data` come from."""
    values: float | tuple[float, ...] | None = None
    """One number, or one for each age."""
    where: dict[str, str | float] = Field(default={})
    """Take only the rows with these values, such as { series = "trawl" }."""
    years: dict[str, float] = Field(default={})
    """A number for some years, such as { "1959-1975" = 0.9 }. It wins over the table or values."""
    interpolate: bool = False
    """Fill gaps linearly between years, and with the nearest year beyond the ends."""
    fill: float | None = None
    """The number for cells that are still missing."""
    scale: float = Field(default=1.0, gt=0)
    """A factor for every number, to change units."""

    @model_validator(mode="before")
    @classmethod
    def _shorthand(cls, written: Any) -> Any:
        if isinstance(written, bool):
            raise ValueError("give a number, a list of numbers or the name of a table")
        if isinstance(written, str):
            return {"table": written}
        return {"values": written} if isinstance(written, int | float | list | tuple) else written

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        given = [origin for origin in (self.table, self.values) if origin is not None]
        if len(given) > 1 or not (given or self.years):
            raise ValueError("give `table` or `values`, or else `years`")
        for span in self.years:
            Span(span)
        return self


class Block(Options):
    """A rectangle of years and ages that has a parameter of its own."""

    years: Span = default("all")
    ages: Span = default("all")
    each: Literal["year", "age"] | None = None
    """Split the block, with a parameter for each year or each age."""
    name: str | None = None
    """Blocks of the same name share one parameter, which takes that name."""
