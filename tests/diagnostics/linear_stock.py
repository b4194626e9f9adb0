"""A stock that is linear and normal in log numbers, so that the Kalman filter is exact for it.

Ages 1-4 with no plus group, known mortality, recruitment a random walk, and one survey.
"""

import numpy as np

from baranov_server.inputs.tables.supplied import Tables
from baranov_server.limits import Limits
from baranov_server.model.inputs import Inputs
from baranov_server.spec.runs import merged

FIRST, AGES = 1901, 4
F, M, TIMING, Q = 0.3, 0.2, 0.5, 0.1
RECRUITMENT_SD, SURVIVAL_SD, SURVEY_SD = 0.15, 0.1, 0.25
STEP_SD = np.array([RECRUITMENT_SD, *[SURVIVAL_SD] * (AGES - 1)])
TRANSITION = np.eye(AGES)[[0, *range(AGES - 1)]]
DRIFT = np.array([0, *[-F - M] * (AGES - 1)])
OFFSET = np.log(Q) - TIMING * (F + M)


def simulated(years, seed=1):
    """Log numbers, and the survey."""
    rng, rows = np.random.default_rng(seed), [7 - (F + M) * np.arange(AGES)]
    for _ in range(years - 1):
        rows.append(rng.normal(TRANSITION @ rows[-1] + DRIFT, STEP_SD))
    return np.array(rows), np.exp(rng.normal(np.array(rows) + OFFSET, SURVEY_SD))


def as_table(values):
    names = ["value"] if values.ndim == 1 else map(str, range(1, AGES + 1))
    columns = dict(zip(names, np.atleast_2d(values.T), strict=True))
    years = {"year": FIRST + np.arange(len(values))}
    return {key: (1.0 * column).tolist() for key, column in (years | columns).items()}


def inputs(values, tables=None, **changes):
    """Every parameter is fixed at its true value, unless the changes free it."""
    fixed = {
        "recruitment.sd": RECRUITMENT_SD,
        "population.sd": SURVIVAL_SD,
        "survey.trawl.q": Q,
        "survey.trawl.sd": SURVEY_SD,
    }
    spec = {
        "years": f"{FIRST}-{FIRST + len(values) - 1}",
        "ages": f"1-{AGES}",
        "population": {"weights": 1, "maturity": 1, "fbar_ages": "2-3"},
        "recruitment": {"model": "random_walk"},
        "natural_mortality": {"values": M},
        "fishery": {"fleet": {"model": "known", "values": F}},
        "survey": {
            "trawl": {"data": "survey.csv", "timing": TIMING, "catchability": {"groups": "all"}}
        },
        "parameters": {name: {"fixed": value} for name, value in fixed.items()},
    }
    given = {name: as_table(x) for name, x in ({"survey.csv": values} | (tables or {})).items()}
    return Inputs(merged(spec, changes, ""), Tables(given, Limits()))


class Kalman:
    """The first states are N(0, first_sd^2). Each attribute is by year."""

    def __init__(self, survey, *, first_sd=1e4, sd=SURVEY_SD, correlation=0.0):
        noise = sd**2 * correlation ** np.abs(np.subtract.outer(range(AGES), range(AGES)))
        mean, variance = np.zeros(AGES), first_sd**2 * np.eye(AGES)
        self.predicted, self.filtered, self.residuals, self.objective = [], [], [], 0.0
        steps = []
        for logs in np.log(survey):
            seen = np.isfinite(logs)
            error, total = (logs - OFFSET - mean)[seen], (variance + noise)[np.ix_(seen, seen)]
            root = np.linalg.cholesky(total)
            self.predicted.append(mean + OFFSET)
            self.residuals.append(z := np.linalg.solve(root, error))
            self.objective += z @ z / 2 + np.log(root.diagonal() * np.sqrt(2 * np.pi)).sum()
            gain = variance[:, seen] @ np.linalg.inv(total)
            mean, variance = mean + gain @ error, variance - gain @ variance[seen]
            self.filtered.append(mean)
            ahead = TRANSITION @ variance @ TRANSITION.T + np.diag(STEP_SD**2)
            mean = TRANSITION @ mean + DRIFT
            steps.append((variance @ TRANSITION.T @ np.linalg.inv(ahead), mean))
            variance = ahead
        self.objective -= AGES * np.log(first_sd * np.sqrt(2 * np.pi))  # to a flat density
        self.smoothed = [self.filtered[-1]]
        for own, (gain, expected) in zip(self.filtered[-2::-1], steps[-2::-1], strict=True):
            self.smoothed.insert(0, own + gain @ (self.smoothed[0] - expected))
