"""The sections of the catch and the surveys."""

from dataclasses import replace
from typing import Any

import numpy as np

from baranov_server.inputs.grid import Grid
from baranov_server.inputs.sam.config import NONE
from baranov_server.inputs.sam.folder import Fleet, Folder
from baranov_server.inputs.sam.parameter_map import ParameterMap
from baranov_server.inputs.sheet import Sheet
from baranov_server.problems import InputError
from baranov_server.sdk import Floats, Integers
from baranov_server.sdk.labels import describe

Section = dict[str, Any]


class FleetImporter:
    def __init__(self, folder: Folder, parameters: ParameterMap, fleet: Fleet, name: str) -> None:
        self.folder, self.config, self.parameters, self.fleet = (
            folder,
            folder.config,
            parameters,
            fleet,
        )
        self.path = f"{'survey' if fleet.row else 'catch'}.{name}"
        self.stem = f"survey_{name}" if fleet.row else "catch"
        self.ages = None if fleet.data.ages is None else folder.ages[fleet.columns]
        self.years = np.asarray(fleet.data.years)

    def section(self) -> Section:
        fleet, folder = self.fleet, self.folder
        section: Section = {"data": self._table("", fleet.data)}
        if self.ages is None:
            treatment = folder.config.vector("keyBiomassTreat", [0] * len(folder.fleets))[fleet.row]
            self.config.choice("keyBiomassTreat", treatment, [0, 10])
            section = {"model": "index", "of": "fbar" if treatment else "ssb", **section}
        else:
            section["ages"] = describe(self.ages)
            if folder.plus_group[fleet.row] and (fleet.row or self.ages[-1] == folder.ages[-1]):
                single = not section["ages"].rpartition(",")[2].count("-")
                section["ages"] += f"-{self.ages[-1]}" * single + "+"
            if fleet.row:
                section["timing"] = fleet.timing
        if fleet.row:
            section["catchability"] = self._catchability(powers=section.get("of") != "fbar")
        elif scaling := self._scaling():
            section["scaling"] = scaling
        return section | {"likelihood": self._likelihood()}

    def _table(self, suffix: str, table: Grid | Sheet) -> str:
        self.folder.tables.add(name := f"{self.stem}{suffix}.csv", table)
        return name

    def _keys(self, name: str, default: Integers | None = None) -> Integers:
        """This fleet's keys. Those that have a default are needed at every age."""
        keys = self.folder.keys(name, default)[self.fleet.row, self.fleet.columns]
        if default is not None and (keys == NONE).any():
            raise self.config.error(name, f"{self.fleet.title} needs a key at each of its ages")
        return np.asarray(keys)

    def _groups(self, sam_name: str, name: str, keys: Integers, **more: Any) -> Any:
        ages = None if self.ages is None else self.ages[: len(keys)]
        return self.parameters.groups(sam_name, f"{self.path}.{name}", keys, ages, **more)

    def _catchability(self, powers: bool) -> Section:
        keys = self._keys("keyLogFpar", self.folder.default_q_keys())
        options = {"groups": self._groups("logFpar", "q", keys)}
        if power_groups := self._groups("logQpow", "power", self._keys("keyQpow")):
            if not powers:
                raise self.config.error("keyQpow", "an index of F cannot have a power")
            options["power_groups"] = power_groups
        return options

    def _scaling(self) -> list[Section]:
        count = max(self.config.vector("noScaledYears", [0])[0], 0)
        self.folder.tables.limits.check("years", count, self.config.file, "$noScaledYears")
        if count and not ("keyScaledYears" in self.config and "keyParScaledYA" in self.config):
            raise self.config.error("noScaledYears", "needs $keyScaledYears and $keyParScaledYA")
        years = self.config.vector("keyScaledYears", [0] * count)
        keys = self.config.matrix("keyParScaledYA", np.full((count, len(self.folder.ages)), NONE))
        cells = [
            (y, a, k)
            for y, row in zip(years, keys, strict=True)
            for a, k in zip(self.folder.ages, row, strict=True)
        ]
        return self._blocks("logScale", "scale", cells)

    def _blocks(self, sam_name: str, name: str, cells: list[tuple[int, int, int]]) -> list[Section]:
        """Blocks for (year, age, key) cells. Those of one key share a name."""
        blocks = []
        cells = [
            cell for cell in cells if cell[0] in self.years and cell[1] in np.asarray(self.ages)
        ]
        for key in sorted({key for *_, key in cells} - {NONE}):
            years = sorted({year for year, _, k in cells if k == key})
            ages = {
                y: describe([a for year, a, k in cells if (year, k) == (y, key)]) for y in years
            }
            label = f"year {years[0]}" if len(years) == 1 else f"block {key + 1}"
            if len(years) == 1 and ages[years[0]] != describe(self.ages):
                label += f", age {ages[years[0]]}"
            for span in dict.fromkeys(ages.values()):
                in_years = describe([year for year in years if ages[year] == span])
                blocks.append({"name": label, "years": in_years, "ages": span})
            self.parameters.add(sam_name, key, f"{self.path}.{name}[{label}]")
        return blocks

    def _likelihood(self) -> Section:
        ratios = self.folder.word("obsLikelihoodFlag", self.fleet, ["LN", "ALN"]) == "ALN"
        keys = self._keys("keyVarObs", self.folder.default_sd_keys())
        weights, extras = self._weights(), {}
        variances = self.folder.by_fleet("fixVarToWeight", 0)[self.fleet.row]
        self.config.choice("fixVarToWeight", variances, [0, 1])
        live: Any = True
        if weights is not None:
            table = replace(
                self.fleet.data,
                file="weights.csv",
                values=np.sqrt(weights) if variances else weights,
            )
            name = "sd" if variances else "weights"
            extras[name] = self._table(f"_{name}", replace(table, lines=0 * table.lines))
            if variances:
                estimated = np.sum(np.isnan(weights) & (self.fleet.data.values > 0), axis=0) > 0
                live = (
                    estimated
                    if self.ages is None
                    else estimated[np.isin(np.asarray(table.ages), self.ages)]
                )
        if self.ages is not None:
            if blocks := self._blocks("logXtraSd", "sd_factor", self._extra_sd()):
                extras["sd_blocks"] = blocks  # type: ignore[assignment]
            if powers := self._groups("predVarObs", "variance_power", self._keys("predVarObsLink")):
                extras |= {"variance_power_groups": powers, "missing": "estimate"}
        options: Section = {}
        if ratios:
            if extras or len(keys) < 2:
                message = (
                    "ALN needs two ages or more, and takes no weights, extra SD or variance link"
                )
                raise self.config.error("obsLikelihoodFlag", message)
            index = self.parameters.count("logSdLogTotalObs")
            self.parameters.add("logSdLogTotalObs", index, f"{self.path}.total_sd")
            options["model"], keys = "logistic_normal", keys[:-1]
        options |= {"sd_groups": self._groups("logSdLogObs", "sd", keys, live=live), **extras}
        if correlation := self._correlation(len(keys)):
            options["correlation"] = correlation
        return options | {"zeros": "drop"}

    def _extra_sd(self) -> list[tuple[int, int, int]]:
        size = len(self.config.words("keyXtraSd"))
        if size % 4:
            raise self.config.error("keyXtraSd", "expected lines of fleet, year, age and key")
        rows = self.config.vector("keyXtraSd", [0] * size).reshape(-1, 4)
        return [(year, age, key) for fleet, year, age, key in rows if fleet == self.fleet.row + 1]

    def _own_rows(self, file: str, *columns: str) -> tuple[Sheet, Integers, Floats] | None:
        """This fleet's rows of a side file."""
        if file not in self.folder.tables.supplied:
            return None
        sheet = self.folder.tables.sheet(file)
        values = sheet.numbers([sheet.require(name) for name in ("fleet", *columns)])
        for row in np.flatnonzero(~np.isin(values[:, 0], 1 + np.arange(len(self.folder.fleets))))[
            :1
        ]:
            raise InputError(sheet.problem("there is no such fleet", row))
        rows = np.flatnonzero(values[:, 0] == self.fleet.row + 1)
        return (sheet, rows, values[rows, 1:]) if len(rows) else None

    def _weights(self) -> Floats | None:
        if (own := self._own_rows("weights.csv", "year", "age", "weight")) is None:
            return None
        data, (sheet, rows, values) = self.fleet.data, own
        weights = np.full(data.values.shape, np.nan)
        for row, (year, age, weight) in zip(rows, values, strict=True):
            cell = np.outer(self.years == year, True if data.ages is None else data.ages == age)
            if not cell.any() or weight <= 0 or not np.isnan(weights[cell]).all():
                message = "a weight is above zero, for a year and age of its fleet, and given once"
                raise InputError(sheet.problem(message, row))
            weights[cell] = weight
        return weights

    def _correlation(self, size: int) -> Section | None:
        structure = self.folder.word("obsCorStruct", self.fleet, ["ID", "AR", "US"])
        own = self._own_rows("correlations.csv", "year", "age1", "age2", "cor")
        live = own is None or not np.isin(self.years, own[2][:, 0]).all()
        estimated: Section | None = None
        if structure == "AR" and size > 1:
            pairs = self.folder.keys("keyCorObs", self.folder.no_keys()[:, 1:])
            keys = pairs[self.fleet.row, self.fleet.columns[: size - 1]]
            if (keys == NONE).any():
                raise self.config.error(
                    "keyCorObs", f"{self.fleet.title} needs a key for each pair"
                )
            groups = self._groups(
                "transfIRARdist", "correlation", keys, natural=_from_distance, live=live
            )
            estimated = {"model": "chain", "groups": groups}
        elif structure == "US" and self.ages is not None:
            estimated = {"model": "unstructured"}
            for i, j in zip(*np.tril_indices(size, -1), strict=True):
                name = f"{self.path}.loading[age {self.ages[i]} on {self.ages[j]}]"
                index = self.parameters.count("sigmaObsParUS")
                self.parameters.add("sigmaObsParUS", index, name if live else None, float)
        if own is None:
            return estimated
        sheet, rows, values = own
        table = Sheet(
            sheet.file, ("year", "age1", "age2", "cor"), values.tolist(), sheet.lines[rows]
        )
        known = {"model": "known", "table": self._table("_correlations", table)}
        return known if estimated is None else known | {"otherwise": estimated}


def _from_distance(log_distance: float) -> float:
    return float(0.5 ** np.exp(log_distance))
