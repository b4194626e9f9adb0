"""Write the past F of the 3Ps rebuilding example, which is not printed, from tables that are.

To 2019, Baranov's equation is solved for the F that takes each catch at age from the 2021 numbers,
with one F from age 9. In 2020 and 2021 the recent selectivity takes the year's landings.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from validation.stocks import ROOT

FOLDER = ROOT / "examples/cod-3ps"
_LATER_LANDINGS = {2020: 2228, 2021: 826}  # t, Res. Doc. 2026/051
_INDEX_IN_2021 = 0.437
_SELECTIVITY = np.array([0, 0, 0.03, 0.16, 0.55, 1] + [0.8] * 7)
"""Of 2017-2019, by the same equation from the numbers of the 2019 assessment."""


def by_age(name: str) -> pd.DataFrame:
    return pd.read_csv(FOLDER / name, index_col=0).rename(columns=int)


def natural_mortality() -> pd.DataFrame:
    index = pd.read_csv(FOLDER / "condition_m_index.csv", index_col=0).mc
    index[2021], reference = _INDEX_IN_2021, index.loc[1978:2012]
    standard = ((index - reference.mean()) / reference.std()).reindex(range(1959, 2022)).fillna(0)
    return pd.DataFrame({age: 0.3 * np.exp(0.127 * (age >= 6) * standard) for age in range(2, 15)})


def f_that_takes(
    catch: float, available: pd.Series, natural: pd.Series, pattern: ArrayLike
) -> float:
    def excess(f: float) -> float:
        total = f * pattern + natural
        return (available * f * pattern / total * -np.expm1(-total)).sum() - catch

    return brentq(excess, 0, 20)


def fishing_mortality() -> pd.DataFrame:
    numbers, natural = 1000 * by_age("numbers_2021.csv"), natural_mortality()
    fishing = 0 * numbers
    for year, catch in by_age("catch_at_age.csv").iterrows():
        for ages in [[age] for age in range(3, 9)] + [list(range(9, 15))]:
            own = numbers.loc[year, ages], natural.loc[year, ages]
            fishing.loc[year, ages] = f_that_takes(catch[ages].sum(), *own, 1)
    weights = by_age("catch_weights.csv").loc[2019]
    for year, landings in _LATER_LANDINGS.items():
        biomass = numbers.loc[year] * weights
        f = f_that_takes(landings, biomass, natural.loc[year], _SELECTIVITY)
        fishing.loc[year] = f * _SELECTIVITY
    return fishing


if __name__ == "__main__":
    fishing_mortality().to_csv(FOLDER / "fishing_mortality_2021.csv", float_format="%.4f")
