"""The input of hybrid.cpp, with the choices of tests/reference/cod3ps/model.toml."""

from pathlib import Path

import numpy as np
import pandas as pd

from tmb.problem import Problem, columns, continuation_logits, positive_cells, read_at_age
from tmb.starts import Starts

YEARS = np.arange(1959, 2020)
AGES = np.arange(2, 15)
F_BREAKS = (1994, 1997)
BOUNDS_2019 = (4408.47, 4898.3)
Q_PLATEAU = 8
"""From this age on a trawl survey has one q, and the two RV series are tied."""


def problem(spec: Path, stock: Path, public: Path, starts: Starts) -> Problem:
    def by_age(table: pd.DataFrame) -> pd.DataFrame:
        return table.reindex(columns=AGES, fill_value=0).loc[YEARS]

    condition = pd.read_csv(stock / "condition_m_index.csv", index_col="year")["mc"]
    reference = condition.loc[1978:2012]
    covariate = (condition - reference.mean()) / reference.std(ddof=1)
    catch = read_at_age(stock / "catch_at_age.csv").loc[YEARS].to_numpy(float)
    catch = np.where(catch > 0, catch, catch[catch > 0].min())
    bounds = pd.read_csv(public / "landings_bounds.csv", index_col="year")
    bounds = bounds.loc[YEARS, ["lower_t", "upper_t"]].astype(float)
    bounds.loc[2019] = BOUNDS_2019
    data = {
        "m_baseline": 0.3,
        "m_covariate": covariate.reindex(YEARS, fill_value=0),
        "m_group": np.digitize(AGES, [6]),
        "f_state": np.minimum(AGES, 9) - 3,
        "f_walk_starts": np.array([YEARS[0], *F_BREAKS]) - YEARS[0],
        "mature_weight": by_age(read_at_age(stock / "stock_weights.csv"))
        * by_age(read_at_age(stock / "maturity.csv")),
        "catch_weight": by_age(read_at_age(stock / "catch_weights.csv").interpolate()),
        "fbar_ages": np.arange(5, 9) - AGES[0],
        "catch_logit": continuation_logits(catch),
        "logit_sd_key": np.digitize(AGES[1:-1], [5, 9]),
        "log_lower": np.log(bounds["lower_t"]),
        "log_upper": np.log(bounds["upper_t"]),
        "edge_sd": 0.02,
        **_surveys(spec, stock, public),
    }
    fixed = {
        "m_effect": starts.fixed("natural_mortality.effect"),
        "log_sd_f": starts.log("fishery.commercial.sd"),
        "atanh_rho": starts.atanh("fishery.commercial.correlation"),
        "log_sd_n": starts.log("recruitment.sd", "population.sd"),
        "log_sd_logit": starts.log("catch.composition.sd"),
        "log_q": starts.log("survey.*.q"),
        "log_sd_index": starts.log("survey.*.sd"),
    }
    random = {
        "log_n": starts.random("population.log_numbers"),
        "log_f": starts.random("fishery.commercial.log_f"),
    }
    return Problem("hybrid", data, fixed, random)


def _read_rv(path: Path) -> pd.DataFrame:
    table = read_at_age(path)
    table[14] += table[15]
    return table[AGES]


def _surveys(spec: Path, stock: Path, public: Path) -> dict[str, list[float]]:
    combined, offshore = _read_rv(stock / "rv_combined.csv"), _read_rv(stock / "rv_offshore.csv")
    ratio = (offshore.where(offshore > 0) / combined.where(combined > 0)).loc[1997:2018]
    offset = np.log(ratio).median()
    rv_timing = pd.read_csv(spec.with_name("rv_timing.csv"), index_col="year")["timing"]
    # In the order of the spec, which is that of the starting values.
    surveys = {
        "rv_combined": (combined, rv_timing),
        "rv_offshore": (offshore.loc[1983:1996], rv_timing),
        "erhaps": (read_at_age(public / "erhaps.csv"), 0.17),
        "geac": (read_at_age(public / "geac.csv"), 0.92),
        "sentinel_gillnet": (read_at_age(public / "sentinel_gillnet.csv").loc[:2018], 0.5),
        "sentinel_linetrawl": (read_at_age(public / "sentinel_linetrawl.csv").loc[:2018], 0.5),
    }
    rows, q_keys = [], {}
    for sd_key, (name, (table, timing)) in enumerate(surveys.items()):
        timing_by_year = pd.Series(timing, table.index)
        for age in table.columns:
            tied = name == "rv_offshore" and age >= Q_PLATEAU
            q_age = age if name.startswith("sentinel") else min(age, Q_PLATEAU)
            q_key = q_keys.setdefault(("rv_combined" if tied else name, q_age), len(q_keys))
            rows += [
                {
                    "log_index": np.log(value) - (offset[age] if tied else 0),
                    "obs_year": year - YEARS[0],
                    "obs_age": age - AGES[0],
                    "obs_q_key": q_key,
                    "obs_sd_key": sd_key,
                    "obs_timing": timing_by_year[year],
                }
                for year, _, value in positive_cells(table[[age]])
            ]
    return columns(rows)
