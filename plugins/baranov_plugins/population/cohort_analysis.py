"""Rough numbers and F from the catches alone, as starting values."""

import numpy as np

from baranov_server.sdk import Floats, Parts, Scope

_LAST_F = 0.3


def rough_catch(scope: Scope, parts: Parts) -> Floats:
    """The catch at age of all fisheries, with gaps and zeros filled from nearby cells."""
    catch = np.zeros((len(scope.years), len(scope.ages)))
    for component in parts.observations:
        observed = component.rough_catch(scope.of(component))
        if observed is not None and observed.ages is not None:
            cells = np.ix_(observed.rows, observed.ages - scope.ages[0])
            catch[cells] += np.nan_to_num(observed.values)
    if not catch.any():
        return np.ones(catch.shape)
    logs = np.log(np.where(catch > 0, catch, np.nan))
    for line in (*logs.T, *logs):
        if (known := np.isfinite(line)).any():
            line[:] = np.interp(np.arange(len(line)), np.flatnonzero(known), line[known])
    return np.asarray(np.exp(logs))


def cohort_analysis(catch: Floats, natural_mortality: Floats) -> tuple[Floats, Floats]:
    """Pope's approximation, N[y, a] = N[y+1, a+1] exp(M) + C exp(M / 2). Gives log N and F."""
    selected = np.maximum.accumulate(catch.mean(axis=0))
    last_f = _LAST_F * np.maximum(selected / selected[-1], 1e-3)
    total = last_f + natural_mortality
    numbers = catch * total / (last_f * -np.expm1(-total))
    for year in reversed(range(len(catch) - 1)):
        half = np.exp(natural_mortality[year, :-2] / 2)
        numbers[year, :-2] = numbers[year + 1, 1:-1] * half**2 + catch[year, :-2] * half
    taken = np.minimum(catch * np.exp(natural_mortality / 2) / numbers, 0.8)
    return np.log(numbers), -np.log1p(-taken)
