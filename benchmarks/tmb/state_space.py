"""The input of state_space.cpp, from a SAM folder.

It reads only the settings that the benchmark's stocks use.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from tmb.problem import Problem, columns, positive_cells
from tmb.starts import Starts

BIOLOGY = {
    "natural_mortality": "nm.dat",
    "stock_weight": "sw.dat",
    "maturity": "mo.dat",
    "f_before_spawning": "pf.dat",
    "m_before_spawning": "pm.dat",
}


@dataclass(frozen=True)
class Fleet:
    table: pd.DataFrame
    timing: float


def problem(folder: Path, starts: Starts) -> Problem:
    config = _read_config(folder / "model.cfg")
    fleets = [Fleet(_read_table(folder / "cn.dat"), 0), *_read_surveys(folder / "survey.dat")]
    first_year = min(fleet.table.index[0] for fleet in fleets)
    last_year = max(fleet.table.index[-1] for fleet in fleets)
    first_age = config["minAge"][0][0]
    f_state = config["keyLogFsta"][0]
    fbar_first, fbar_last = config["fbarRange"][0]
    data = {
        **{
            name: _read_table(folder / file).loc[first_year:last_year]
            for name, file in BIOLOGY.items()
        },
        "plus_group": config["maxAgePlusGroup"][0][0],
        "f_state": f_state,
        "f_sd_key": [config["keyVarF"][0][f_state.index(k)] for k in range(max(f_state) + 1)],
        "f_correlation": config["corFlag"][0][0],
        "n_sd_key": config["keyVarLogN"][0],
        "fbar_ages": np.arange(fbar_first, fbar_last + 1) - first_age,
        **_observations(fleets, config, first_year),
    }
    # In these stocks SAM's keys rise by fleet and age, which is Baranov's order too.
    fixed = {
        "log_q": starts.log("survey.*.q"),
        "log_sd_f": starts.log("fishery.*.sd"),
        "log_sd_n": starts.log("recruitment.sd", "population.sd"),
        "log_sd_obs": starts.log("catch.*.sd", "survey.*.sd"),
        "atanh_rho": starts.atanh("fishery.*.correlation"),
        "log_scale": starts.log("catch.*.scale"),
    }
    random = {
        "log_n": starts.random("population.log_numbers"),
        "log_f": starts.random("fishery.commercial.log_f"),
    }
    return Problem("state_space", data, fixed, random)


def _observations(
    fleets: list[Fleet], config: dict[str, list[list[int]]], first_year: int
) -> dict[str, list[float]]:
    scaled_years = [year for row in config["keyScaledYears"] for year in row]
    scale_keys = dict(zip(scaled_years, config["keyParScaledYA"], strict=True))
    rows = []
    for k, fleet in enumerate(fleets):
        is_catch = k == 0
        has_plus_group = not is_catch and config["maxAgePlusGroup"][0][k] == 1
        for year, age, value in positive_cells(fleet.table):
            a = age - config["minAge"][0][0]
            rows.append(
                {
                    "log_observed": np.log(value),
                    "obs_year": year - first_year,
                    "obs_age": a,
                    "obs_q_key": config["keyLogFpar"][k][a],
                    "obs_sd_key": config["keyVarObs"][k][a],
                    "obs_scale_key": scale_keys[year][a] if is_catch and year in scale_keys else -1,
                    "obs_timing": fleet.timing,
                    "obs_plus": int(has_plus_group and age == fleet.table.columns[-1]),
                }
            )
    return columns(rows)


def _lines(path: Path) -> list[str]:
    return [line.strip() for line in path.read_text("latin-1").splitlines()]


def _numbers(line: str) -> list[float]:
    return [np.nan if word == "NA" else float(word) for word in line.partition("#")[0].split()]


def _span(line: str) -> range:
    first, last = _numbers(line)[:2]
    return range(int(first), int(last) + 1)


def _read_config(path: Path) -> dict[str, list[list[int]]]:
    """The rows of each setting that holds numbers, with -1 for NA."""
    config, rows = {}, []
    for line in _lines(path):
        if line.startswith("$"):
            config[line[1:]] = rows = []
        elif line and line[0] not in '#"':
            rows.append([-1 if np.isnan(number) else int(number) for number in _numbers(line)])
    return config


def _read_table(path: Path) -> pd.DataFrame:
    lines = _lines(path)
    years, ages = _span(lines[2]), _span(lines[3])
    rows = [row[: len(ages)] for row in map(_numbers, lines[5:]) if row]
    return pd.DataFrame(np.broadcast_to(rows, (len(years), len(ages))), years, ages)


def _read_surveys(path: Path) -> list[Fleet]:
    blocks = []
    for line in filter(None, _lines(path)[2:]):
        if line[0].isalpha() or line[0] == "#":
            blocks.append([])
        else:
            blocks[-1].append(line)
    surveys = []
    for years, season, ages, *lines in blocks:
        rows = np.array([_numbers(line)[: len(_span(ages)) + 1] for line in lines])
        per_effort = pd.DataFrame(rows[:, 1:] / rows[:, :1], _span(years), _span(ages))
        surveys.append(Fleet(per_effort, np.mean(_numbers(season)[2:4])))
    return surveys
