"""A SAM folder as the spec that states the same model."""

from typing import Any

import numpy as np
from scipy.special import expit

from baranov_server.inputs.importers.export import section_names
from baranov_server.inputs.importers.sam.config import NONE, Config
from baranov_server.inputs.importers.sam.fleets import FleetImporter, Section
from baranov_server.inputs.importers.sam.folder import Folder
from baranov_server.inputs.importers.sam.parameter_map import ParameterMap, readable
from baranov_server.inputs.importers.sam.unused import record_files_read
from baranov_server.inputs.tables.supplied import Tables
from baranov_server.problems import InputError, Problem
from baranov_server.sdk.labels import describe

_FISHERY = "fishery.commercial"


def import_sam(config: bytes, file: str, tables: Tables) -> dict[str, Any]:
    """The spec that states a SAM folder's model. The tables it names are added to `tables`."""
    folder = Folder(Config(config, file), tables)
    plus = bool(folder.plus_group[0])
    parameters = ParameterMap(int(folder.ages[-1]) if plus else None)
    spec: dict[str, Any] = {
        "years": describe(folder.years),
        "ages": f"{folder.ages[0]}-{folder.ages[-1]}" + "+" * plus,
        "population": _population(folder, parameters),
        "recruitment": _recruitment(folder, parameters),
        "natural_mortality": {"values": _known(folder, "nm.dat", "natural_mortality")},
        "fishery": {"commercial": _fishery(folder, parameters)},
        "catch": {},
        "survey": {},
    }
    names = section_names(["commercial", *(fleet.title for fleet in folder.fleets[1:])])
    for fleet, name in zip(folder.fleets, names, strict=True):
        section = FleetImporter(folder, parameters, fleet, name).section()
        spec["survey" if fleet.is_survey else "catch"][name] = section
    if "tags.csv" in tables.supplied:
        spec["observation"] = {"tags": _tags(tables, parameters)}
    elif "tag.dat" in tables.supplied:
        raise InputError(Problem("give the rows to be fitted as tags.csv", "tag.dat"))
    overrides = tables.sheet("overrides.csv") if "overrides.csv" in tables.supplied else None
    if settings := parameters.settings(overrides):
        spec["parameters"] = settings
    if folder.with_vague_data:
        spec["trusted"] = folder.with_vague_data
    spec["retro"] = {"cut": "own_end"}
    record_files_read(folder)
    return spec


def _known(folder: Folder, file: str, name: str) -> float | str:
    """A number if it is the same throughout, and otherwise a table."""
    grid = folder.tables.grid(file)
    covers = np.isin(folder.years, np.asarray(grid.years)).all()
    covers &= grid.ages is not None and np.isin(folder.ages, grid.ages).all()
    if covers and (grid.values == grid.values[0, 0]).all() and grid.values[0, 0] <= 1:
        return float(grid.values[0, 0])
    return folder.tables.add(name, grid)


def _population(folder: Folder, parameters: ParameterMap) -> Section:
    keys = folder.config.vector("keyVarLogN", np.minimum(np.arange(len(folder.ages)), 1))
    if (keys == NONE).any() or len(keys) < 2:
        raise folder.config.error("keyVarLogN", "the model needs two ages or more, each with a key")
    parameters.add("logSdLogN", keys[0], "recruitment.sd")
    first, last = folder.fbar_range()
    section: Section = {
        "weights": _known(folder, "sw.dat", "stock_weights"),
        "maturity": _known(folder, "mo.dat", "maturity"),
        "fbar_ages": describe(range(first, last + 1)),
        "sd_groups": parameters.groups("logSdLogN", "population.sd", keys[1:], folder.ages[1:]),
    }
    for file, name in (("pf.dat", "f_before_spawning"), ("pm.dat", "m_before_spawning")):
        if file not in folder.tables.supplied:
            message = "a SAM folder needs this file, even if it holds only zeros"
            raise InputError(Problem(message, file))
        if share := _known(folder, file, name):
            section[name] = share
    return section


