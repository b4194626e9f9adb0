"""What the components state on the small stock, with parameters held at known values."""

import numpy as np

from tests.in_process import build, trial
from tests.plugins.cases import TABLES


def stated(fixed, tables=None, **changes):
    """One run, at the starting values of everything that is not in `fixed`."""
    parameters = {name: {"fixed": value} for name, value in fixed.items()}
    return build(trial(TABLES | (tables or {}), parameters=parameters, **changes)).at_start


def under(section, **values):
    return {f"{section}.{name}": value for name, value in values.items()}


def log_likelihood(run, name):
    return -run.totals()[name]


def location(run, name):
    return next(one.distribution.location for one in run.observed if one.name == name)


def rates(run):
    """N, F by fishery, and Z."""
    stock = run.stock
    fishing = stock.fishing_mortality
    return np.exp(stock.log_numbers), fishing, stock.natural_mortality + sum(fishing.values())


def available(run):
    """Numbers at mid-year, when the small stock's surveys are made."""
    numbers, _, total = rates(run)
    return numbers * np.exp(-total / 2)
