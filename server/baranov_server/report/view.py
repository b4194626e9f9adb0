"""A stored result, as the report's sections look at it."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from baranov.v1 import analysis_pb2
from baranov_server.analyses.outcome import Table
from baranov_server.report.chart import BLUE, GREEN, VERMILION, Band, Figure, Line, Mark, Rule
from baranov_server.report.words import Words

_NAMES = {
    "ssb": "Spawning stock biomass",
    "fbar": "Mean fishing mortality",
    "mbar": "Mean natural mortality",
    "recruitment": "Recruitment",
    "biomass": "Total biomass",
    "catch": "Catch",
    "harvest_rate": "Harvest rate",
    "depletion": "SSB relative to unfished",
}
_SYMBOLS = {"ssb": "SSB", "fbar": "F", "mbar": "M", "biomass": "Biomass"}
HEADLINES = ("ssb", "fbar", "recruitment")
LIMIT_HEADINGS = {"estimate": "Estimate", "low": "Lower 95%", "high": "Upper 95%"}
ASSUMED_RECRUITS = "The last year's recruitment is assumed to be R0, and is not an estimate."
_LEVELS = (
    ("limit", "ssb", "Limit: {}", VERMILION, "7 3"),
    ("upper", "ssb", "Upper reference: {}", GREEN, "2 2"),
    ("removal", "fbar", "Removal reference: {}", VERMILION, "7 3"),
)
_MOST_PANELS, _MOST_ROWS = 80, 400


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

    def table(self, name: str, /, **wanted: Any) -> Table:
        """The rows with these values; empty if the result has no such table."""
        return where(self.tables.get(name, {}), **wanted)

    @cached_property
    def definitions(self) -> dict[str, str]:
        table = self.table("definitions")
        return dict(zip(table["quantity"], table["definition"], strict=True)) if table else {}

    @property
    def sampled(self) -> bool:
        return "draws" in self.tables

    @property
    def last_recruits_assumed(self) -> bool:
        """A delay-difference population has R0 recruits in its last year, whatever the data."""
        population = self.spec.get("population")
        model = population.get("model") if isinstance(population, dict) else population
        return bool(model == "delay_difference")

    @property
    def caveat(self) -> str:
        """For the history of a stock whose states were given. It begins with a space."""
        note = (
            "No data were fitted: this follows from the given tables, and may not be what happened."
        )
        return "" if self.result.summary.n_observations else f" {self.words(note)}"

    def _meaning(self, quantity: str) -> str:
        """Some populations report a harvest rate as `fbar`, and it must not be called F."""
        is_rate = quantity == "fbar" and self.definitions.get("fbar", "").startswith("Harvest rate")
        return "harvest_rate" if is_rate else quantity

    def name(self, quantity: str) -> str:
        quantity = self._meaning(quantity)
        return self.words(_NAMES[quantity]) if quantity in _NAMES else quantity

    def symbol(self, quantity: str) -> str:
        quantity = self._meaning(quantity)
        return self.words(_SYMBOLS[quantity]) if quantity in _SYMBOLS else self.name(quantity)

    def unit(self, quantity: str) -> str:
        if self._meaning(quantity) in ("harvest_rate", "depletion"):
            return self.words("proportion")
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
        return f"{self.symbol(quantity)} ({self.unit(quantity)})"

    def fleet(self, name: str, sex: str) -> str:
        sexes = {"F": "females", "M": "males"}
        return f"{name}, {self.words(sexes[sex]) if sex in sexes else sex}" if sex else name

    def level(self, role: str) -> tuple[str, float] | None:
        """The name and estimate of the reference point that `[status]` gives this role."""
        name = (self.spec.get("status") or {}).get(role)
        point = self.table("reference_points", name=name) if name else {}
        return (str(name), float(point["estimate"][0])) if point else None

    def levels(self, quantity: str) -> list[Rule]:
        """Lines at the estimates of the reference points that bound the zones."""
        return [
            Rule(y=level[1], colour=colour, label=self.words(label, level[0]), dash=dash)
            for role, its, label, colour, dash in _LEVELS
            if its == quantity and (level := self.level(role))
        ]

    def shortened(self, item: "Item") -> "Item":
        """A page can hold only so much. What is cut short says so."""
        note = "Only the first {} of {} are shown; the result's tables have all."
        if isinstance(item, Listing) and len(item.rows) > _MOST_ROWS:
            caption = f"{item.caption} {self.words(note, _MOST_ROWS, len(item.rows))}"
            return replace(item, rows=item.rows[:_MOST_ROWS], caption=caption)
        if isinstance(item, Figure) and len(item.panels) > _MOST_PANELS:
            caption = f"{item.caption} {self.words(note, _MOST_PANELS, len(item.panels))}"
            return replace(item, panels=item.panels[:_MOST_PANELS], caption=caption)
        return item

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


def where(table: Table, /, **wanted: Any) -> Table:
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


def ribbon(rows: Table, colour: str = BLUE, label: str = "") -> list[Mark]:
    """The estimates of these rows by year, over their limits."""
    if not rows:
        return []
    years, estimate, low, high = over_years(*(rows[k] for k in ("year", "estimate", "low", "high")))
    return [Band(years, low, high, colour), Line(years, estimate, colour, label)]


def without_empty_limits(rows: Table) -> Table:
    """What was given has no limits, and limits equal to it would claim that it is certain."""
    given = rows["high"] - rows["low"] <= 1e-12 * np.abs(rows["estimate"])
    return rows | {key: np.where(given, np.nan, rows[key]) for key in ("low", "high")}


def since(rows: Table, year: int) -> Table:
    kept = rows["year"] >= year
    return {key: column[kept] for key, column in rows.items()} if kept.any() else {}


def slug(text: str) -> str:
    """Safe as a file's name and as an id."""
    return re.sub(r"[^a-z0-9]+", "_", text.lower()).strip("_")[:80]
