"""A simulated stock of any size, and the SAM-type model that fits it."""

import numpy as np
import pandas as pd

import baranov

LAST_YEAR = 2020
NATURAL_MORTALITY = 0.2
BURN_IN_YEARS = 50
# Recruitment and F are fitted as random walks, but simulated as slow AR(1) processes, so that the
# stock stays plausible over centuries.
PERSISTENCE = 0.95
RECRUITMENT_SD, F_SD, F_CORRELATION, SURVIVAL_SD = 0.3, 0.15, 0.8, 0.15
CATCH_SD, SURVEY_SD = 0.15, 0.3


def simulated_stock(years: int, ages: int, surveys: int, seed: int = 1) -> baranov.Model:
    """Every age has its own F, and every survey sees all years and ages with a q for each age."""
    rng = np.random.default_rng(seed)
    age = np.arange(1, ages + 1)
    numbers, fishing = (array[-years:] for array in _population(rng, BURN_IN_YEARS + years, age))
    total = fishing + NATURAL_MORTALITY
    index = pd.RangeIndex(LAST_YEAR - years + 1, LAST_YEAR + 1, name="year")

    def observed(expected: np.ndarray, sd: float) -> pd.DataFrame:
        return pd.DataFrame(expected * rng.lognormal(0, sd, expected.shape), index, age)

    catch = observed(numbers * -np.expm1(-total) * fishing / total, CATCH_SD)
    sections = {}
    for k, timing in enumerate((np.arange(surveys) + 0.5) / surveys, 1):
        catchability = rng.lognormal(np.log(1e-3), 0.5, ages)
        expected = catchability * numbers * np.exp(-timing * total)
        sections[f"survey_{k}"] = {"data": observed(expected, SURVEY_SD), "timing": timing}
    return baranov.Model(
        {
            "years": f"{index[0]}-{LAST_YEAR}",
            "ages": f"1-{ages}+",
            "population": {
                "weights": 8 * (1 - np.exp(-0.25 * age)) ** 3,
                "maturity": 1 / (1 + np.exp(3 - age)),
                "fbar_ages": "2-4",
            },
            "recruitment": {"model": "random_walk"},
            "natural_mortality": {"values": NATURAL_MORTALITY},
            "fishery": {"commercial": {"model": "random_walk"}},
            "catch": {"commercial": {"data": catch}},
            "survey": sections,
        }
    )


def _population(
    rng: np.random.Generator, years: int, age: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Numbers and fishing mortality, year by age."""
    root = np.linalg.cholesky(F_SD**2 * F_CORRELATION ** abs(age[:, None] - age))
    median_f = 0.3 / (1 + np.exp(2 - age))
    numbers, fishing = np.empty((2, years, len(age)))
    alive, f_deviation, recruit_deviation = 1e5 * np.exp(-0.5 * age), np.zeros(len(age)), 0.0
    for y in range(years):
        f_deviation = PERSISTENCE * f_deviation + root @ rng.normal(size=len(age))
        recruit_deviation = PERSISTENCE * recruit_deviation + rng.normal(0, RECRUITMENT_SD)
        alive[0] = 1e5 * np.exp(recruit_deviation)
        numbers[y], fishing[y] = alive, median_f * np.exp(f_deviation)
        survivors = alive * np.exp(-fishing[y] - NATURAL_MORTALITY)
        alive = np.roll(survivors, 1)
        alive[-1] += survivors[-1]
        alive *= rng.lognormal(0, SURVIVAL_SD, len(age))
    return numbers, fishing
