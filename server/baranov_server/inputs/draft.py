"""A first spec for the tables in a folder. Their roles are guessed from their names and shapes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from baranov_server.inputs import headings, lowestoft
from baranov_server.inputs.export import section_names
from baranov_server.inputs.grid import Grid, value_columns
from baranov_server.inputs.tables import Tables
from baranov_server.limits import Limits
from baranov_server.problems import InputError, Problem, listing
from baranov_server.sdk import Integers
from baranov_server.sdk.labels import describe

_CATCH = r"catch|captur|prise|landing|debarq|commercial|fishery|peche"
_WEIGHT = r"weight|poids|masse|\b(?:wt|waa)s?\b"
_ROLES = {
    "other": r"\b(?:dw|lw|lf|pf|pm|cv|sd|se|[fm]prop)\b|discard|rejet|length|longueur|fec[ou]nd",
    "maturity": r"matur|ogive|\b(?:mo|mat|matprop)\b",
    "catch weights": rf"(?=.*(?:{_CATCH})).*(?:{_WEIGHT})|\b(?:cw|weca)\b",
    "stock weights": rf"{_WEIGHT}|\b(?:sw|west)\b",
    "natural mortality": r"natur|\b(?:nm|natmor)\b|^m$|^mortalit[ye]$",
    "survey": r"survey|releve|ind(?:ex|ice)|\brv\b|sentinel|cpue|pue\b",
    "catch": rf"{_CATCH}|\b(?:cn|caa|canum)\b",
}
"""The first that matches a table's name."""
_NEEDED = {"catch": "catch_at_age", "stock weights": "stock_weights", "maturity": "maturity"}
_MOST_COLUMNS = 30


@dataclass(frozen=True)
class Draft:
    spec: dict[str, Any]
    comments: dict[str, str]
    """By dotted key."""
    notes: list[str]


@dataclass(frozen=True)
class _Found:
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
        if self.timing is not None:
            return "survey"
        role = _role_named(self.name) or _role_named(self.heading)
        if self.grid.ages is None or not (self.grid.values > 0).any():
            return "other"
        if role in ("catch", "survey", ""):
            if self.grid.years is None or len(self.years) < 3:
                return "other"
            # Numbers often fall from one age to the next, where biology rises or stays level.
            values = self.grid.values
            falls = np.sum(values[:, 1:] < 0.8 * values[:, :-1])
            return role or ("survey" if falls > 0.15 * np.isfinite(values).sum() else "other")
        return role


def _role_named(name: str) -> str:
    words = re.sub(r"[\W_]+", " ", headings.plain(name))
    return next((role for role, pattern in _ROLES.items() if re.search(pattern, words)), "")


def draft(tables: Tables) -> Draft:
    """A SAM-type model."""
    found, unread = [], []
    for file in sorted(name for name in tables.supplied if not name.startswith(("~$", "."))):
        for table in _tables_in(tables, file):
            if isinstance(table, _Found):
                found.append(table)
            else:
                unread.append(table)
    roles = {role: [one for one in found if one.role == role] for role in _ROLES}
    problems = []
    for role, example in _NEEDED.items():
        if not roles[role]:
            message = f"no table of {role} at age was found. Name it {example}.csv"
            problems.append(Problem(message))
    if len(roles["catch"]) > 1:
        names = listing(one.reference for one in roles["catch"])
        problems.append(Problem(f"several tables may be the catch at age ({names}). Keep one"))
    if not roles["survey"]:
        problems.append(Problem("no survey was found. Name it survey.csv, by year and age"))
    if problems:
        raise InputError(*problems, *unread)
    result = _Writer(roles, tables.limits).draft()
    written = repr(result.spec)
    used = {one.grid.file for one in found if repr(one.reference) in written}
    left = (one for one in found if repr(one.reference) not in written)
    if unused := sorted({o.reference if o.grid.file in used else o.grid.file for o in left}):
        result.notes.append(f"Not used: {listing(unused, 50)}.")
    result.notes.extend(f"Not read: {problem}" for problem in unread)
    return result


def _tables_in(tables: Tables, file: str) -> Iterator[_Found | Problem]:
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


def _lowestoft(tables: Tables, file: str, stem: str) -> list[_Found]:
    content = tables.content(file)
    if not lowestoft.holds_surveys(file, content, tables.limits):
        return [_Found(file, stem, tables.grid(file))]
    surveys = lowestoft.read_surveys(file, content, tables.limits)
    return [_Found(f"{file}#{s.name}", s.name, s.index, s.timing) for s in surveys]


def _columns(tables: Tables, reference: str, name: str) -> Iterator[_Found | Problem]:
    try:
        sheet = tables.sheet(reference)
        columns = [sheet.header[k] for k in value_columns(sheet)]
        if len(columns) < 2 or any(headings.age(c) or headings.calendar_year(c) for c in columns):
            heading = columns[0] if len(columns) == 1 else ""
            yield _Found(reference, name, tables.grid(reference), heading=heading)
            return
        for column in columns[:_MOST_COLUMNS]:
            yield _Found(f"{reference}#{column}", column, tables.grid(f"{reference}#{column}"))
    except InputError as error:
        yield error.problems[0]


