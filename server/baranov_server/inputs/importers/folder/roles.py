"""What each table of a folder holds, guessed from its name and its shape."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from baranov_server.inputs.tables import headings, lowestoft
from baranov_server.inputs.tables.grid import Grid, value_columns
from baranov_server.inputs.tables.supplied import Tables
from baranov_server.problems import InputError, Problem
from baranov_server.sdk import Integers

_CATCH = r"catch|captur|prise|landing|debarq|commercial|fishery|peche"
_WEIGHT = r"weight|poids|masse|\b(?:wt|waa)s?\b"
ROLES = {
    "F before spawning": r"\b(?:pf|f ?prop|prop ?f)\b",
    "M before spawning": r"\b(?:pm|m ?prop|prop ?m)\b",
    "landed share": r"\b(?:lf|land ?frac|landed share)\b",
    "landed weights": r"\b(?:lw|wland(?:ings?)?)\b",
    # TAF's latage and datage are parts of the catch; its natage and fatage are a fit's output, as
    # are FLR's stock.n and harvest.
    "other": r"\b(?:dw|cv|sd|se|[ldnf]atage|stock n|harvest)\b"
    r"|discard|rejet|length|longueur|fec[ou]nd",
    "maturity": r"matur|ogive|\b(?:mo|mat|matprop)\b",
    "catch weights": rf"(?=.*(?:{_CATCH})).*(?:{_WEIGHT})|\b(?:cw|weca|wcatch)\b",
    "stock weights": rf"{_WEIGHT}|\b(?:sw|west|wstock)\b",
    "natural mortality": r"natur|\b(?:nm|nat ?mort?)\b|^m$|^mortalit[ye]$",
    "survey": r"survey|releve|ind(?:ex|ice)|\brv\b|sentinel|cpue|pue\b",
    "catch": rf"{_CATCH}|\b(?:cn|caa|canum|catage|catchn)\b",
}
"""A pattern for each role. A table takes the first role that matches its name."""
_MOST_COLUMNS = 30


@dataclass(frozen=True)
class Found:
    """A table found in the folder, with the reference by which a spec would name it."""

    reference: str
    name: str
    grid: Grid
    timing: float | None = None
    heading: str = ""
    """Of its one column of values."""

    @property
    def years(self) -> Integers:
        return np.asarray(self.grid.years)

    @property
    def ages(self) -> Integers:
        return np.asarray(self.grid.ages)

    @property
    def role(self) -> str:
        """What the table seems to hold: a key of `ROLES`."""
        if self.timing is not None:
            return "survey"
        role = _role_named(self.name) or _role_named(self.heading)
        if self.grid.ages is None or not (self.grid.values > 0).any():
            return "other"
        if role in ("catch", "survey", ""):
            if self.grid.years is None or len(self.years) < 3 or self.grid.one_per_year:
                return "other"
            # Numbers often fall from one age to the next, where biology rises or stays level.
            values = self.grid.values
            falls = np.sum(values[:, 1:] < 0.8 * values[:, :-1])
            return role or ("survey" if falls > 0.15 * np.isfinite(values).sum() else "other")
        return role


def _role_named(name: str) -> str:
    words = re.sub(r"[\W_]+", " ", headings.plain(name))
    return next((role for role, pattern in ROLES.items() if re.search(pattern, words)), "")


def find_tables(tables: Tables) -> tuple[list[Found], list[Problem]]:
    """The tables that can be read, and a problem for each that cannot."""
    files = sorted(name for name in tables.supplied if not name.startswith(("~$", ".")))
    every = [table for file in files for table in _tables_in(tables, file)]
    found = [table for table in every if isinstance(table, Found)]
    return found, [table for table in every if isinstance(table, Problem)]


def _tables_in(tables: Tables, file: str) -> Iterator[Found | Problem]:
    stem = file.rpartition(".")[0]
    try:
        if tables.is_lowestoft(file):
            yield from _lowestoft(tables, file, stem)
        elif (workbook := tables.workbook(file)) and len(workbook.titles) > 1:
            for title in workbook.titles:
                yield from _columns(tables, f"{file}#{title}", title)
        else:
            yield from _columns(tables, file, stem)
    except InputError as error:
        yield error.problems[0]


def _lowestoft(tables: Tables, file: str, stem: str) -> list[Found]:
    content = tables.content(file)
    if not lowestoft.holds_surveys(file, content, tables.limits):
        return [Found(file, stem, tables.grid(file))]
    surveys = lowestoft.read_surveys(file, content, tables.limits)
    return [Found(f"{file}#{s.name}", s.name, s.index, s.timing) for s in surveys]


def _columns(tables: Tables, reference: str, name: str) -> Iterator[Found | Problem]:
    try:
        sheet = tables.sheet(reference)
        columns = [sheet.header[k] for k in value_columns(sheet)]
        if len(columns) < 2 or any(headings.age(c) or headings.calendar_year(c) for c in columns):
            heading = columns[0] if len(columns) == 1 else ""
            yield Found(reference, name, tables.grid(reference), heading=heading)
            return
        for column in columns[:_MOST_COLUMNS]:
            yield Found(f"{reference}#{column}", column, tables.grid(f"{reference}#{column}"))
    except InputError as error:
        yield error.problems[0]
