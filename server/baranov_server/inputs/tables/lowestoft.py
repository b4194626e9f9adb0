"""Lowestoft VPA files: year-by-age tables, and the file of tuning fleets."""

import bisect
import itertools
import math
import re
from dataclasses import dataclass, replace

import numpy as np

from baranov_server.inputs.tables.grid import Grid
from baranov_server.inputs.tables.numerals import Notation, notations
from baranov_server.inputs.tables.text import decode
from baranov_server.limits import Limits
from baranov_server.problems import InputError, Problem
from baranov_server.sdk.arrays import Floats, Integers

_NUMBER = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)([ed][+-]?\d++)?", re.ASCII | re.IGNORECASE)
_RANGE = re.compile(r"\d{1,12}+([\s,;]++)\d{1,12}+(?:[\s,;]|$)")
_SPLIT_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}([ \xa0\u2009\u202f])\d{3}(?!\d)")


@dataclass(frozen=True)
class Survey:
    """One survey of a Lowestoft file of tuning fleets."""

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

    def values(self, count: int, what: str) -> Floats:
        """The first `count` fields. Later ones are surplus columns, or a remark."""
        fields = self.fields
        if len(fields) < count:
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
            value = _as_float(field)
            if math.isfinite(value):
                return value
        raise self.error(f"expected {what}, but {field!r:.40} is not a number")

    def span(self, what: str, limits: Limits) -> Integers:
        first, last = self.values(2, f"the first and last of the {what}")
        if what == "ages" and first < 0 and last < 0:  # any negative number stands for none
            first = last = -1
        if not (first % 1 == 0 == last % 1 and -1 <= first <= last < 1e12):
            raise self.error(f"{first:g} to {last:g} is not a range of {what}")
        limits.check(what, int(last - first + 1), self.file, f"line {self.number}")
        return np.arange(int(first), int(last) + 1)


def is_lowestoft(file: str, content: bytes) -> bool:
    """Whether a file's first lines are in the Lowestoft format, where its name does not tell."""
    lines = [line.strip() for line in decode(content, file).split("\n", 20)[1:20]]
    counts = [_leading_numbers(line) for line in lines if line]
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


def _values(
    rows: list[_Line], years: Integers | None, count: int, what: str
) -> tuple[Floats, list[list[str]]]:
    """The first `count` numbers of each row, after any column of `years`; and the fields left.

    Those are discarded, as SAM does, unless they may come of a number such as `1 484`.
    """
    skip = years is not None and _begins_with_years(rows, years, count, what)
    values = np.array([row.values(skip + count, what)[skip:] for row in rows])
    widths = [len(row.fields) for row in rows]
    for row, width in zip(rows, widths, strict=True):
        split = _SPLIT_THOUSANDS.findall(row.text) if width > skip + count else []
        if split and (width > min(widths) or set(split) != {" "} or "\t" in row.text):
            raise row.error(
                f"expected {what}, but the line has {width} fields. "
                "Remove the surplus, or the spaces that set off thousands"
            )
    return values, [row.fields[skip + count :] for row in rows]


def _begins_with_years(rows: list[_Line], years: Integers, count: int, what: str) -> bool:
    """Whether each row begins with its year, which the format does not provide for."""
    first = np.array([row.values(1, what)[0] for row in rows])
    in_step = first - np.arange(len(rows))
    is_calendar = (first % 1 == 0) & (np.abs(first - years.mean()) < len(years) + 5)
    runs_on = np.sum(in_step == np.median(in_step)) > len(rows) / 2
    if years[0] < 1000 or not (runs_on and is_calendar.mean() > 0.5):
        return False
    if len(rows) < 3 and any(len(row.fields) <= count for row in rows):
        return False  # one or two numbers may equal their years by chance
    for row, found, year in zip(rows, first, years, strict=True):
        if found != year:
            raise row.error(f"the rows begin with years, but this has {found:g} in place of {year}")
        if len(row.fields) <= count:
            raise row.error(
                f"this row begins with its year, and {what} must follow that. "
                "Add what is lacking, or remove the years"
            )
    return True


def _surplus(left: list[list[str]]) -> str:
    """In words, how many columns past the last age hold numbers that could be data; or empty."""
    widths = [
        k + 1
        for fields in left
        for k, field in enumerate(itertools.takewhile(_is_value, fields))
        if _NUMBER.fullmatch(text := field.replace(",", ".")) and _as_float(text) > 0
    ]
    if not widths:
        return ""
    return "1 column" if max(widths) == 1 else f"{max(widths)} columns"


def _is_value(field: str) -> bool:
    return field.upper() in ("NA", "NAN") or bool(_NUMBER.fullmatch(field.replace(",", ".")))


def _as_float(text: str) -> float:
    return float(text.lower().replace("d", "e"))  # Fortran writes 1.5D3


