"""Rows of a result's tables. A table with none of the rows asked for is an empty dict."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from baranov_server.analyses.outcome import Table
from baranov_server.sdk import Mask


def chosen(table: Table, kept: Mask) -> Table:
    return {key: column[kept] for key, column in table.items()} if kept.any() else {}


def where(table: Table, /, **wanted: Any) -> Table:
    """The rows with these values."""
    if not table:
        return {}
    kept = np.ones(len(next(iter(table.values()))), bool)
    for key, value in wanted.items():
        kept &= table[key] == value
    return chosen(table, kept)


def since(table: Table, year: int) -> Table:
    return chosen(table, table["year"] >= year) if table else {}


def split(table: Table, key: str) -> Iterator[tuple[Any, Table]]:
    """The rows of each value of a column, in the order in which the values first appear."""
    for value in dict.fromkeys(table[key].tolist()) if table else ():
        yield value, where(table, **{key: value})
