"""What the reader of each format returns."""

from baranov_server.inputs.tables.numerals import Cell

Cells = dict[str, dict[int, list[Cell | None]]]
"""By the title of a sheet, then by the number of a row. None is an empty cell."""
UNCALCULATED = "=a formula that was never calculated"
"""A program may save a formula without its value. That must not pass for a missing number."""


def is_filled(row: list[Cell | None]) -> bool:
    return any(row) or 0 in row
