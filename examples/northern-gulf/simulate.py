"""Simulate a stock like northern Gulf (3Pn4RS) cod, whose real inputs are not public.

    python simulate.py FOLDER [SEED]

The size of the data, the variances and the correlations are those of Benoît et al., DFO Res. Doc.
2025/074, Table 1. Every value marked "assumed" is a plausible one of our own. This file uses
nothing of Baranov, so that it is an independent statement of the model.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

YEARS, AGES = np.arange(1973, 2021), np.arange(2, 12)

BASELINE_M = np.array([1.0, 0.65, 0.45, *[0.15] * 7])
F_SD = np.array([2.352, 2.352, 1.465, 0.808, *[0.466] * 6])

# Assumed: biology, the level of recruitment, and median F by period and age group.
WEIGHTS = np.array([0.08, 0.25, 0.55, 0.95, 1.4, 1.9, 2.5, 3.1, 3.8, 5.0])
CATCH_WEIGHTS = np.array([0.2, 0.45, 0.8, 1.2, 1.65, 2.2, 2.8, 3.4, 4.1, 5.3])
MATURITY = np.array([0, 0.02, 0.2, 0.55, 0.85, 0.96, 1, 1, 1, 1])
RECRUITS = np.where(YEARS <= 1990, 900_000, 250_000)
MORATORIUM = np.isin(YEARS, [1994, 1995, 1996, 2003])
PERIOD = np.where(MORATORIUM, 1, np.where(YEARS < 1994, 0, 2))
AGE_GROUP = np.array([0, 0, 1, 2, 3, 4, 4, 4, 4, 4])
MEDIAN_F = np.array(
    [
        [2e-4, 0.02, 0.12, 0.3, 0.5],
        [2e-5, 0.001, 0.005, 0.012, 0.02],
        [5e-5, 0.004, 0.03, 0.09, 0.18],
    ]
)


def logistic(full: float, a50: float, a95: float) -> np.ndarray:
    return full / (1 + np.exp(-np.log(19) * (AGES - a50) / (a95 - a50)))


# First and last year, first age and SD are the paper's; timing and q are assumed.
LINE_Q = 1e-4 * np.array([0, 0.05, 0.3, 0.7, 1, 1, 0.9, 0.8, 0.7, 0.6])
SURVEYS = {
    "rv": (1985, 2020, 2, 0.512, 0.63, logistic(1.0, 2.5, 4.5)),
    "sentinel_trawl": (1995, 2020, 2, 0.514, 0.54, logistic(1.0, 2.8, 4.8)),
    "gillnet": (
        1995,
        2020,
        4,
        0.547,
        0.6,
        1e-4 * np.array([0, 0, 0.05, 0.4, 1, 1.4, 1.3, 1, 0.8, 0.5]),
    ),
    "longline_summer": (1995, 2020, 3, np.where(AGES == 3, 1.121, 0.462), 0.6, LINE_Q),
    "longline_autumn": (1995, 2020, 3, np.where(AGES == 3, 1.126, 0.427), 0.83, 1.3 * LINE_Q),
    "minet": (1973, 1976, 3, 0.3, 0.05, logistic(1.0, 4.0, 6.0)),  # the SD is assumed too
}
# The last year of the smaller area, the ages affected, and the years that have both (assumed).
COVERAGE = {
    "rv": (1989, AGES >= 2, (1990, 2020)),
    "sentinel_trawl": (2002, AGES <= 3, (2003, 2020)),
}


def ar1(count: int, correlation: float) -> np.ndarray:
    """The Cholesky factor of an AR(1) correlation matrix."""
    return np.linalg.cholesky(correlation ** np.abs(np.subtract.outer(*[np.arange(count)] * 2)))


def field(
    rng: np.random.Generator, shape: tuple[int, int], by_year: float, by_age: float
) -> np.ndarray:
    return ar1(shape[0], by_year) @ rng.normal(size=shape) @ ar1(shape[1], by_age).T


def by_age(values: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(values, pd.Index(YEARS, name="year"), AGES)


def stock(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """N, F and M by year and age."""
    drift = np.zeros((len(YEARS), len(AGES)))
    drift[YEARS >= 1984, 2:] = 0.896 * field(rng, (37, 4), 0.922, 0.885).repeat(2, axis=1)
    m = BASELINE_M * np.exp(drift)
    f = MEDIAN_F[PERIOD][:, AGE_GROUP] * np.exp(F_SD * field(rng, m.shape, 0.843, 0.791))
    n = np.zeros(m.shape)
    n[:, 0] = RECRUITS * np.exp(0.305 * ar1(len(YEARS), 0.442) @ rng.normal(size=len(YEARS)))
    n[0, 1:] = RECRUITS[0] * np.exp(-np.cumsum(BASELINE_M + MEDIAN_F[0, AGE_GROUP])[:-1])
    for y in range(1, len(YEARS)):
        survivors = n[y - 1] * np.exp(-f[y - 1] - m[y - 1])
        n[y, 1:] = survivors[:-1]
        n[y, -1] += survivors[-1]
    return n, f, m


def catches(rng: np.random.Generator, catch: np.ndarray) -> dict[str, pd.DataFrame]:
    older = np.cumsum(catch[:, ::-1], axis=1)[:, ::-1]
    errors = 0.280 * rng.normal(size=(len(YEARS), 9)) @ ar1(9, 0.269).T
    logits = np.log(catch[:, :-1] / older[:, 1:]) + errors
    left = np.cumprod(np.hstack([np.ones((len(YEARS), 1)), 1 / (1 + np.exp(logits))]), axis=1)
    shares = left * np.hstack([1 / (1 + np.exp(-logits)), np.ones((len(YEARS), 1))])
    # From 2006 the true catch is anywhere between the reported one and 1.5 times that (assumed).
    hidden = rng.uniform(0, np.log(1.5), len(YEARS)) + rng.normal(0, 0.02, len(YEARS))
    errors = np.where(YEARS <= 2005, rng.normal(0, 0.1, len(YEARS)), -hidden)
    landings = catch @ CATCH_WEIGHTS * np.exp(errors)
    numbers = shares * (landings / (shares @ CATCH_WEIGHTS))[:, None]
    return {
        "catch_at_age": by_age(numbers).loc[1974:],
        "landings": pd.DataFrame({"landings": landings}, pd.Index(YEARS, name="year")),
    }


def surveys(rng: np.random.Generator, n: np.ndarray, z: np.ndarray) -> dict[str, pd.DataFrame]:
    tables = {}
    for name, (first, last, youngest, sd, timing, q) in SURVEYS.items():
        index = q * n * np.exp(-timing * z + sd * rng.normal(size=n.shape))
        if name == "rv":
            index[YEARS < 1990, :2] *= [0.458, 0.517]  # the earlier vessel
        if name == "minet":
            index /= index[:, 1:].sum(axis=1, keepdims=True)  # proportions only
        if name in COVERAGE:
            until, affected, (start, end) = COVERAGE[name]
            change = 1 + 0.5 * np.exp(-0.4 * (AGES - 2))  # assumed, as is the SD of 0.1
            initial = index / change * np.exp(rng.normal(0, 0.1, n.shape))
            tables[f"{name}_initial_area"] = by_age(initial).loc[start:end, affected]
            index[np.ix_(until >= YEARS, affected)] /= change[affected]
        tables[name] = by_age(index).loc[first:last, youngest:]
    return tables


def shifted(rng: np.random.Generator, tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The four surveys of the shift variant, had fish moved between inshore and offshore.

    The field's SD and correlations are assumed. They keep the shift mostly within the paper's 0.4.
    """
    moved = np.zeros((len(YEARS), len(AGES)))
    states = np.maximum(AGES, 4) - 4
    moved[YEARS >= 1996] = np.tanh(0.5 * field(rng, (25, 8), 0.7, 0.8)[:, states] / 2)
    sides = {"rv": 1, "sentinel_trawl": 1, "gillnet": -1, "longline_summer": -1}
    return {
        f"{name}_shifted": tables[name] * by_age(1 + side * moved).reindex_like(tables[name])
        for name, side in sides.items()
    }