def read_table(file: str, content: bytes, limits: Limits) -> Grid:
    """The year-by-age table of a Lowestoft file. Negative numbers mean missing."""
    every = _lines(file, content, limits)
    lines = [line for line in every if not line.text.startswith("#")]
    if len(lines) < 4:
        message = "a Lowestoft table needs two title lines, the years, the ages, a code and data"
        raise InputError(Problem(message, file))
    years, ages = lines[0].span("years", limits), lines[1].span("ages", limits)
    code, rows = lines[2].values(1, "the pattern code")[0], lines[3:]
    if code not in (1, 2, 3, 5):
        raise lines[2].error(f"the pattern code is {code:g}, but only 1, 2, 3 and 5 are known")
    n_rows = len(years) if code in (1, 5) else 1
    n_columns = len(ages) if code in (1, 2) else 1
    if len(rows) > n_rows and all(row.fields == rows[0].fields for row in rows):
        rows = rows[:n_rows]  # whichever are spare, the numbers are the same
    if len(rows) != n_rows:
        wanted = f"the years and the pattern code call for {n_rows} rows"
        raise lines[0].error(f"{wanted}, but there are {len(rows)}")
    what = f"{n_columns} numbers" if n_columns > 1 else "one number"
    values, left = _values(rows, years if code in (1, 5) else None, n_columns, what)
    if code in (3, 5):
        for row, fields in zip(rows, left, strict=True):
            if set(fields) - {row.fields[-1 - len(fields)]}:
                raise row.error(f"expected {what}, but the line has {len(row.fields)} fields")
    shape = len(years), len(ages)
    return Grid(
        file,
        years,
        None if ages[0] < 0 else ages,
        np.where(values < 0, np.nan, values) + np.zeros(shape),
        np.broadcast_to([[row.number] for row in rows], shape),
        one_per_year=code in (3, 5),
        surplus=_surplus(left) if code in (1, 2) else "",
        trailers=_trailers(every),
    )


def _trailers(lines: list[_Line]) -> dict[str, str]:
    """The text of each R attribute that SAM has written below a table, by name.

    A line `#'@NAME` is followed by lines that begin `##'`, which hold an R expression.
    """
    parts: dict[str, list[str]] = {}
    name = None
    for line in lines:
        if line.text.startswith("#'@"):
            parts[name := line.text[3:].strip()[:40]] = []
        elif name is not None and line.text.startswith("##'"):
            parts[name].append(line.text[3:] + line.separator)
    return {name: " ".join(texts) for name, texts in parts.items()}


def holds_surveys(file: str, content: bytes, limits: Limits) -> bool:
    lines = [line for line in _lines(file, content, limits) if not line.text.startswith("#")]
    return any(map(_is_name, lines[:1])) or _begin_survey(lines[1:4])


def read_surveys(file: str, content: bytes, limits: Limits) -> list[Survey]:
    blocks: list[list[_Line]] = []
    lines = _lines(file, content, limits)
    uncommented = [line for line in lines if line.text[0] != "#"]
    numbers = [line.number for line in uncommented]
    for line in lines:
        k = bisect.bisect(numbers, line.number)
        if line.text.startswith("#'@"):
            raise line.error("a survey takes no attributes. Give its weights as a table")
        has_words = line.text[0] == "#" or any(map(str.isalpha, line.text))
        is_named = bool(blocks) and len(blocks[-1]) == 1
        if has_words and not is_named and _begin_survey(uncommented[k : k + 3]):
            blocks.append([])
        elif line.text[0] == "#":
            continue
        elif _is_name(line):
            blocks.append([])
        elif not blocks:
            raise line.error("expected the name of a survey")
        blocks[-1].append(line)
    if not blocks:
        raise InputError(Problem("there is no survey after the two title lines", file))
    return [_survey(block, limits) for block in blocks]


def _begin_survey(lines: list[_Line]) -> bool:
    """Whether these are a survey's years, timing and ages. A name above them may be any text."""
    counts = [_leading_numbers(line.text) for line in lines]
    if counts[::2] != [2, 2] or counts[1] < 4:
        return False
    return bool(_RANGE.match(lines[0].text)) and all(map(_is_value, lines[0].fields[:2]))


def _leading_numbers(line: str) -> int:
    """How many numbers stand before any remark."""
    return len(list(itertools.takewhile(_is_value, re.findall(r'[^\s,;"]+', line[:200]))))


def _is_name(line: _Line) -> bool:
    """Whether a line is a survey's name, which may begin with a digit, as "3Ps trawl" does."""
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
    # Some files give the year in place of the effort. SAM divides by it all the same.
    has_room = any(len(row.fields) > 1 + count for row in rows)
    what = f"the effort and {count} values"
    table, left = _values(rows, years if has_room else None, 1 + count, what)
    if has_room and any(left) and _begins_with_years(rows, years, 1 + count, what):
        message = f"expected the year, {what}, but there is more. Remove the years, or the surplus"
        raise next(row for row, rest in zip(rows, left, strict=True) if rest).error(message)
    effort, caught = table[:, :1], table[:, 1:]
    for row, unusable in zip(rows, (effort == 0) & (caught > 0), strict=True):
        if unusable.any():
            raise row.error("there is a catch, but the effort is zero")
    with np.errstate(all="ignore"):
        index = np.where((caught >= 0) & (effort > 0), caught / effort, np.nan)
    for position in np.flatnonzero(np.isinf(index).any(axis=1)):
        raise rows[position].error("the catch divided by the effort is not a finite number")
    numbers = np.broadcast_to([[row.number] for row in rows], index.shape)
    name = title.text.strip('#" ')
    grid = Grid(
        title.file,
        years,
        None if ages[0] < 0 else ages,
        index,
        numbers,
        columns=(name,),
        surplus=_surplus(left),
        effort_is_year=len(years) > 2 and np.array_equal(effort[:, 0], years),
        season=(float(start), float(end)),
    )
    return Survey(name, grid, float(start + end) / 2)
