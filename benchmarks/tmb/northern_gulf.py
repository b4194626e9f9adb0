"""The input of northern_gulf.cpp, with the choices of examples/northern-gulf/model.toml."""

from pathlib import Path

import numpy as np
import pandas as pd

from tmb.problem import Problem, columns, continuation_logits, positive_cells, read_at_age
from tmb.starts import Starts

YEARS = np.arange(1973, 2021)
AGES = np.arange(2, 12)
MORATORIA = (1994, 1995, 1996, 2003)
FIRST_BOUNDED_YEAR = 2006
LAST_YEAR_OF_FIRST_VESSEL = 1989
# In the order of the spec, which is that of the starting values.
TIMING = {
    "rv": 0.63,
    "sentinel_trawl": 0.54,
    "gillnet": 0.6,
    "longline_summer": 0.6,
    "longline_autumn": 0.83,
    "minet": 0.05,
}
LOGISTIC = ("rv", "sentinel_trawl", "minet")
LAST_YEAR_OF_INITIAL_AREA = {"rv": 1989, "sentinel_trawl": 2002}


def problem(folder: Path, starts: Starts) -> Problem:
    biology = pd.read_csv(folder / "biology.csv", index_col="age")
    landings = pd.read_csv(folder / "landings.csv", index_col="year")["landings"]
    tagging = pd.read_csv(folder / "tagging.csv")
    f_period = np.select([YEARS <= 1993, np.isin(YEARS, MORATORIA)], [0, 1], 2)
    f_block = 5 * f_period[:, None] + np.digitize(AGES, [4, 5, 6, 7])
    coverage_keys, area_ratios = _coverage(folder)
    data = {
        "age": AGES,
        "m_baseline": [1.0, 0.65, 0.45] + 7 * [0.15],
        "m_state": np.digitize(AGES, [4, 6, 8, 10]) - 1,
        "f_block": f_block,
        "f_sd_key": np.digitize(AGES, [4, 5, 6]),
        "recruitment_period": np.digitize(YEARS, [1991]),
        "mature_weight": biology["weight"] * biology["maturity"],
        "catch_weight": biology["catch_weight"],
        "fbar_ages": np.arange(6, 10) - AGES[0],
        "catch_logit": continuation_logits(read_at_age(folder / "catch_at_age.csv").to_numpy()),
        "log_landings": np.log(landings.loc[: FIRST_BOUNDED_YEAR - 1]),
        "landings_sd": 0.1,
        "log_lower": np.log(landings.loc[FIRST_BOUNDED_YEAR:]),
        "log_upper": np.log(1.5 * landings.loc[FIRST_BOUNDED_YEAR:]),
        "edge_sd": 0.02,
        **_surveys(folder, coverage_keys),
        **area_ratios,
        "tagging_year": tagging["year"] - YEARS[0],
        "tagging_f": tagging["fbar"],
        "tagging_sd": 0.3,
        "prior_q_key": [0, 1],  # the two trawl surveys come first, with one q each
        "prior_q_sd": 0.7,
    }
    fixed = {
        "log_sd_m": starts.log("natural_mortality.sd"),
        "atanh_rho_m": starts.atanh(
            "natural_mortality.age_correlation", "natural_mortality.year_correlation"
        ),
        "log_median_f": starts.log("fishery.all.median"),
        "log_sd_f": starts.log("fishery.all.sd"),
        "atanh_rho_f": starts.atanh("fishery.all.age_correlation", "fishery.all.year_correlation"),
        "log_initial_n": starts.log("population.initial_numbers"),
        "log_median_recruits": starts.log("recruitment.median"),
        "log_sd_recruits": starts.log("recruitment.sd"),
        "atanh_rho_recruits": starts.atanh("recruitment.correlation"),
        "log_sd_logit": starts.log("catch.composition.sd"),
        "atanh_rho_logit": starts.atanh("catch.composition.correlation"),
        "log_q": starts.log("survey.*.q"),
        "a50": starts.fixed("survey.*.a50"),
        "log_spread": starts.log("survey.*.spread"),
        "log_vessel": starts.log("survey.rv.q_factor"),
        "log_coverage": starts.log("survey.*.coverage"),
        "log_sd_coverage": starts.log("survey.*.coverage_sd"),
        "log_sd_index": starts.log("survey.*.sd"),
    }
    random = {
        "m_deviation": starts.random("natural_mortality.deviation"),
        "log_f": fixed["log_median_f"][f_block] + starts.random("fishery.all.deviation"),
        "log_recruits": starts.random("population.log_recruits").ravel(),
    }
    return Problem("northern_gulf", data, fixed, random)


def _coverage(folder: Path) -> tuple[dict[tuple[str, int], int], dict[str, list[float]]]:
    """The key of each survey and age whose area changed, and the ratios that measure the change."""
    rows, keys = [], {}
    for sd_key, name in enumerate(LAST_YEAR_OF_INITIAL_AREA):
        current = read_at_age(folder / f"{name}.csv")
        rows += [
            {
                "log_area_ratio": np.log(current.loc[year, age] / initial),
                "ratio_coverage_key": keys.setdefault((name, age), len(keys)),
                "ratio_sd_key": sd_key,
            }
            for year, age, initial in positive_cells(
                read_at_age(folder / f"{name}_initial_area.csv")
            )
        ]
    return keys, columns(rows)


def _surveys(folder: Path, coverage_keys: dict[tuple[str, int], int]) -> dict[str, list[float]]:
    rows, q_keys, sd_keys = [], {}, {}
    for name, timing in TIMING.items():
        for year, age, value in positive_cells(read_at_age(folder / f"{name}.csv")):
            q_group = year if name == "minet" else None if name in LOGISTIC else age
            sd_group = name.startswith("longline") and age > 3
            first_vessel = name == "rv" and year <= LAST_YEAR_OF_FIRST_VESSEL and age <= 3
            initial_area = year <= LAST_YEAR_OF_INITIAL_AREA.get(name, 0)
            rows.append(
                {
                    "log_index": np.log(value),
                    "obs_year": year - YEARS[0],
                    "obs_age": age - AGES[0],
                    "obs_q_key": q_keys.setdefault((name, q_group), len(q_keys)),
                    "obs_curve_key": LOGISTIC.index(name) if name in LOGISTIC else -1,
                    "obs_vessel_key": age - AGES[0] if first_vessel else -1,
                    "obs_coverage_key": coverage_keys.get((name, age), -1) if initial_area else -1,
                    "obs_sd_key": sd_keys.setdefault((name, sd_group), len(sd_keys)),
                    "obs_timing": timing,
                }
            )
    return columns(rows)
