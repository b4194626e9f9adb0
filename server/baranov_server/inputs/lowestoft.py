"""Lowestoft VPA files: year-by-age tables, and the file of tuning fleets."""

import math
import re
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from baranov_server.inputs.grid import Grid
from baranov_server.inputs.numerals import Notation, notations
from baranov_server.inputs.text import decode
from baranov_server.limits import Limits
from baranov_server.problems import InputError, Problem
from baranov_server.sdk.arrays import Floats, Integers

_NUMBER = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)([ed][+-]?\d++)?", re.ASCII | re.IGNORECASE)
_RANGE = re.compile(r"\d{1,12}+([\s,;]++)\d{1,12}+(?:[\s,;]|$)")
_SPLIT_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}([ \xa0\u2009\u202f])\d{3}(?!\d)")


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
    separator: str = ""
    """A comma or a semicolon, in a file that a spreadsheet has saved."""
    notation: Notation | None = None
    """Of a file with decimal commas."""

    @property
    def fields(self) -> list[str]:
        text = self.text.split("#")[0]
        if self.separator and self.separator in text:
            return [field.strip().strip('"') for field in text.split(self.separator)]
        return text.split()

    def error(self, message: str) -> InputError:
        return InputError(Problem(message, self.file, self.number))

    def values(self, count: int, what: str, *, exactly: bool = False) -> Floats:
        """The first `count` fields. Later ones are surplus columns, or a remark."""
        fields = self.fields
        if len(fields) < count or (exactly and len(fields) > count):
            raise self.error(f"expected {what}, but the line has {len(fields)} fields")
        return np.array([self._number(field, what) for field in fields[:count]])

    def _number(self, field: str, what: str) -> float:
        if field.upper() in ("NA", "NAN"):
            return math.nan
        if self.notation is not None and "," in field:
            try:
                return self.notation.read(field)
            except ValueError as error:
                raise self.error(str(error)) from None
        if _NUMBER.fullmatch(field):
            value = float(field.lower().replace("d", "e"))  # Fortran writes 1.5D3
            if math.isfinite(value):
                return value
        raise self.error(f"expected {what}, but {field!r:.40} is not a number")

    def span(self, what: str, limits: Limits) -> Integers:
        first, last = self.values(2, f"the first and last of the {what}")
        if not (first % 1 == 0 == last % 1 and -1 <= first <= last < 1e12):
            raise self.error(f"{first:g} to {last:g} is not a range of {what}")
        limits.check(what, int(last - first + 1), self.file, f"line {self.number}")
        return np.arange(int(first), int(last) + 1)


def is_lowestoft(file: str, content: bytes) -> bool:
    """By its first lines, for a file whose name does not tell."""
    lines = [line.strip() for line in decode(content, file).split("\n", 20)[1:20]]
    counts = [len(re.findall(r"[^\s,;]+", line[:200])) for line in lines if line]
    ranges = [bool(_RANGE.match(line)) for line in lines if line]
    # After the title's second line: the years, the ages and a code; or else a survey's name, its
    # years, its timing and its ages.
    is_table = counts[1:4] == [2, 2, 1] and ranges[1] and ranges[2]
    is_survey = counts[2:5:2] == [2, 2] and counts[3] >= 4 and ranges[2]
    return is_table or is_survey


