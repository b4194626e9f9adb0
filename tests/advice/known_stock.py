"""A simulated stock whose state is given, so that its advice can be worked out by hand."""

import numpy as np

from baranov_server.inputs.tables.supplied import Tables
from baranov_server.limits import Limits
from baranov_server.model.inputs import Inputs
from baranov_server.spec.runs import merged

YEARS, M, ALPHA, BETA = np.arange(1991, 2021), 0.2, 4.0, 0.002
WEIGHTS = np.array([0.1, 0.5, 1.1, 1.7, 2.1, 2.3])
MATURITY = np.array([0, 0.2, 0.7, 1, 1, 1])
SELECTIVITY = np.array([0.1, 0.5, 1, 1, 1, 1])


def recruits(ssb):
    return ALPHA * ssb / (1 + BETA * ssb)


def survivors(numbers, f):
    alive = numbers * np.exp(-M - f * SELECTIVITY)
    return np.append(alive[:-2], alive[-2:].sum())


def landings(numbers, f):
    fishing = f * SELECTIVITY
    return np.sum(WEIGHTS * numbers * fishing / (fishing + M) * -np.expm1(-fishing - M))


def spawners(numbers):
    return numbers @ (WEIGHTS * MATURITY)


def per_recruit(f):
    """Numbers at age, by running a constant recruitment to equilibrium."""
    numbers = np.ones(6)
    for _ in range(200):
        numbers = np.append(1, survivors(numbers, f))
    return numbers


def history():
    rng, numbers = np.random.default_rng(2), [1500 * per_recruit(0.1)]
    for year in YEARS[1:]:
        f = 1.3 if 1998 < year < 2010 else 0.3
        young = recruits(spawners(numbers[-1])) * rng.lognormal(0, 0.1)
        numbers.append(np.append(young, survivors(numbers[-1], f)))
    return np.array(numbers)


NUMBERS = history()
SSB = spawners(NUMBERS)


def known_stock(**changes):
    """Its last F is 0.3, and its stock-recruit curve is held at the true one."""
    spec = {
        "years": "1991-2020",
        "ages": "1-6+",
        "population": {
            "model": "given",
            "numbers": "numbers.csv",
            "weights": WEIGHTS.tolist(),
            "maturity": MATURITY.tolist(),
            "fbar_ages": "3-5",
        },
        "recruitment": {"model": "beverton_holt"},
        "natural_mortality": {"values": M},
        "fishery": {"fleet": fishery(0.3 * SELECTIVITY)},
        "parameters": {"recruitment.alpha": {"fixed": ALPHA}, "recruitment.beta": {"fixed": BETA}},
    }
    table = {"year": (1.0 * YEARS).tolist()} | {
        str(age + 1): column.tolist() for age, column in enumerate(NUMBERS.T)
    }
    return Inputs(merged(spec, changes, ""), Tables({"numbers.csv": table}, Limits()))


def fishery(f_at_age):
    return {"model": "known", "values": list(map(float, f_at_age)), "weights": WEIGHTS.tolist()}
