"""What differs between two runs: in their specs, and in the numbers of their tables."""

import json
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from baranov_server.inputs.tables import headings
from baranov_server.inputs.tables.sheet import Sheet
from baranov_server.inputs.tables.supplied import MissingTableError, Tables
from baranov_server.model.inputs import Inputs
from baranov_server.problems import InputError
from baranov_server.sdk.labels import describe
from baranov_server.spec.table_references import references

SPEC_COLUMNS = {"run": str, "key": str, "first": str, "value": str}
DATA_COLUMNS = {
    **dict.fromkeys(("run", "table", "key", "change", "years"), str),
    **{"cells": int, "largest_change": float},
}
_SAME = 1e-9

_Cells = dict[tuple[int | None, Any], float]
"""By year, if there is one, and by age or column. Empty cells are left out."""


def spec_differences(
    first: Mapping[str, Any], other: Mapping[str, Any]
) -> Iterator[dict[str, Any]]:
    """Each key whose value differs as it is written. An empty value means that it is not set."""
    before, after = dict(_leaves(first)), dict(_leaves(other))
    for key in before | after:
        if key != "title" and before.get(key) != after.get(key):
            texts = (
                json.dumps(one[key], ensure_ascii=False) if key in one else ""
                for one in (before, after)
            )
            yield {"key": key, **dict(zip(("first", "value"), texts, strict=True))}


def _leaves(section: Mapping[str, Any], path: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in section.items():
        if isinstance(value, Mapping) and value:
            yield from _leaves(value, f"{path}{name}.")
        elif value is not None:
            yield path + name, value


def data_differences(first: Inputs, other: Inputs) -> Iterator[dict[str, Any]]:
    """How the tables differ that the same keys name, whatever their files are called."""
    before, after = _named(first), _named(other)
    done = set()
    for key in before | after:
        parts = before.get(key), after.get(key)
        if parts in done:
            continue
        done.add(parts)
        cells = [_cells(first.tables, parts[0]), _cells(other.tables, parts[1])]
        # Only tables that are both nothing but numbers by year and age can differ in layout.
        are_grids = all(one.by_age is not None for one in cells)
        old, new = (one.by_age or {} if are_grids else one.records for one in cells)
        for change in _changes(old, new):
            yield {"table": next(one.table for one in parts[::-1] if one), "key": key, **change}


class _Part(NamedTuple):
    """The part of a table that one key answers for."""

    table: str
    column: str
    """The one that the key names, or empty."""
    others: frozenset[str] | None
    """For the first key to name the table: the columns that keys name. The rest are its, too."""


class _Read(NamedTuple):
    records: _Cells
    by_age: _Cells | None


def _named(inputs: Inputs) -> dict[str, _Part]:
    tables, named = inputs.tables, {}
    used = {key: value for key, value in inputs.spec.items() if key != "title"}
    for key, reference, _ in references(used, "", tables):
        name = tables.file_of(reference)[0]
        if name in tables.supplied or name in tables.added:
            named[key] = (reference, "") if tables.is_lowestoft(name) else tables.split(reference)
    parts: dict[str, _Part] = {}
    for key, (table, column) in named.items():
        taken = frozenset(one for own, one in named.values() if own == table and one)
        is_first = all(part.table != table for part in parts.values())
        parts[key] = _Part(table, column, taken if is_first or not column else None)
    return parts


def _cells(tables: Tables, part: _Part | None) -> _Read:
    if part is None:
        return _Read({}, {})
    by_age, sheet = None, None
    with suppress(InputError, MissingTableError):
        grid = tables.grid(part.table)
        years, ages = ([None] if one is None else one.tolist() for one in (grid.years, grid.ages))
        rows, columns = np.nonzero(~np.isnan(grid.values))
        places = ((years[row], ages[column]) for row, column in zip(rows, columns, strict=True))
        by_age = dict(zip(places, grid.values[rows, columns].tolist(), strict=True))
    if by_age is None or not tables.is_lowestoft(tables.file_of(part.table)[0]):
        with suppress(*(() if by_age is None else (InputError, MissingTableError))):
            sheet = tables.sheet(part.table)
    if sheet is None:
        return _Read(by_age or {}, by_age)
    records = _of_records(sheet, part)
    is_whole = by_age is not None and len(by_age) == len(records)
    return _Read(records, by_age if is_whole and not _words(sheet) else None)


def _words(sheet: Sheet) -> list[int]:
    """The columns of text, other than years and ages."""
    axes = sheet.find("year"), sheet.find("age")
    return [k for k in range(len(sheet.header)) if k not in axes and not _is_numeric(sheet, k)]


def _is_numeric(sheet: Sheet, column: int) -> bool:
    with suppress(InputError):
        sheet.numbers([column])
        return True
    return False


def _of_records(sheet: Sheet, part: _Part) -> _Cells:
    """A row is known by its year, its age and its words, and its place among the rows alike."""
    year_at, age_at = sheet.find("year"), sheet.find("age")
    labelling = [*_words(sheet), *([] if age_at is None else [age_at])]
    years: list[int | None] = [None] * len(sheet.texts(0))
    if year_at is not None and _is_numeric(sheet, year_at):
        found = sheet.numbers([year_at])[:, 0]
        years = [int(year) if math.isfinite(year) else None for year in found]
    elif year_at is not None:
        labelling.append(year_at)
    seen, rows = Counter[tuple[Any, ...]](), []
    for year, *labels in zip(years, *map(sheet.texts, labelling), strict=True):
        seen[row := (year, *sorted(labels))] += 1
        rows.append((*row, seen[row]))
    cells, named = _Cells(), _position(sheet, part.column)
    taken = {_position(sheet, name) for name in part.others or ()}
    for k, heading in enumerate(map(headings.plain, sheet.header)):
        is_own = k == named or (part.others is not None and k not in taken)
        if is_own and k != year_at and k not in labelling:
            name = "" if k == named else heading
            for row, value in zip(rows, sheet.numbers([k])[:, 0].tolist(), strict=True):
                if not math.isnan(value):
                    cells[row[0], (row, name)] = value
    return cells


def _position(sheet: Sheet, column: str) -> int | None:
    """Of the column that a model would read under this name."""
    with suppress(InputError):
        return sheet.require(column)
    return None


def _changes(old: _Cells, new: _Cells) -> Iterator[dict[str, Any]]:
    sizes = {place: _change(old[place], new[place]) for place in old.keys() & new.keys()}
    places = {
        "added": new.keys() - old.keys(),
        "removed": old.keys() - new.keys(),
        "revised": {place for place, size in sizes.items() if not abs(size) <= _SAME},
    }
    for change, own in places.items():
        if own:
            years = sorted({year for year, _ in own if year is not None})
            finite = (sizes[place] for place in own & sizes.keys() if math.isfinite(sizes[place]))
            yield {
                "change": change,
                "years": describe(years) if years else "",
                "cells": len(own),
                "largest_change": max(finite, key=abs, default=math.nan),
            }


def _change(old: float, new: float) -> float:
    """As a ratio less 1. NaN for a change from zero."""
    if old == new:
        return 0.0
    return new / old - 1 if old else math.nan