def _lines(file: str, content: bytes, limits: Limits) -> list[_Line]:
    """The lines that are not blank, after the two of the title."""
    text = decode(content, file)
    limits.check("table_cells", max(text.count("\n"), len(text) // 4), file)
    numbered = [(k, line.strip()) for k, line in enumerate(text.split("\n"), 1)][2:]
    # The line of the years shows how the fields are set apart.
    years = next(filter(None, (_RANGE.match(line) for _, line in numbered)), None)
    separator = years[1].strip()[:1] if years else ""
    lines = [
        _Line(file, number, line.rstrip(separator + " \t"), separator)
        for number, line in numbered
        if line.strip(separator + " \t")
    ]
    if any("," in line.text for line in lines if line.text[0].isdigit()) and separator != ",":
        fields = [field for line in lines if line.text[0].isdigit() for field in line.fields]
        if (notation := notations([fields], separator)[0]).comma != "thousands":
            return [replace(line, notation=notation) for line in lines]
    return lines


def _values(rows: list[_Line], count: int, what: str, *, exactly: bool = False) -> Floats:
    """Surplus columns are discarded, unless they may come of a number such as `1 484`."""
    values = np.array([row.values(count, what, exactly=exactly) for row in rows])
    widths = [len(row.fields) for row in rows]
    for row, width in zip(rows, widths, strict=True):
        split = _SPLIT_THOUSANDS.findall(row.text) if width > count else []
        if split and (width > min(widths) or set(split) != {" "} or "\t" in row.text):
            raise row.error(
                f"expected {what}, but the line has {width} fields. "
                "Remove the surplus, or the spaces that set off thousands"
            )
    return values


def has_surplus(file: str, content: bytes, limits: Limits, grid: Grid, leading: int = 0) -> bool:
    """Whether the rows of a grid that was read from this file had columns that were discarded."""
    numbers = set(grid.lines.ravel().tolist())
    lines = (line for line in _lines(file, content, limits) if line.number in numbers)
    return any(len(line.fields) > leading + grid.values.shape[1] for line in lines)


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
    n_rows = len(years) if code in (1, 5) else 1
    n_columns = len(ages) if code in (1, 2) else 1
    if len(rows) != n_rows:
        wanted = f"the years and the pattern code call for {n_rows} rows"
        raise lines[0].error(f"{wanted}, but there are {len(rows)}")
    what = f"{n_columns} numbers" if n_columns > 1 else "one number"
    values = _values(rows, n_columns, what, exactly=code in (3, 5))
    shape = len(years), len(ages)
    numbers = np.broadcast_to([[row.number] for row in rows], shape)
    values = np.where(values < 0, np.nan, values) + np.zeros(shape)
    return Grid(file, years, None if ages[0] < 0 else ages, values, numbers)


def holds_surveys(file: str, content: bytes, limits: Limits) -> bool:
    lines = (line for line in _lines(file, content, limits) if not line.text.startswith("#"))
    return any(map(_is_name, islice(lines, 1)))


def read_surveys(file: str, content: bytes, limits: Limits) -> list[Survey]:
    blocks: list[list[_Line]] = []
    for line in _lines(file, content, limits):
        if _is_name(line):
            blocks.append([])
        elif not blocks:
            raise line.error("expected the name of a survey")
        blocks[-1].append(line)
    if not blocks:
        raise InputError(Problem("there is no survey after the two title lines", file))
    return [_survey(block, limits) for block in blocks]


def _is_name(line: _Line) -> bool:
    """A name may begin with a digit, as "3Ps trawl" does."""
    if line.text[0] == "#":
        return True
    first = line.fields[0]
    if first.upper() in ("NA", "NAN"):
        return any(field.isalpha() and field.upper() not in ("NA", "NAN") for field in line.fields)
    return any(map(str.isalpha, first)) and not _NUMBER.fullmatch(first.replace(",", "."))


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
    table = _values(rows, 1 + count, f"the effort and {count} values")
    effort, caught = table[:, :1], table[:, 1:]
    for row, unusable in zip(rows, (effort == 0) & (caught > 0), strict=True):
        if unusable.any():
            raise row.error("there is a catch, but the effort is zero")
    with np.errstate(all="ignore"):
        index = np.where((caught >= 0) & (effort > 0), caught / effort, np.nan)
    for position in np.flatnonzero(np.isinf(index).any(axis=1)):
        raise rows[position].error("the catch divided by the effort is not a finite number")
    numbers = np.broadcast_to([[row.number] for row in rows], index.shape)
    grid = Grid(title.file, years, None if ages[0] < 0 else ages, index, numbers)
    return Survey(title.text.strip('#" '), grid, float(start + end) / 2)