def _recruitment(folder: Folder, parameters: ParameterMap) -> Section:
    code = folder.config.vector("stockRecruitmentModelCode", [0])[0]
    folder.config.choice("stockRecruitmentModelCode", code, [0, 1, 2, 3])
    section: Section = {"model": ("random_walk", "ricker", "beverton_holt", "constant")[code]}
    if code in (1, 2):
        parameters.add("rec_pars", 0, "recruitment.alpha")
        parameters.add("rec_pars", 1, "recruitment.beta")
    elif code == 3:
        years = folder.years[1:]
        period = np.sum(years[:, None] > folder.config.numbers("constRecBreaks"), axis=1)
        spans = []
        for key in np.unique(period):
            members = years[period == key]
            spans.append(describe(members, years[-1] if len(members) > 1 else None))
            label = f"[year {spans[-1]}]" if np.ptp(period) else ""
            parameters.add("rec_pars", key, f"recruitment.median{label}")
        if len(spans) > 1:
            section["periods"] = spans
    return section


def _fishery(folder: Folder, parameters: ParameterMap) -> Section:
    flag = folder.config.vector("corFlag", [2])[0]
    folder.config.choice("corFlag", flag, [0, 1, 2, 3])
    fished = folder.f_states != NONE
    states, ages = folder.f_states[fished], folder.ages[fished]
    if len(np.unique(states)) != states.max() + 1:
        raise folder.config.error("keyLogFsta", "the states must be numbered from 0, with no gap")
    spans = parameters.spans(states, ages)
    section: Section = {"states": readable(spans)}
    if not fished.all():
        section["ages"] = describe(ages)
    if "cw.dat" in folder.tables.supplied:
        section["weights"] = _known(folder, "cw.dat", "catch_weights")
    if "lf.dat" in folder.tables.supplied and (landed := _known(folder, "lf.dat", "landed")) != 1:
        section["landed"] = landed
    if "lw.dat" in folder.tables.supplied and _landings_weigh_otherwise(folder.tables):
        section["landed_weights"] = _known(folder, "lw.dat", "landed_weights")
    if flag == 3:
        for k, span in enumerate(spans[:-1]):
            parameters.add("sepFalpha", k, f"{_FISHERY}.pattern_intercept[age {span}]", float)
        parameters.add("sepFalpha", len(spans) - 1, f"{_FISHERY}.level_intercept", np.negative)
        for k, name in enumerate(("pattern", "level")):
            parameters.add("sepFlogitRho", k, f"{_FISHERY}.{name}_correlation", np.tanh)
            parameters.add("sepFlogSd", k, f"{_FISHERY}.{name}_sd")
        return {"model": "level_and_pattern", **section}

    # A state takes the key of its youngest age.
    keys = folder.keys("keyVarF", folder.no_keys() * 0)[0][fished]
    keys = keys[np.unique(states, return_index=True)[1]][states]
    if (keys == NONE).any():
        raise folder.config.error("keyVarF", "each state of F needs a key")
    if flag:
        correlation = f"{_FISHERY}.correlation" if states.max() else None
        parameters.add("itrans_rho", 0, correlation, np.tanh)
    return section | {
        "sd_groups": parameters.groups("logSdLogFsta", f"{_FISHERY}.sd", keys, ages),
        "correlation": ("independent", "compound", "ar1")[flag],
    }


def _landings_weigh_otherwise(tables: Tables) -> bool:
    """Whether lw.dat differs from cw.dat. In a stock without discards it is a copy."""
    landed = tables.grid("lw.dat").values
    if "cw.dat" not in tables.supplied:
        return True
    return not np.array_equal(landed, tables.grid("cw.dat").values, equal_nan=True)


def _tags(tables: Tables, parameters: ParameterMap) -> Section:
    sheet = tables.sheet("tags.csv")
    for kind in np.unique(np.nan_to_num(sheet.numbers([sheet.require("Type")]))):
        for sam_name, name in (("logitReleaseSurvival", "survival"), ("logitRecapturePhi", "phi")):
            ours = f"observation.tags.{name}[type {kind:g}]"
            parameters.add(sam_name, int(kind) - 1, ours, expit)
    return {"model": "tag_recapture", "data": tables.keep("tags.csv")}
