"""What an option, or an interim year, takes from the stock."""

from typing import Annotated, Literal, Self, get_args

from pydantic import (
    Field,
    model_validator,
)

from baranov_server.sdk import HarvestRule, Options

Amount = float | str
TargetKind = Literal["f", "f_multiple", "harvest_rate", "catch", "landings", "ssb", "tac_change"]
TARGET_KINDS: tuple[TargetKind, ...] = get_args(TargetKind)
_QUANTITIES = {"f": "fbar"}
_LARGEST_CHANGE = 4
_SPANNING = {"every": 1, "banking": 0, "borrowing": 0}


def check_amount(kind: TargetKind | None, amount: Amount) -> None:
    if kind != "tac_change":
        if not isinstance(amount, str) and amount < 0:
            raise ValueError(f"a target cannot be negative, as {amount:g} is")
    elif isinstance(amount, str):
        raise ValueError("`tac_change` is a number")
    elif not -1 <= amount <= _LARGEST_CHANGE:
        raise ValueError(f"`tac_change` is a ratio. For {amount:g}%, write {amount / 100:g}")


class Step(Options):
    """One kind of target: a number, a level such as "0.5 * MSY", or a list of them by year."""

    f: Amount | list[Amount] | None = None
    """Mean F."""
    f_multiple: Amount | list[Amount] | None = None
    """A multiple of the pattern's mean F, which by default is that of `fishing_years`."""
    harvest_rate: Amount | list[Amount] | None = None
    """Catch over biomass; in a two-sex population, its own harvest rate."""
    catch: Amount | list[Amount] | None = None
    """In weight."""
    landings: Amount | list[Amount] | None = None
    """In weight."""
    ssb: Amount | list[Amount] | None = None
    """Next year's SSB. After the last of these, F stays as it is."""
    tac_change: float | list[float] | None = None
    """From the year before's TAC, such as -0.15. After the last of these, the TAC stays."""
    rule: HarvestRule | None = None
    """A harvest rule, which is applied in each year."""
    met_by: Literal["each", "median"] = "each"
    """Each draw meets the target; or, as in SAM, one multiple of F makes their median meet it.
    For `ssb` and `rule` the default is the median."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if len(self._given) != 1 or getattr(self, self._given[0]) == []:
            raise ValueError(f"give one of {', '.join(self._choices())}")
        for amount in self.amounts:
            check_amount(self.kind, amount)
        return self

    @classmethod
    def _choices(cls) -> list[str]:
        return [key for key in cls.model_fields if key != "met_by"]

    @property
    def _given(self) -> list[str]:
        return [key for key in self._choices() if getattr(self, key) is not None]

    @property
    def kind(self) -> TargetKind | None:
        """None for a rule."""
        return next((kind for kind in TARGET_KINDS if getattr(self, kind) is not None), None)

    @property
    def quantity(self) -> str:
        """What a reference point must be a level of, to serve as the amount."""
        return _QUANTITIES.get(str(self.kind), str(self.kind))

    @property
    def amounts(self) -> list[Amount]:
        """By year. A rule has none."""
        given = [] if self.kind is None else getattr(self, self.kind)
        return given if isinstance(given, list) else [given]

    @property
    def n_years(self) -> int:
        """How many years it lasts if another step follows. A rule lasts one."""
        return max(len(self.amounts), 1)

    @property
    def by_median(self) -> bool:
        """Whether one decision serves all draws. No manager can know the stock's own draw."""
        if "met_by" in self.model_fields_set:
            return self.met_by == "median"
        return self.kind in ("ssb", None)


class Target(Step):
    """What is taken: one kind of target, or a list of them in `by_year`."""

    by_year: Annotated[list[Step], Field(min_length=1)] | None = None
    """Targets that follow one another, such as [{ catch = 900 }, { f = "MSY" }]."""

    @model_validator(mode="after")
    def _met_by_of_each(self) -> Self:
        if self.by_year and "met_by" in self.model_fields_set:
            raise ValueError("with `by_year`, each of its targets has its own `met_by`")
        for rule in (step.rule for step in self.steps[:-1] if step.rule):
            if any(getattr(rule.constraints, key, 0) > least for key, least in _SPANNING.items()):
                raise ValueError(
                    "a rule that is not the last of `by_year` acts in one year, so it cannot have "
                    "`every`, `banking` or `borrowing`"
                )
        return self

    @property
    def steps(self) -> list[Step]:
        return self.by_year or [self]

    @property
    def listed_years(self) -> int:
        return sum(step.n_years for step in self.steps)

    def in_year(self, position: int) -> tuple[Step, int]:
        """The step of this year, counted from 0, and how many years it has been in force."""
        for step in self.steps[:-1]:
            if position < step.n_years:
                return step, position
            position -= step.n_years
        return self.steps[-1], position
