"""Tables as text, with cells set apart by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from baranov_server.inputs.tables.layout import Row, from_rows, is_header
from baranov_server.inputs.tables.numerals import is_number
from baranov_server.inputs.tables.sheet import Sheet
from baranov_server.inputs.tables.text import decode
from baranov_server.limits import Limits
from baranov_server.problems import InputError, Problem

_SEPARATORS = "\t;|,"
"""In the order in which a tie is settled."""
_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 60, 100_000
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')
_SPELT_AGE = re.compile(r"(?<!\S)([aâ]ge) (?=\d)", re.IGNORECASE)


def read(file: str, content: bytes, limits: Limits) -> Sheet:
    text = decode(content, file)
    separator = _separator(file, text[:_SAMPLE_CHARACTERS])
    gaps = text.count(separator) + (separator == " ") * text.count("\t")
    limits.check("table_cells", gaps + text.count("\n"), file)
    return from_rows(file, list(_rows(file, text, separator)), limits, separator)


def is_headed(file: str, content: bytes) -> bool:
    """Whether its first line is a header over a row of as many cells, as no Lowestoft title is."""
    sample = decode(content, file)[:_SAMPLE_CHARACTERS]
    try:
        header, row = islice(_rows(file, sample, _separator(file, sample)), 2)
    except (InputError, ValueError):
        return False
    return is_header(header) and len(header.cells) == len(row.cells)


def _separator(file: str, sample: str) -> str:
    fits = {mark: _fit(file, sample, mark) for mark in _SEPARATORS if mark in sample}
    best = max(fits, key=lambda mark: fits[mark], default=" ")
    headed, count = fits.get(best, (False, 0))
    if headed:
        return best
    spaces = _fit(file, sample, " ")
    return " " if spaces[0] or (spaces[1] and not count) else best


def _fit(file: str, sample: str, separator: str) -> tuple[bool, int]:
    """Whether a header stands over rows of numbers, and how many such rows are of one width."""
    rows: list[Row] = []
    with suppress(InputError):
        rows += islice(_rows(file, sample, separator), _SAMPLE_ROWS)
    widths = Counter(len(row.cells) for row in rows if any(map(is_number, row.cells)))
    del widths[1]
    return bool(widths) and any(map(is_header, rows)), max(widths.values(), default=0)


def _rows(file: str, text: str, separator: str) -> Iterator[Row]:
    if separator == " ":
        for number, line in enumerate(text.split("\n"), 1):
            if len(_SPELT_AGE.findall(line)) > 1:
                line = _SPELT_AGE.sub(r"\1", line)
            yield Row(number, [quoted or bare for quoted, bare in _WORD.findall(line)])
        return
    if '" ' in text:
        text = re.sub(rf'(?m)" ++(?={re.escape(separator)}|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line_number = 1
    try:
        for cells in reader:
            if reader.line_num > line_number and _swallows_rows(cells, separator):
                raise csv.Error("a quotation mark here is not closed on its own row")
            yield Row(line_number, cells)
            line_number = reader.line_num + 1
    except csv.Error as error:
        message = f"this is not valid CSV. Look at its quotation marks ({error})"
        raise InputError(Problem(message, file, line_number)) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    later_lines = (line for cell in cells for line in cell.split("\n")[1:] if separator in line)
    return any(is_number(part) for line in later_lines for part in line.split(separator))
