"""Lowestoft VPA files: year-by-age tables, and the file of tuning fleets."""

import math
import re
from dataclasses import dataclass

import numpy as np

from baranov_server.inputs.grid import Grid
from baranov_server.inputs.text import decode
from baranov_server.limits import Limits
from baranov_server.problems import InputError, Problem
from baranov_server.sdk.arrays import Floats, Integers

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class Survey:
    name: str
    index: Grid
    """Catch per unit of effort."""
    timing: float
    """The middle of the survey, as a fraction of the year."""


@dataclass(frozen=True)
class _Line:
    file: str
    number: int
    text: str

    def error(self, message: str) -> InputError:
        return InputError(Problem(message, self.file, self.number))

    def values(self, count: int, what: str, *, exactly: bool = False) -> Floats:
        """The first `count` fields. Later ones are surplus columns, or a remark."""
        fields = self.text.split("#")[0].split()
        if len(fields) < count or (exactly and len(fields) > count):
            raise self.error(f"expected {what}, but the line has {len(fields)} fields")
        return np.array([self._number(field, what) for field in fields[:count]])

    def _number(self, field: str, what: str) -> float:
        if field.upper() == "NA":
            return math.nan
        if _NUMBER.fullmatch(field) and math.isfinite(
            value := float(field.lower().replace("d", "e"))
        ):
            return value
        raise self.error(f"expected {what}, but {field!r:.40} is not a number")

    def span(self, what: str, limits: Limits) -> Integers:
        first, last = self.values(2, f"the first and last of the {what}")
        if not (first % 1 == 0 == last % 1 and -1 <= first <= last < 1e15):
            raise self.error(f"{first:g} to {last:g} is not a range of {what}")
        limits.check(what, int(last - first + 1), self.file, f"line {self.number}")
        return np.arange(int(first), int(last) + 1)


def _lines(file: str, content: bytes, limits: Limits) -> list[_Line]:
    """The lines that are not blank, after the two of the title."""
    text = decode(content, file)
    limits.check("table_cells", max(text.count("\n"), len(text) // 30), file)
    numbered = list(enumerate(text.split("\n"), 1))[2:]
    return [_Line(file, number, line.strip()) for number, line in numbered if line.strip()]


def read_table(file: str, content: bytes, limits: Limits) -> Grid:
    """Negative numbers mean missing."""
    lines = [line for line in _lines(file, content, limits) if not line.text.startswith("#")]
    if len(lines) < 4:
        message = "a Lowestoft table needs two title lines, the years, the ages, a code and data"
        raise InputError(Problem(message, file))
    years, ages = lines[0].span("years", limits), lines[1].span("ages", limits)
    code, rows = lines[2].values(1, "the pattern code")[0], lines[3:]
    if code not in (1, 2, 3, 5):
        raise lines[2].error(f"the pattern code is {code:g}, but only 1, 2, 3 and 5 are known")
    n_rows, n_columns = len(years) if code in (1, 5) else 1, len(ages) if code in (1, 2) else 1
    if len(rows) != n_rows:
        message = (
            f"the years and the pattern code call for {n_rows} rows, but there are {len(rows)}"
        )
        raise lines[0].error(message)
    what = f"{n_columns} numbers" if n_columns > 1 else "one number"
    values = np.array([row.values(n_columns, what, exactly=code in (3, 5)) for row in rows])
    shape = len(years), len(ages)
    numbers = np.broadcast_to([[row.number] for row in rows], shape)
    values = np.where(values < 0, np.nan, values) + np.zeros(shape)
    return Grid(file, years, None if ages[0] < 0 else ages, values, numbers)


def read_surveys(file: str, content: bytes, limits: Limits) -> list[Survey]:
    blocks: list[list[_Line]] = []
    for line in _lines(file, content, limits):
        if (line.text[0].isalpha() and line.text.split()[0] != "NA") or line.text[0] == "#":
            blocks.append([])
        elif not blocks:
            raise line.error("expected the name of a survey, beginning with a letter")
        blocks[-1].append(line)
    return [_survey(block, limits) for block in blocks]


def _survey(block: list[_Line], limits: Limits) -> Survey:
    title = block[0]
    if len(block) < 5:
        raise title.error("a survey needs its years, its timing, its ages and its data")
    years, ages, rows = block[1].span("years", limits), block[3].span("ages", limits), block[4:]
    start, end = block[2].values(4, "two codes, then the start and end of the survey")[2:]
    if not (0 <= start <= 1 and 0 <= end <= 1):
        raise block[2].error("the start and end of a survey are fractions of the year")
    if len(rows) != len(years):
        message = f"these years call for {len(years)} rows, but {title.text!r} has {len(rows)}"
        raise block[1].error(message)
    count = 1 if ages[0] < 0 else len(ages)
    table = np.array([row.values(1 + count, f"the effort and {count} values") for row in rows])
    effort, caught = table[:, :1], table[:, 1:]
    for row, unusable in zip(rows, (effort == 0) & (caught > 0), strict=True):
        if unusable.any():
            raise row.error("there is a catch, but the effort is zero")
    with np.errstate(all="ignore"):
        index = np.where((caught >= 0) & (effort > 0), caught / effort, np.nan)
    numbers = np.broadcast_to([[row.number] for row in rows], index.shape)
    grid = Grid(title.file, years, None if ages[0] < 0 else ages, index, numbers)
    return Survey(title.text.lstrip("# "), grid, float(start + end) / 2)
