"""Numbers labelled by year, by age or by both, from a wide or a long table."""

import re
from dataclasses import dataclass

import numpy as np

from baranov_server.inputs.sheet import Sheet, plain_name
from baranov_server.limits import Limits
from baranov_server.problems import InputError, Problem, listing
from baranov_server.sdk.arrays import Floats, Integers

_YEAR, _AGE = ("year",), ("age",)
_AGE_LABEL = re.compile(r"(\d{1,3})(\+?)", re.ASCII)


@dataclass(frozen=True)
class Grid:
    """Years and ages are in order. Where there are none, that axis has length one."""

    file: str
    years: Integers | None
    ages: Integers | None
    values: Floats
    lines: Integers
    """The line that each value came from, or 0."""
    plus_group: bool = False
    """Whether the last age is marked as holding all older fish."""

    def problem(self, message: str, row: int, column: int) -> Problem:
        labels = [] if self.years is None else [f"year {self.years[row]}"]
        labels += [] if self.ages is None else [f"age {self.ages[column]}"]
        return Problem(message, self.file, int(self.lines[row, column]), ", ".join(labels))


def from_sheet(sheet: Sheet, column: str | None, limits: Limits) -> Grid:
    """`column` names the column of values, where there are several to choose from."""
    year_at, age_at = sheet.find(*_YEAR), sheet.find(*_AGE)
    others = [k for k in range(len(sheet.header)) if k not in (year_at, age_at)]
    labelled = {k: _age(sheet.header[k]) for k in others}
    years = None if year_at is None else _years(sheet, year_at)[:, None]
    if column is None and age_at is None and any(labelled.values()):
        if unknown := [k for k, age in labelled.items() if age is None]:
            raise InputError(sheet.problem("this heading is not an age", column=unknown[0]))
        ages = np.array(list(labelled.values()))[None]
        return _placed(sheet, years, ages, sheet.numbers(others), limits)
    if year_at is None and age_at is None:
        raise InputError(
            sheet.problem("there is no column `year` or `age`, and no ages as headings")
        )
    if column is None and len(others) != 1:
        names = listing(sheet.header[k] for k in others) or "there is none"
        message = f'say which column holds the values, as in "{sheet.file}#name" ({names})'
        raise InputError(sheet.problem(message))
    values = sheet.numbers(others if column is None else [sheet.require(column)])
    return _placed(sheet, years, None if age_at is None else _ages(sheet, age_at), values, limits)


def _age(text: str) -> tuple[int, int] | None:
    """The age, and 1 if it is marked as a plus group."""
    match = _AGE_LABEL.fullmatch(plain_name(text))
    return None if match is None else (int(match[1]), len(match[2]))


def _ages(sheet: Sheet, column: int) -> Integers:
    ages = [_age(text) for text in sheet.texts(column)]
    if None in ages:
        row = ages.index(None)
        raise InputError(
            sheet.problem(f"{sheet.texts(column)[row]!r:.40} is not an age", row, column)
        )
    return np.array(ages)[:, None]


def _years(sheet: Sheet, column: int) -> Integers:
    years = sheet.numbers([column])[:, 0]
    if (bad := ~((years >= 0) & (years < 1e5) & (years % 1 == 0))).any():
        row = int(np.argmax(bad))
        raise InputError(
            sheet.problem(f"{sheet.texts(column)[row]!r:.40} is not a year", row, column)
        )
    return years.astype(int)


def _placed(
    sheet: Sheet, years: Integers | None, ages: Integers | None, values: Floats, limits: Limits
) -> Grid:
    """Sort the cells into place. `ages` has a last axis of (age, plus mark)."""
    nothing = np.zeros(values.shape, int)
    year_of = (nothing if years is None else nothing + years).ravel()
    age_of = (nothing if ages is None else nothing + ages[..., 0]).ravel()
    line_of = (nothing + sheet.lines[:, None]).ravel()
    all_years, rows = np.unique(year_of, return_inverse=True)
    all_ages, columns = np.unique(age_of, return_inverse=True)
    limits.check("table_cells", len(all_years) * len(all_ages), sheet.file)
    marked = set() if ages is None else set(ages[ages[..., 1] == 1][:, 0].tolist())
    if marked - {all_ages[-1]}:
        raise InputError(sheet.problem(f"age {min(marked)}+ is followed by older ages"))

    shape = len(all_years), len(all_ages)
    grid = Grid(
        sheet.file,
        None if years is None else all_years,
        None if ages is None else all_ages,
        np.full(shape, np.nan),
        np.zeros(shape, int),
        bool(marked),
    )
    _, first = np.unique(rows * shape[1] + columns, return_index=True)
    grid.values[rows[first], columns[first]] = values.ravel()[first]
    grid.lines[rows[first], columns[first]] = line_of[first]
    if len(first) < len(rows):
        again = np.setdiff1d(np.arange(len(rows)), first)[0]
        message = f"this is given again on line {line_of[again]}"
        if line_of[again] == grid.lines[rows[again], columns[again]]:
            message = "two columns have this age"
        elif years is None and len(sheet.rows) > 1 and values.shape[1] > 1:
            raise InputError(sheet.problem("there are several rows, but no column `year`"))
        raise InputError(grid.problem(message, rows[again], columns[again]))
    return grid
