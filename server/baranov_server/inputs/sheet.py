"""A table as rows of cells under a header, before any meaning is given to them."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from baranov_server.inputs.text import decode
from baranov_server.limits import Limits
from baranov_server.problems import InputError, Problem, suggestion
from baranov_server.sdk.arrays import Floats, Integers

Cell = str | float
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_MISSING = {"", "na", "nan", "-"}


@dataclass(frozen=True)
class Sheet:
    file: str
    header: tuple[str, ...]
    rows: Sequence[Sequence[Cell]]
    lines: Integers
    """Each row's line in the file, or its number in a data frame."""

    def problem(self, message: str, row: int | None = None, column: int | None = None) -> Problem:
        line = 0 if row is None else int(self.lines[row])
        key = "" if column is None else f"column `{self.header[column]}`"
        return Problem(message, self.file, line, key)

    def find(self, *names: str) -> int | None:
        """The position of the column that has one of these names."""
        found = [k for k, name in enumerate(self.header) if plain_name(name) in names]
        if len(found) > 1:
            raise InputError(self.problem("this column appears twice", column=found[1]))
        return found[0] if found else None

    def require(self, name: str) -> int:
        if self.header.count(name) == 1:  # SAM's tags have both `R` and `r`
            return self.header.index(name)
        if (column := self.find(plain_name(name))) is None:
            message = f"there is no column `{name}`. {suggestion(name, self.header)}"
            raise InputError(self.problem(message))
        return column

    def matching(self, wanted: Mapping[str, Cell]) -> "Sheet":
        """The rows that have these values, without the columns that were matched."""
        kept, columns = np.ones(len(self.rows), bool), list(range(len(self.header)))
        for name, value in wanted.items():
            texts = self.texts(column := self.require(name))
            text = value if isinstance(value, str) else f"{value:.15g}"
            if not (kept := kept & (np.char.lower(texts) == text.lower())).any():
                message = f"no row that is asked for has `{text}`. {suggestion(text, set(texts))}"
                raise InputError(self.problem(message, column=column))
            columns.remove(column)
        if not wanted:
            return self
        rows = [[self.rows[i][k] for k in columns] for i in np.flatnonzero(kept).tolist()]
        return replace(
            self, header=tuple(self.header[k] for k in columns), rows=rows, lines=self.lines[kept]
        )

    def texts(self, column: int) -> list[str]:
        cells = (row[column] for row in self.rows)
        return [cell.strip() if isinstance(cell, str) else f"{cell:.15g}" for cell in cells]

    def numbers(self, columns: Sequence[int]) -> Floats:
        """Row by column, NaN where missing."""
        values, problems = np.empty((len(self.rows), len(columns))), []
        for i, row in enumerate(self.rows):
            for k, column in enumerate(columns):
                value = _number(row[column])
                if value is None or math.isinf(value):
                    problems.append(self.problem(f"{row[column]!r:.40} is not a number", i, column))
                    if len(problems) == 20:
                        raise InputError(*problems)
                else:
                    values[i, k] = value
        if problems:
            raise InputError(*problems)
        return values


def plain_name(name: str) -> str:
    return name.strip().lower()


def _number(cell: Cell) -> float | None:
    if not isinstance(cell, str):
        return float(cell)
    text = cell.strip()
    if text.lower() in _MISSING:
        return math.nan
    return float(text) if _NUMBER.fullmatch(text) else None


def from_columns(name: str, columns: Mapping[str, Sequence[Cell]], limits: Limits) -> Sheet:
    lengths = {len(cells) for cells in columns.values()}
    if len(lengths) != 1 or lengths == {0}:
        raise InputError(Problem("a table needs rows, and columns of one length", name))
    limits.check("table_cells", len(columns) * max(lengths), name)
    rows = list(zip(*columns.values(), strict=True))
    return Sheet(name, tuple(columns), rows, np.arange(1, len(rows) + 1))


def from_csv(file: str, content: bytes, limits: Limits) -> Sheet:
    text = decode(content, file)
    limits.check("table_cells", text.count(",") + text.count("\n"), file)
    reader = csv.reader(io.StringIO(text), strict=True)
    try:
        numbered = [(reader.line_num, row) for row in reader if any(map(str.strip, row))]
    except csv.Error as error:
        raise InputError(
            Problem(f"this is not valid CSV: {error}", file, reader.line_num)
        ) from None
    if len(numbered) < 2:
        raise InputError(Problem("a table needs a header and at least one row", file))
    (_, header), *body = numbered
    for line, row in body:
        if len(row) != len(header):
            message = f"this row has {len(row)} cells, but the header has {len(header)}"
            raise InputError(Problem(message, file, line))
    lines, rows = zip(*body, strict=True)
    return Sheet(file, tuple(name.strip() for name in header), rows, np.array(lines))
