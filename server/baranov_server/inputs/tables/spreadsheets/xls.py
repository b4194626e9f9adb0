"""Excel's older, binary .xls workbooks."""

import io

import xlrd

from baranov_server.inputs.tables.numerals import Cell
from baranov_server.inputs.tables.spreadsheets.cells import Cells, is_filled
from baranov_server.limits import Limits


def read(file: str, content: bytes, limits: Limits) -> Cells:
    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True
    )
    sheets: Cells = {}
    count = 0
    for position in range(book.nsheets):
        sheet = book.sheet_by_index(position)
        rows = sheets[sheet.name] = {}
        for line, row in enumerate(sheet.get_rows(), 1):
            count += len(row) + 1
            limits.check("table_cells", count, file)
            if is_filled(cells := [_value(cell) for cell in row]):
                rows[line] = cells
        book.unload_sheet(position)
    return sheets


def _value(cell: xlrd.sheet.Cell) -> Cell | None:
    """Dates, truth values and errors are stored as numbers, and must not pass for them."""
    match cell.ctype:
        case xlrd.XL_CELL_NUMBER:
            return float(cell.value)
        case xlrd.XL_CELL_TEXT:
            return str(cell.value)
        case xlrd.XL_CELL_DATE:
            return f"the date of day {cell.value}"
        case xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        case xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(int(cell.value), "#ERROR")
    return None
