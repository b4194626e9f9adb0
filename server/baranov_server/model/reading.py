"""The half of a component's scope that reads: labels and tables."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from baranov_server.inputs.grid import Grid
from baranov_server.model.context import Context
from baranov_server.model.frame import LabelError, Naming, without_ages
from baranov_server.model.known import Known, known_values
from baranov_server.model.observed import NoDataError, Selection, select, side_by_side
from baranov_server.problems import InputError, Problem, listing
from baranov_server.sdk import (
    Block,
    Floats,
    Grouping,
    Groups,
    Integers,
    Mask,
    Observations,
    Scope,
    Source,
    Span,
)

Value = TypeVar("Value")


class ReadingScope(Scope):
    def __init__(self, name: str, context: Context) -> None:
        self.name, self._context = name, context
        self._frame = frame = context.frame
        self.years, self.ages, self.plus_group = frame.years, frame.ages, frame.plus_group

    def _resolved(self, option: object, detail: Any, compute: Callable[[], Value]) -> Value:
        return self._context.resolved(option, self.name, detail, compute)

    def years_in(self, span: Span, *, onward: bool = False) -> Mask:
        find = partial(self._frame.years_in, span, onward=onward)
        return self._resolved(span, ("years", onward), find)

    def ages_in(self, span: Span) -> Mask:
        return self._resolved(span, "ages", lambda: self._frame.ages_in(span))

    def age_groups(
        self, groups: Groups, ages: Integers | Observations | None = None, *, complete: bool = True
    ) -> Grouping:
        if isinstance(ages, Observations):
            if ages.ages is None:
                return self._resolved(groups, "no ages", lambda: without_ages(groups))
            ages = ages.ages
        among = self.ages if ages is None else ages
        find = partial(self._frame.age_groups, groups, among, complete)
        return self._resolved(groups, ("ages", among.tobytes(), complete), find)

    def year_groups(
        self, groups: Groups, years: Integers | None = None, *, complete: bool = True
    ) -> Grouping:
        among = self.years if years is None else years
        find = partial(self._frame.year_groups, groups, among, complete, self._naming(groups))
        return self._resolved(groups, ("years", among.tobytes(), complete), find)

    def blocks(self, blocks: Sequence[Block], within: Observations | None = None) -> Grouping:
        years, ages = (self.years, self.ages) if within is None else (within.years, within.ages)
        detail = years.tobytes(), None if ages is None else ages.tobytes()
        find = partial(self._frame.blocks, blocks, years, ages, self._naming(blocks))
        return self._resolved(blocks, detail, find)

    def _naming(self, option: object) -> Naming:
        """A group keeps its label in a peel, and so its parameter keeps its settings."""
        labels = self._context.labels
        return lambda which, own: labels.setdefault((self.name, repr(option), which), own)

    def by_age(
        self, source: Source, *, low: float = 0, high: float = math.inf, gaps: bool = False
    ) -> Floats:
        return self._known(source, by_age=True, low=low, high=high, gaps=gaps)

    def by_year(
        self, source: Source, *, low: float = 0, high: float = math.inf, gaps: bool = False
    ) -> Floats:
        return self._known(source, by_age=False, low=low, high=high, gaps=gaps)[:, 0]

    def _known(self, source: Source, by_age: bool, low: float, high: float, gaps: bool) -> Floats:
        def read() -> Floats:
            grid = None if source.table is None else self._grid(source)
            values = known_values(
                source, grid, self._frame, by_age=by_age, low=low, high=high, gaps=gaps
            )
            if by_age and (key := self._context.key(source)):
                self._context.known[key] = Known(values, grid)
            return values

        try:
            return self._resolved(source, (by_age, low, high, gaps), read).copy()
        except InputError as error:
            if self._context.parameters.resolved:
                raise
            # Go on with a stand-in, so that the user hears of every problem at once.
            self._context.problems += error.problems
            return np.full((len(self.years), len(self.ages) if by_age else 1), 0.5)

    def _place(self, source: Source) -> tuple[str, dict[str, Any]]:
        """The table's reference, and the rows that are wanted of it."""
        if source.table is None:
            raise LabelError("this must be the name of a table")
        if not source.table.startswith("#"):
            return source.table, dict(source.where)
        if self.name not in self._context.selections:
            raise LabelError(f"`{source.table}` needs the name of a table before the #")
        table, where = self._place(self._context.selections[self.name].source)
        return self._context.tables.split(table)[0] + source.table, where | source.where

    def _grid(self, source: Source, **more: str) -> Grid:
        table, where = self._place(source)
        return self._context.tables.grid(table, where | more)

    def observed_by_age(
        self, source: Source, years: Span, ages: Span, *, by_sex: bool = False
    ) -> Observations:
        self.ages_in(ages)
        return self._observations(source, years, ages, by_sex)

    def observed_by_year(self, source: Source, years: Span) -> Observations:
        return self._observations(source, years, None, False)

    def _observations(
        self, source: Source, years: Span, ages: Span | None, by_sex: bool
    ) -> Observations:
        def read(**where: str) -> Selection:
            grid = self._grid(source, **where)
            return select(source, grid, self._frame, years, ages, self._context.inputs.peel)

        def read_all() -> Selection:
            return side_by_side(read(sex="F"), read(sex="M"), source) if by_sex else read()

        self.years_in(years)
        selection = self._resolved(source, (repr(years), repr(ages), by_sex), read_all)
        self._context.selections.setdefault(self.name, selection)
        if selection.lost:
            self.warn(
                "the plus group was left out where one of its ages is missing "
                f"({listing(selection.lost)}). Write 0 for an age at which no fish were found."
            )
        return selection.observations

    def records(self, source: Source, *columns: str) -> tuple[Floats, ...]:
        def read() -> tuple[Floats, ...]:
            _refuse_what_records_ignore(source, len(columns))
            table, where = self._place(source)
            name, column = self._context.tables.split(table)
            sheet = self._context.tables.sheet(name).matching(where)
            positions = [sheet.require(wanted) for wanted in columns or (column,)]
            values = sheet.numbers(positions)
            if np.isnan(values).any():
                row, k = np.argwhere(np.isnan(values))[0]
                raise InputError(sheet.problem("this cell is empty", row, positions[k]))
            return tuple(values.T * source.scale)

        return self._resolved(source, columns, read)

    def observed_records(
        self, source: Source, observed: str, year: str, *others: str
    ) -> tuple[Observations, tuple[Floats, ...]]:
        values, made_in, *rest = self.records(source, observed, year, *others)
        kept = made_in <= made_in.max() - self._context.inputs.peel
        if not kept.any():
            raise NoDataError
        years = made_in[kept].astype(int)
        data = Observations(values[kept, None], years, years - self.years[0])
        peeled = int(np.sum(~kept))
        selection = Selection(source, data, None, str(source.table), len(kept), peeled, 0)
        self._context.selections.setdefault(self.name, selection)
        return data, tuple(column[kept] for column in rest)

    def once(self, name: str, compute: Callable[[], Value]) -> Value:
        return self._context.once((self.name, "once", name), compute)

    def warn(self, message: str) -> None:
        self._context.warn(f"{self.name}: {message}")

    def error(self, message: str, option: str = "") -> Exception:
        key = f"{self.name}.{option}" if option else self.name
        return InputError(Problem(message, self._context.file, key=key))


def _refuse_what_records_ignore(source: Source, n_columns: int) -> None:
    if source.years or source.interpolate or source.fill is not None:
        raise LabelError("a table of records takes no `years`, `interpolate` or `fill`")
    if source.scale != 1 and n_columns > 1:
        raise LabelError("`scale` would change this table's years and ages too. Edit the table")
