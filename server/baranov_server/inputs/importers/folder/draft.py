"""A first spec for the tables in a folder."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from baranov_server.inputs.importers.export import section_names
from baranov_server.inputs.importers.folder.roles import ROLES, Found, find_tables
from baranov_server.inputs.tables.headings import plain
from baranov_server.inputs.tables.supplied import Tables
from baranov_server.limits import Limits
from baranov_server.problems import InputError, Problem, listing
from baranov_server.sdk import Integers
from baranov_server.sdk.labels import describe

_NEEDED = {"catch": "catch_at_age", "stock weights": "stock_weights", "maturity": "maturity"}
_AT_EVERY_AGE = ("stock weights", "maturity", "natural mortality")
_OF_FISHERY = {
    "catch weights": "weights",
    "landed share": "landed",
    "landed weights": "landed_weights",
}
_OF_SPAWNING = {"F before spawning": "f_before_spawning", "M before spawning": "m_before_spawning"}


@dataclass(frozen=True)
class Draft:
    """A drafted spec, with comments for its keys and notes on what was guessed."""

    spec: dict[str, Any]
    comments: dict[str, str]
    """By dotted key."""
    notes: list[str]


def draft(tables: Tables) -> Draft:
    """Draft the spec of a SAM-type model from a folder's tables."""
    found, unread = find_tables(tables)
    roles = {role: [one for one in found if one.role == role] for role in ROLES}
    if problems := _what_is_lacking(roles):
        raise InputError(*problems, *unread)
    result = _Writer(roles, tables.limits).draft()
    if unused := _unused(found, result.spec):
        result.notes.append(f"Not used: {listing(unused, 50)}.")
    result.notes.extend(f"Not read: {problem}" for problem in unread)
    return result


def _what_is_lacking(roles: dict[str, list[Found]]) -> list[Problem]:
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
    return problems


def _unused(found: list[Found], spec: dict[str, Any]) -> list[str]:
    """The tables that the spec does not name: whole files, or parts of a file that is in use."""
    written = repr(spec)
    left = [one for one in found if repr(one.reference) not in written]
    used_files = {one.grid.file for one in found if repr(one.reference) in written}
    return sorted({one.reference if one.grid.file in used_files else one.grid.file for one in left})


def _preference(table: Found) -> tuple[bool, int]:
    """Among the tables of one role: that of the catch before the landings', then the plainest."""
    return bool(re.search("landing|debarq", plain(table.name))), len(table.reference)


class _Writer:
    def __init__(self, roles: dict[str, list[Found]], limits: Limits) -> None:
        self.catch, self.surveys = roles["catch"][0], roles["survey"]
        self.known = {
            role: min(roles[role], key=_preference)
            for role in (*_AT_EVERY_AGE, *_OF_FISHERY, *_OF_SPAWNING)
            if roles[role]
        }
        aged = [self.catch, *(one for role, one in self.known.items() if role in _AT_EVERY_AGE)]
        first = max(int(one.ages[0]) for one in aged)
        ending = [one for one in aged if one is self.catch or not one.grid.plus_group]
        last = min(int(one.ages[-1]) for one in ending)
        if last - first < 2:
            names = listing(one.reference for one in aged)
            raise InputError(Problem(f"these tables have fewer than three ages in common: {names}"))
        limits.check("years", int(np.ptp(self.catch.years)) + 1, self.catch.grid.file)
        self.ages = np.arange(first, last + 1)
        caught = self.catch.years
        ahead = any(caught[-1] + 1 in survey.years for survey in self.surveys)
        self.years = np.arange(caught[0], caught[-1] + ahead + 1)
        self.notes: list[str] = []
        if first > self.catch.ages[0]:
            later = listing(one.reference for one in aged if one.ages[0] == first)
            self.notes.append(f"The catch below age {first} is left out, as {later} begins there.")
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
        fishery |= self._optional("fishery.commercial", _OF_FISHERY)
        surveys = [one for one in self.surveys if self._overlaps(one)]
        names, fbar_ages = section_names([one.name for one in surveys]), self._fbar_ages()
        catch = {"data": self.catch.reference, "likelihood": {"zeros": "drop"}}
        spec = {
            "years": describe(years),
            "ages": f"{ages[0]}-{ages[-1]}+",
            "population": {
                "weights": self._known("stock weights", "population.weights"),
                "maturity": self._known("maturity", "population.maturity"),
                "fbar_ages": fbar_ages,
                **self._optional("population", _OF_SPAWNING),
            },
            "recruitment": {"model": "random_walk"},
            "natural_mortality": {"values": self._natural_mortality()},
            "fishery": {"commercial": fishery},
            "catch": {"commercial": catch},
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

    def _overlaps(self, survey: Found) -> bool:
        in_ages = survey.grid.ages is None or np.isin(survey.ages, self.ages).any()
        return bool(in_ages and np.isin(survey.years, self.years).sum() > 2)

    def _optional(self, section: str, options: dict[str, str]) -> dict[str, Any]:
        found = ((role, option) for role, option in options.items() if role in self.known)
        return {option: self._known(role, f"{section}.{option}") for role, option in found}

    def _known(self, role: str, key: str) -> str | dict[str, Any]:
        table, options = self.known[role], dict[str, Any]()
        values = table.grid.values[:, np.isin(table.ages, self.ages)]
        if table.grid.years is not None:
            inside = np.isin(table.years, self.years)
            if inside.sum() < len(self.years) or np.isnan(values[inside]).any():
                options["interpolate"] = True
                self.comments[key] = "gaps are filled from the nearest years"
                self.notes.append(f"The gaps of {table.reference} are filled from nearby years.")
        if role in ("maturity", "landed share") and 50 < np.nanmax(table.grid.values) <= 100:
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

    def _survey(self, name: str, survey: Found) -> dict[str, Any]:
        likelihood = {"likelihood": {"zeros": "drop"}}
        if survey.grid.ages is None:
            self.comments[f"survey.{name}.of"] = "ASSUMED: or biomass, numbers or fbar"
            self.notes.append(f"Assumed that {survey.reference} is an index of SSB.")
            return {"model": "index", "of": "ssb", "data": survey.reference, **likelihood}
        self.comments[f"survey.{name}.catchability"] = "the ages of a group share one q"
        self.comments[f"survey.{name}.timing"] = "as a fraction of the year"
        if survey.timing is None:
            self.comments[f"survey.{name}.timing"] = "ASSUMED: as a fraction of the year"
            assumed = "Assumed that surveys are made at mid-year. Set `timing`."
            if assumed not in self.notes:
                self.notes.append(assumed)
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