class _Writer:
    def __init__(self, roles: dict[str, list[_Found]], limits: Limits) -> None:
        self.catch, self.surveys = roles["catch"][0], roles["survey"]
        self.known = {
            role: min(roles[role], key=lambda one: len(one.reference))
            for role in ("stock weights", "maturity", "catch weights", "natural mortality")
            if roles[role]
        }
        aged = [self.catch, *(one for role, one in self.known.items() if role != "catch weights")]
        first = max(int(one.ages[0]) for one in aged)
        last = min(
            int(one.ages[-1]) for one in aged if one is self.catch or not one.grid.plus_group
        )
        if last - first < 2:
            names = listing(one.reference for one in aged)
            raise InputError(Problem(f"these tables have fewer than three ages in common: {names}"))
        limits.check("years", int(np.ptp(self.catch.years)) + 1, self.catch.grid.file)
        self.ages = np.arange(first, last + 1)
        caught = self.catch.years
        ahead = any(caught[-1] + 1 in survey.years for survey in self.surveys)
        self.years = np.arange(caught[0], caught[-1] + ahead + 1)
        self.notes: list[str] = []
        self.comments = {
            "ages": "the oldest age is a plus group",
            "population.fbar_ages": "GUESSED: the ages of mean F, here those caught most",
            "recruitment.model": "or beverton_holt, ricker...: `baranov plugins recruitment`",
            "fishery.commercial.model": "log F at age takes correlated steps",
            "fishery.commercial.states": "the ages of a group share one F",
            "catch.commercial.likelihood": "a zero has no logarithm, and is left out",
        }

    def draft(self) -> Draft:
        years, ages = self.years, self.ages
        fishery: dict[str, Any] = {"model": "random_walk", "states": _groups(ages, 7)}
        if "catch weights" in self.known:
            fishery["weights"] = self._known("catch weights", "fishery.commercial.weights")
        surveys = [one for one in self.surveys if self._overlaps(one)]
        names, fbar_ages = section_names([one.name for one in surveys]), self._fbar_ages()
        spec = {
            "years": describe(years),
            "ages": f"{ages[0]}-{ages[-1]}+",
            "population": {
                "weights": self._known("stock weights", "population.weights"),
                "maturity": self._known("maturity", "population.maturity"),
                "fbar_ages": fbar_ages,
            },
            "recruitment": {"model": "random_walk"},
            "natural_mortality": {"values": self._natural_mortality()},
            "fishery": {"commercial": fishery},
            "catch": {
                "commercial": {"data": self.catch.reference, "likelihood": {"zeros": "drop"}}
            },
            "survey": {n: self._survey(n, one) for n, one in zip(names, surveys, strict=True)},
        }
        roles = [f"{one.reference} as {role}" for role, one in self.known.items()]
        self.notes[:0] = [
            f"Took {self.catch.reference} as catch at age, {', '.join(roles)}.",
            f"Took as surveys: {listing((one.reference for one in surveys), 50)}. "
            "Remove any that is not one, or that repeats the hauls of another.",
            f"Guessed {fbar_ages} as the ages of mean F.",
        ]
        return Draft(spec, self.comments, self.notes)

    def _overlaps(self, survey: _Found) -> bool:
        in_ages = survey.grid.ages is None or np.isin(survey.ages, self.ages).any()
        return bool(in_ages and np.isin(survey.years, self.years).sum() > 2)

    def _known(self, role: str, key: str) -> str | dict[str, Any]:
        table, options = self.known[role], dict[str, Any]()
        values = table.grid.values[:, np.isin(table.ages, self.ages)]
        if table.grid.years is not None:
            inside = np.isin(table.years, self.years)
            if inside.sum() < len(self.years) or np.isnan(values[inside]).any():
                options["interpolate"] = True
                self.comments[key] = "gaps are filled from the nearest years"
                self.notes.append(f"The gaps of {table.reference} are filled from nearby years.")
        if role == "maturity" and 50 < np.nanmax(table.grid.values) <= 100:
            options["scale"] = 0.01
            self.notes.append(f"Took {table.reference} to be in percent.")
        return {"table": table.reference, **options} if options else table.reference

    def _natural_mortality(self) -> Any:
        if "natural mortality" in self.known:
            return self._known("natural mortality", "natural_mortality.values")
        self.comments["natural_mortality.values"] = "ASSUMED: set this stock's own M"
        self.notes.append("Assumed a natural mortality of 0.2. Set this stock's own.")
        return 0.2

    def _fbar_ages(self) -> str:
        """From the age that is caught most, to three ages older."""
        caught = np.isin(self.catch.ages, self.ages[:-1])
        totals = np.where(caught, np.nansum(self.catch.grid.values, axis=0), -1)
        first = int(self.catch.ages[np.argmax(totals)])
        return describe(range(first, max(first, min(first + 3, self.ages[-2])) + 1))

    def _survey(self, name: str, survey: _Found) -> dict[str, Any]:
        likelihood = {"likelihood": {"zeros": "drop"}}
        if survey.grid.ages is None:
            self.comments[f"survey.{name}.of"] = "ASSUMED: or biomass, numbers or fbar"
            self.notes.append(f"Assumed that {survey.reference} is an index of SSB.")
            return {"model": "index", "of": "ssb", "data": survey.reference, **likelihood}
        self.comments[f"survey.{name}.catchability"] = "the ages of a group share one q"
        self.comments[f"survey.{name}.timing"] = "as a fraction of the year"
        if survey.timing is None:
            self.comments[f"survey.{name}.timing"] = "ASSUMED: as a fraction of the year"
            if (
                note := "Assumed that surveys are made at mid-year. Set `timing`."
            ) not in self.notes:
                self.notes.append(note)
        return {
            "data": survey.reference,
            "timing": 0.5 if survey.timing is None else survey.timing,
            "catchability": {"groups": _groups(np.intersect1d(survey.ages, self.ages), 6)},
            **likelihood,
        }


def _groups(ages: Integers, most: int) -> list[int | str]:
    """A group for each age, but the oldest two or more share one."""
    count = max(min(len(ages) - 2, most - 1), 0)
    return [*ages[:count].tolist(), f"{ages[count]}+"]
