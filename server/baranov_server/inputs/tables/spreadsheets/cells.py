"""What the reader of each format returns."""

from baranov_server.inputs.tables.numerals import Cell, is_number

Cells = dict[str, dict[int, list[Cell | None]]]
"""By the title of a sheet, then by the number of a row. None is an empty cell."""
UNCALCULATED = "=a formula that was never calculated"
"""A program may save a formula without its value. That must not pass for a missing number."""


def of_mixed_type(text: str) -> str:
    """A cell's text, whose parts differ in format. A footnote mark must not become a digit."""
    return f"{text}, in mixed formats" if is_number(text) else text


def is_filled(row: list[Cell | None]) -> bool:
    return any(row) or 0 in row
