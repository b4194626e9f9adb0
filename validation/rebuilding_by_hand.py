"""The 3Ps stock without fishing, simulated with none of Baranov's code, as a check on `mse`.

The sigmoid curve's parameters come from Metropolis sampling here, as they do in the paper.
"""

import numpy as np
from scipy.optimize import minimize

from validation.rebuilding_inputs import by_age, natural_mortality

RUNS, LIMIT, SURVIVAL_SD, MOST_RECRUITS = 10_000, 66_000, 0.19, 211_000
AGES = list(range(2, 15))
NUMBERS = 1000 * by_age("numbers_2021.csv")
WEIGHTS = by_age("stock_weights.csv").reindex(NUMBERS.index, columns=AGES, fill_value=0)
MATURITY = by_age("maturity.csv").loc[NUMBERS.index, AGES]
SSB = (NUMBERS * WEIGHTS * MATURITY).sum(axis=1)


def log_median_recruits(logs: np.ndarray, ssb: np.ndarray) -> np.ndarray:
    maximum, half_ssb, shape, sd = np.exp(logs)
    return np.log(maximum / (1 + (half_ssb / ssb) ** shape)) - sd**2 / 2


def posterior(rng: np.random.Generator) -> np.ndarray:
    """The logs of the four parameters, from a chain of its own for each run."""
    ssb, recruits = SSB.to_numpy()[:-2, None], np.log(NUMBERS[2].to_numpy()[2:, None])

    def log_density(logs: np.ndarray) -> np.ndarray:
        residuals = (recruits - log_median_recruits(logs, ssb)) / np.exp(logs[3])
        prior = (logs[0] - np.log(MOST_RECRUITS)) / 0.5
        return -(np.sum(residuals**2, axis=0) + prior**2) / 2 - len(ssb) * logs[3]

    mode = minimize(lambda logs: -log_density(logs).item(), [12, 12, 0, -1])
    logs, root = np.tile(mode.x[:, None], RUNS), np.linalg.cholesky(mode.hess_inv)
    for _ in range(300):
        proposed = logs + root @ rng.standard_normal(logs.shape)
        accepted = np.log(rng.random(RUNS)) < log_density(proposed) - log_density(logs)
        logs = np.where(accepted, proposed, logs)
    logs[3] = np.median(logs[3])
    return logs


def above_limit(logs: np.ndarray, m_from_six: float, rng: np.random.Generator) -> dict[int, float]:
    """By year. The 2021 pattern of F takes 1,346 t in 2022, and nothing is caught after that."""
    natural = np.where(np.array(AGES) >= 6, m_from_six, 0.3)
    pattern = by_age("fishing_mortality_2021.csv").loc[2021].to_numpy()
    catch_weights = by_age("catch_weights.csv").loc[2019].reindex(AGES, fill_value=0).to_numpy()
    spawning = (WEIGHTS.tail(3).mean() * MATURITY.tail(3).mean()).to_numpy()

    def f_of_2022(numbers: np.ndarray) -> np.ndarray:
        f = pattern
        for _ in range(10):
            caught = numbers * f / (f + natural) * -np.expm1(-f - natural)
            f = f * 1346 / (caught @ catch_weights)[:, None]
        return f

    numbers = NUMBERS.loc[2021].to_numpy() * rng.lognormal(0, SURVIVAL_SD, (RUNS, len(AGES)))
    ssb = {2020: SSB[2020], 2021: numbers @ (WEIGHTS * MATURITY).loc[2021].to_numpy()}
    total = natural_mortality().loc[2021].to_numpy() + pattern
    for year in range(2022, 2071):
        alive = numbers * np.exp(-total)
        older = np.column_stack([alive[:, :-2], alive[:, -2:].sum(axis=1)])
        older *= rng.lognormal(0, SURVIVAL_SD, older.shape)
        recruits = rng.lognormal(log_median_recruits(logs, ssb[year - 2]), np.exp(logs[3]))
        numbers = np.column_stack([np.minimum(recruits, MOST_RECRUITS), older])
        ssb[year] = numbers @ spawning
        total = natural + (f_of_2022(numbers) if year == 2022 else 0)
    return {year: float(np.mean(values > LIMIT)) for year, values in ssb.items()}


def main() -> None:
    rng = np.random.default_rng(1)
    logs = posterior(rng)
    for name, m_from_six in {"high": 0.409, "terminal": 0.377, "low": 0.266}.items():
        shares = above_limit(logs, m_from_six, rng)
        rebuilt = min(year for year, share in shares.items() if share >= 0.75)
        print(f"{name} M: rebuilt in {rebuilt}; P(SSB > limit) in 2040 is {shares[2040]:.2f}")


if __name__ == "__main__":
    main()
