"""The data files of a SAM folder, and the keys of `model.cfg` with SAM's defaults filled in."""

from dataclasses import dataclass, replace

import numpy as np

from baranov_server.inputs.importers.sam.config import NONE, Config
from baranov_server.inputs.tables import lowestoft
from baranov_server.inputs.tables.grid import Grid
from baranov_server.inputs.tables.supplied import Tables
from baranov_server.problems import InputError, Problem
from baranov_server.sdk import Integers

_REQUIRED = ("cn.dat", "sw.dat", "mo.dat", "nm.dat", "survey.dat")


@dataclass(frozen=True)
class Fleet:
    """One of SAM's fleets, the catch or a survey, and its place in the key matrices."""

    row: int
    """Its line in the key matrices: 0 for the catch."""
    title: str
    data: Grid
    timing: float
    columns: Integers
    """Its columns in the key matrices. An index without ages has the first."""

    @property
    def is_survey(self) -> bool:
        return self.row > 0


class Folder:
    """A SAM folder's years, ages and fleets, read from its data files and `model.cfg`."""

    def __init__(self, config: Config, tables: Tables) -> None:
        self.config, self.tables = config, tables
        if lacking := [name for name in _REQUIRED if name not in tables.supplied]:
            raise InputError(*(Problem("a SAM folder needs this file", name) for name in lacking))
        catch = tables.grid("cn.dat")
        if catch.ages is None:
            raise InputError(Problem("the catch needs ages", "cn.dat", 4))
        surveys = lowestoft.read_surveys("survey.dat", tables.content("survey.dat"), tables.limits)
        sources = [("catch", catch, 0.0), *((s.name, s.index, s.timing) for s in surveys)]
        years = np.concatenate([np.asarray(grid.years) for _, grid, _ in sources])
        ages = np.concatenate([grid.ages for _, grid, _ in sources if grid.ages is not None])
        first, last = ages.min(), ages.max()
        for key, in_data in (("minAge", first), ("maxAge", last)):
            if (age := config.vector(key, [in_data])[0]) != in_data:
                raise config.error(key, f"this is {age}, but in the data files it is {in_data}")
        tables.limits.check("years", int(np.ptp(years)) + 1, "survey.dat")
        tables.limits.check("ages", int(np.ptp(ages)) + 1, "survey.dat")
        self.years, self.ages = np.arange(years.min(), years.max() + 1), np.arange(first, last + 1)
        self.with_vague_data: list[str] = []
        """The sections with huge known variances, by which SAM's users switch some data off."""
        self.unmatched: dict[str, dict[str, None]] = {}
        """By option of `model.cfg`, the years and cells that it names and the data lack."""
        self.fleets: list[Fleet] = []
        for row, (title, grid, timing) in enumerate(sources):
            columns = np.zeros(1, int) if grid.ages is None else grid.ages - first
            self.fleets.append(Fleet(row, title, grid, timing, columns))
        self.f_states = self._f_states()
        # Catches at an age with no F are removed altogether.
        fished = self.fleets[0].columns[self.f_states[self.fleets[0].columns] != NONE]
        if len(fished) == 0:
            raise config.error("keyLogFsta", "no age of the catch is fished")
        self.fleets[0] = replace(self.fleets[0], columns=fished)
        self.plus_group = self._plus_groups()

    def keys(self, name: str, default: Integers | None = None) -> Integers:
        """A key matrix, fleet by age."""
        return self.config.matrix(name, self.no_keys() if default is None else default)

    def no_keys(self) -> Integers:
        return np.full((len(self.fleets), len(self.ages)), NONE)

    def by_fleet(self, name: str, default: int) -> Integers:
        """A key's value for each fleet. A single value applies to every fleet."""
        size = 1 if len(self.config.words(name)) == 1 else len(self.fleets)
        return np.broadcast_to(self.config.vector(name, [default] * size), len(self.fleets))

    def word(self, name: str, fleet: Fleet, supported: list[object]) -> str:
        """A fleet's entry in a list of words, whose default is the first that is supported."""
        words = self.config.words(name) or [str(supported[0])] * len(self.fleets)
        if len(words) < len(self.fleets):
            raise self.config.error(name, f"expected a value for each of {len(self.fleets)} fleets")
        self.config.choice(name, words[fleet.row], supported)
        return words[fleet.row]

    def _f_states(self) -> Integers:
        catch, default = self.fleets[0], self.no_keys()
        caught = catch.columns[(catch.data.values > 0).any(axis=0)]
        default[0, caught] = _two_oldest_share(len(caught))
        return np.asarray(self.keys("keyLogFsta", default)[0])

    def _plus_groups(self) -> Integers:
        oldest = [f.data.ages is not None and f.data.ages[-1] == self.ages[-1] for f in self.fleets]
        flags = np.array(oldest, int)
        given = 1 if len(self.config.words("maxAgePlusGroup")) == 1 else len(flags)
        flags[:given] = self.config.vector("maxAgePlusGroup", flags[:given])
        if given == 1:
            flags[1:] *= flags[0]
        for fleet in self.fleets:
            self.config.choice("maxAgePlusGroup", flags[fleet.row], [0, 1])
            if oldest[fleet.row] and flags[fleet.row] != flags[0]:
                message = f"{fleet.title} reaches the oldest age, so its flag must be the catch's"
                raise self.config.error("maxAgePlusGroup", message)
        return flags

    def default_q_keys(self) -> Integers:
        keys = self.no_keys()
        for fleet in self.fleets[1:]:
            keys[fleet.row, fleet.columns] = keys.max() + 1 + _two_oldest_share(len(fleet.columns))
        return keys

    def default_sd_keys(self) -> Integers:
        return self.no_keys() * 0 + np.arange(len(self.fleets))[:, None]

    def fbar_range(self) -> Integers:
        """The first and last ages of mean F.

        By default, the ages that hold the middle half of a score of the catches.
        """
        if "fbarRange" in self.config:
            ages = self.config.vector("fbarRange", [0, 0])
            if not self.ages[0] <= ages[0] <= ages[1] <= self.ages[-1]:
                raise self.config.error("fbarRange", "expected two of the model's ages, in order")
            return ages
        catch = self.fleets[0].data
        weights = self.tables.grid("cw.dat").values if "cw.dat" in self.tables.supplied else None
        if weights is None or weights.shape != catch.values.shape:
            message = "give this, or a cw.dat of the same shape as cn.dat"
            raise self.config.error("fbarRange", message)
        logs = np.log(np.where(catch.values > 0, catch.values, 1))
        score = logs.sum(axis=0) * np.nansum(weights, axis=0)
        ends = [np.argmax(np.cumsum(s) >= score.sum() / 4) for s in (score, score[::-1])]
        return np.asarray(catch.ages)[[ends[0], -1 - ends[1]]]


def _two_oldest_share(count: int) -> Integers:
    return np.minimum(np.arange(count), max(count - 2, 0))
