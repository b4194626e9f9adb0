"""Ways in which forecasts go wrong without a word."""

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.advice.known_stock import (
    NUMBERS,
    SELECTIVITY,
    WEIGHTS,
    M,
    fishery,
    known_stock,
    recruits,
    spawners,
)
from tests.in_process import points, run, table, trial


def test_a_projection_at_exactly_zero_is_finite_and_takes_nothing():
    options = {"f": [0], "catch": [0], "f_multiple": [0], "harvest_rate": [0]}
    rows = table(run(trial(projection={"sweep": options}), "project", draws=20), "projection")
    assert np.isfinite(rows.estimate).all()
    assert (rows.query("year > 2025 and quantity in ('catch', 'fbar')").high == 0).all()


def test_a_catch_that_cannot_be_supplied_caps_f_and_is_reported():
    study = run(
        trial(projection={"sweep": {"catch": [1e7]}, "highest_f": 1.5}), "project", draws=20
    )
    catches = table(study, "catches")
    assert (catches.asked == 1e7).all() and (catches.achieved < 1e5).all()
    assert (catches.share_short == 1).all()
    assert table(study, "projection").query("quantity == 'fbar'").high.max() == pytest.approx(1.5)
    assert any("cannot be taken" in warning for warning in study.outcome.summary.warnings)


@pytest.mark.parametrize("of", ["catch", "f"])
def test_allocation_is_in_catch_or_in_f(of):
    young = np.array([1, 1, 0.5, 0.5, 0.5, 0.5])
    projection = {
        "noise": False,
        "sweep": {"f": [0.4]},
        "allocation": {"fleet": 3, "young": 1},
        "allocation_of": of,
    }
    fleets = {"fleet": fishery(0.2 * SELECTIVITY), "young": fishery(0.2 * young)}
    rows = table(run(known_stock(fishery=fleets, projection=projection), "project"), "projection")
    alive = NUMBERS[-1] * np.exp(-M - 0.2 * (SELECTIVITY + young))
    numbers = np.array([recruits(spawners(NUMBERS[-1])), *alive[:-2], alive[-2:].sum()])

    def catches(share_of_f):
        fishing = 0.4 * np.array([share_of_f * SELECTIVITY, (1 - share_of_f) * young / 0.5])
        z = M + fishing.sum(axis=0)
        return fishing @ (numbers * WEIGHTS * -np.expm1(-z) / z)

    share = 0.75 if of == "f" else brentq(lambda s: catches(s) @ [1, -3], 0, 1)
    total = rows.query("quantity == 'catch' and year == 2021").estimate.item()
    assert total == pytest.approx(catches(share).sum(), rel=1e-4)


def test_a_point_that_does_not_exist_says_why():
    adults_only = fishery([0, 0, 0, 0, 0.3, 0.3])
    stock = known_stock(fishery={"fleet": adults_only}, reference_point={"Fmax": {"model": "fmax"}})
    study = run(stock, "refpoints", draws=20)
    assert np.isnan(points(study).estimate["Fmax"])
    assert any("still rising" in warning for warning in study.outcome.summary.warnings)
