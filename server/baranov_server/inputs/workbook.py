"""Tables on the sheets of an Excel workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from baranov_server.inputs.headings import plain
from baranov_server.inputs.layout import Row, from_rows
from baranov_server.inputs.numerals import Cell, is_number
from baranov_server.inputs.sheet import Sheet
from baranov_server.limits import Limits
from baranov_server.problems import InputError, Problem, listing, suggestion

_STYLE_COST = 10
"""The memory that a style takes, in cells."""

_Cells = dict[str, dict[int, list[Cell | None]]]
"""By the title of a sheet, then by the number of a row."""


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


class Workbook:
    """Holds only plain values, so that it can be copied to another process."""

    def __init__(self, file: str, content: bytes, limits: Limits) -> None:
        self._file, self._limits = file, limits
        with _refusing_damage(file):
            has_formulas = _inspect(file, content, limits)
            self._rows = self._read(content, formulas=False)
            if has_formulas:
                _mark_uncalculated(self._rows, self._read(content, formulas=True))
        self.titles = [
            title
            for title, rows in self._rows.items()
            if any(cell is not None and is_number(cell) for row in rows.values() for cell in row)
        ]
        """Of the sheets that hold numbers."""

    def title(self, name: str) -> str | None:
        near = [title for title in self._rows if plain(title) == plain(name)]
        return name if name in self._rows else near[0] if len(near) == 1 else None

    def sheet(self, name: str) -> Sheet:
        """A workbook with one sheet needs no name."""
        if not name:
            if len(self.titles) != 1:
                message = f'say which sheet, as in "{self._file}#name" ({listing(self.titles)})'
                raise InputError(Problem(message, self._file))
            name = self.titles[0]
        if (title := self.title(name)) is None:
            message = f"there is no sheet `{name}`. {suggestion(name, self.titles)}"
            raise InputError(Problem(message, self._file))
        place, rows = f"{self._file}#{title}", self._rows[title]
        width = max(map(len, rows.values()), default=0)
        self._limits.check("table_cells", width * len(rows), place)
        padded = [
            Row(line, ["" if c is None else c for c in cells] + [""] * (width - len(cells)))
            for line, cells in rows.items()
        ]
        return from_rows(place, padded, self._limits)

    def _read(self, content: bytes, formulas: bool) -> _Cells:
        import openpyxl

        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=not formulas, keep_links=False
        )
        sheets: _Cells = {}
        count = 0
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs misstate them
            rows = sheets[sheet.title] = {}
            for line, row in enumerate(sheet.iter_rows(), 1):
                count += len(row) + 1
                self._limits.check("table_cells", count, self._file)
                if any(cells := [_value(cell) for cell in row]) or 0 in cells:
                    rows[line] = cells
        return sheets


def _value(cell: Any) -> Cell | None:
    if cell.value is None:
        return "" if cell.data_type == "str" else None  # the first is a formula's empty text
    if cell.data_type == "f":
        return "=formula"
    numeric = isinstance(cell.value, int | float) and not isinstance(cell.value, bool)
    return float(cell.value) if numeric else str(cell.value)


def _mark_uncalculated(values: _Cells, written: _Cells) -> None:
    """A program may save a formula without its value. That must not pass for a missing number."""
    for title, rows in written.items():
        for line, cells in rows.items():
            row = values[title].setdefault(line, [None] * len(cells))
            for k, cell in enumerate(cells):
                if cell is not None and row[k] is None:
                    row[k] = "=a formula that was never calculated"
        values[title] = dict(sorted(values[title].items()))


def _inspect(file: str, content: bytes, limits: Limits) -> bool:
    """Refuse a workbook that would inflate past the limits. Tell whether it has formulas."""
    has_formulas, elements = False, 0
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        limits.check("message_bytes", sum(part.file_size for part in parts), file, "unpacked")
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("it is not packed as Excel packs")
            with archive.open(part) as stream:
                xml = stream.read(part.file_size + 1).replace(b"\0", b"")
            if b"<!ENTITY" in xml:
                raise ValueError("it declares XML entities")
            cost = _STYLE_COST if part.filename.endswith("styles.xml") else 1
            elements += cost * (xml.count(b"<") - xml.count(b"</"))
            limits.check("table_cells", elements, file)
            has_formulas |= any(tag in xml for tag in (b"<f>", b"<f ", b":f>", b":f "))
    return has_formulas


@contextmanager
def _refusing_damage(file: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError, ImportError):
        raise
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        message = f"this is not a readable .xlsx workbook ({error!s:.100}). Save it again"
        raise InputError(Problem(message, file)) from None
