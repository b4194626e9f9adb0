"""A table as rows of cells under a header, before any meaning is given to them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from baranov_server.inputs.tables import headings
from baranov_server.inputs.tables.numerals import Cell, Notation, Percentage, as_text, is_missing
from baranov_server.problems import InputError, Problem, suggestion
from baranov_server.sdk.arrays import Floats, Integers

MOST_PROBLEMS = 20


@dataclass(frozen=True)
class Sheet:
    """A header and rows of cells, with the line that each row came from."""

    file: str
    header: tuple[str, ...]
    rows: Sequence[Sequence[Cell]]
    lines: Integers
    """Each row's line in the file, or its number in a data frame."""
    notations: tuple[Notation, ...] = ()
    """Of each column. Needed only where numbers are written as text."""
    summary_lines: tuple[int, ...] = ()
    """The lines of rows such as Total, which were passed over."""
    ages_are_row_names: bool = False
    """Whether the ages 1, 2, 3... had no heading, and so may only be numbering the rows."""

    def problem(self, message: str, row: int | None = None, column: int | None = None) -> Problem:
        line = 0 if row is None else int(self.lines[row])
        if column is None:
            return Problem(message, self.file, line)
        name = self.header[column]
        key = f"column `{name:.80}`" if name else "a column with no heading"
        return Problem(message, self.file, line, key)

    def find(self, key: str) -> int | None:
        """The position of the column of `year`, `age` or `sex`, under any of its names."""
        return self._only(headings.key, key)

    def require(self, name: str) -> int:
        """The position of the column with this name, or an `InputError` if there is none."""
        # The closest match comes first: SAM's tags have both `R` and `r`.
        for form in (str, headings.plain, headings.without_unit, headings.key):
            wanted = headings.plain(name) if form is headings.without_unit else form(name)
            if wanted and (column := self._only(form, wanted)) is not None:
                return column
        message = f"there is no column `{name}`. {suggestion(name, self.header[:200])}"
        raise InputError(self.problem(message))

    def _only(self, form: Callable[[str], str | None], wanted: str) -> int | None:
        found = [k for k, heading in enumerate(self.header) if form(heading) == wanted]
        if len(found) > 1:
            raise InputError(self.problem("this column appears twice", column=found[1]))
        return found[0] if found else None

    def matching(self, wanted: Mapping[str, Cell]) -> "Sheet":
        """The rows that have these values, without the columns that were matched."""
        if not wanted:
            return self
        kept, matched = list(range(len(self.rows))), set()
        for name, value in wanted.items():
            column = self.require(name)
            matched.add(column)
            texts, among = self.texts(column), kept
            labels = {i: headings.label(texts[i], name) for i in among}
            kept = [i for i in among if labels[i] == headings.label(value, name)]
            if not kept:
                hint = suggestion(as_text(value), {texts[i] for i in among[:5000]})
                message = f"no row that is asked for has `{as_text(value)}`. {hint}"
                raise InputError(self.problem(message, column=column))
            if unlabelled := [i for i in among if not labels[i]]:
                # Reports, and merged cells, name a group on its first row only.
                message = "this cell is empty, so the row is in no group. Fill it in"
                raise InputError(self.problem(message, unlabelled[0], column))
        columns = [k for k in range(len(self.header)) if k not in matched]
        return replace(
            self,
            header=tuple(self.header[k] for k in columns),
            rows=[[self.rows[i][k] for k in columns] for i in kept],
            lines=self.lines[kept],
            notations=tuple(self.notations[k] for k in columns) if self.notations else (),
        )

    def texts(self, column: int) -> list[str]:
        return [as_text(row[column]) for row in self.rows]

    def distinct(self, column: int) -> tuple[list[Cell], Integers]:
        """A column's different cells, and which of them each row has."""
        positions: dict[Cell, int] = {}
        cells = (row[column] for row in self.rows)
        # No NaN equals another.
        index = [positions.setdefault(c if c == c else "", len(positions)) for c in cells]
        return list(positions), np.array(index, int)

    def is_words(self, column: int) -> bool:
        """Whether a column holds labels or remarks, with not one digit among them."""
        cells = (as_text(row[column]) for row in self.rows)
        # A failed formula, such as #REF!, stands where a number was meant.
        if any(cell.startswith(("#", "=")) or any(map(str.isdigit, cell)) for cell in cells):
            return False
        return not all(is_missing(row[column]) for row in self.rows)

    def is_in_percent(self, column: int) -> bool:
        """Whether only a column's heading says percent. A cell's own sign is read with the cell."""
        cells = (row[column] for row in self.rows)
        signed = any(isinstance(cell, Percentage) or "%" in as_text(cell) for cell in cells)
        return headings.is_in_percent(self.header[column]) and not signed

    def numbers(self, columns: Sequence[int]) -> Floats:
        """The numbers in these columns, row by column; NaN where missing."""
        notations = self.notations or (Notation(),) * len(self.header)
        values, problems = np.empty((len(self.rows), len(columns))), []
        others = []
        for k, column in enumerate(columns):
            if clean := notations[column].read_clean([row[column] for row in self.rows]):
                values[:, k] = clean
            else:
                others.append((k, column))
        for i, row in enumerate(self.rows):
            for k, column in others:
                try:
                    values[i, k] = notations[column].read(row[column])
                except ValueError as error:
                    problems.append(self.problem(str(error), i, column))
                    if len(problems) == MOST_PROBLEMS:
                        raise InputError(*problems) from None
        if problems:
            raise InputError(*problems)
        return values