def simulate(seed: int) -> dict[str, pd.DataFrame]:
    """The tables that model.toml names, `tagging` for its priors, and `truth`."""
    rng = np.random.default_rng(seed)
    n, f, m = stock(rng)
    truth = {"ssb": n @ (WEIGHTS * MATURITY), "fbar": f[:, 4:8].mean(1), "mbar": m[:, 4:8].mean(1)}
    biology = {"weight": WEIGHTS, "catch_weight": CATCH_WEIGHTS, "maturity": MATURITY}
    tagged = {"fbar": truth["fbar"][np.isin(YEARS, [1986, 1987])] + rng.normal(0, 0.3, 2)}
    tables = {
        **catches(rng, n * f / (f + m) * -np.expm1(-f - m)),
        **surveys(rng, n, f + m),
        "biology": pd.DataFrame(biology, pd.Index(AGES, name="age")),
        "tagging": pd.DataFrame(tagged, pd.Index([1986, 1987], name="year")),
        "truth": pd.DataFrame(truth, pd.Index(YEARS, name="year")),
    }
    return tables | shifted(rng, tables)


if __name__ == "__main__":
    for name, table in simulate(int(sys.argv[2]) if sys.argv[2:] else 1).items():
        table.to_csv(Path(sys.argv[1]) / f"{name}.csv", float_format="%.5g")
