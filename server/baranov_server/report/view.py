"""A stored result, as the report's sections look at it."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from baranov.v1 import analysis_pb2
from baranov_server.analyses.outcome import Table
from baranov_server.report.chart import Figure
from baranov_server.report.words import Words

_NAMES = {
    "ssb": "Spawning stock biomass",
    "fbar": "Mean fishing mortality",
    "mbar": "Mean natural mortality",
    "recruitment": "Recruitment",
    "biomass": "Total biomass",
    "catch": "Catch",
}
_SYMBOLS = {"ssb": "SSB", "fbar": "F", "mbar": "M", "biomass": "Biomass"}
HEADLINES = ("ssb", "fbar", "recruitment")


@dataclass(frozen=True)
class Listing:
    """A table on the page. Its first `left` columns are text."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int = 1
    caption: str = ""


Item = Figure | Listing


@dataclass(frozen=True)
class View:
    result: analysis_pb2.Result
    tables: dict[str, Table]
    words: Words

    @cached_property
    def spec(self) -> dict[str, Any]:
        return dict(json.loads(self.result.provenance.spec_json))

    def table(self, name: str, **wanted: Any) -> Table:
        """The rows with these values; empty if the result has no such table."""
        return where(self.tables.get(name, {}), **wanted)

    def name(self, quantity: str) -> str:
        return self.words(_NAMES[quantity]) if quantity in _NAMES else quantity

    def unit(self, quantity: str) -> str:
        if quantity in ("fbar", "mbar"):
            return self.words("per year")
        kind = "numbers" if quantity in ("recruitment", "numbers") else "biomass"
        given = self.spec.get("units", {}).get(kind) if quantity in (*_NAMES, "numbers") else None
        return (
            self.words("thousands")
            if given == "thousands"
            else given or self.words("units of the input")
        )

    def axis_label(self, quantity: str) -> str:
        name = self.words(_SYMBOLS[quantity]) if quantity in _SYMBOLS else self.name(quantity)
        return f"{name} ({self.unit(quantity)})"

    def listing(
        self, title: str, table: Table, headings: dict[str, str], left: int = 1, caption: str = ""
    ) -> Listing:
        """The columns named in `headings`, which gives each one's title in English."""
        words = self.words
        columns = [
            [
                str(v) if isinstance(v, str) or key == "year" else words.number(v)
                for v in np.asarray(table[key]).tolist()
            ]
            for key in headings
        ]
        header = [words(heading) for heading in headings.values()]
        return Listing(words(title), header, list(zip(*columns, strict=True)), left, words(caption))


def where(table: Table, **wanted: Any) -> Table:
    """The rows with these values, or an empty dict if there are none."""
    if not table:
        return {}
    chosen = np.ones(len(next(iter(table.values()))), bool)
    for key, value in wanted.items():
        chosen &= table[key] == value
    return {key: column[chosen] for key, column in table.items()} if chosen.any() else {}


def split(table: Table, key: str) -> Iterator[tuple[Any, Table]]:
    """The rows of each value of a column, in the order in which the values first appear."""
    for value in dict.fromkeys(table[key].tolist()) if table else ():
        yield value, where(table, **{key: value})


def over_years(years: Any, *columns: Any) -> list[Any]:
    """Every year from the first to the last, and the columns with NaN in the gaps."""
    every = np.arange(years.min(), years.max() + 1)
    spread = np.full((len(columns), len(every)), np.nan)
    spread[:, years - every[0]] = columns
    return [every, *spread]


def slug(text: str) -> str:
    """Safe as a file's name and as an id."""
    return re.sub(r"[^a-z0-9]+", "_", text.lower()).strip("_")[:80]
