"""Advice passes over a year whose figure is a placeholder, and not an estimate."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

from baranov_plugins.reference_point.breakpoint import Breakpoint
from baranov_server.problems import InputError
from tests.advice.known_stock import known_stock
from tests.in_process import from_files, points, run, series, table


def pacific_cod(**changes):
    """Its recruitment of 2023 is R0."""
    stock = from_files("examples/pacific-cod/model.toml", **changes)
    return run(stock, "project", posterior=False, draws=20)


@pytest.mark.parametrize("choice", ["mean_of", "resample"])
def test_a_mean_of_recruitment_leaves_out_a_year_that_is_set_at_r0(choice):
    mean = {"model": "historical", "of": "recruitment", "years": "last 3"}
    projection = {"noise": False, "recruitment": {choice: "last 3"}}
    study = pacific_cod(reference_point={"R": mean}, projection=projection)
    expected = series(study, "recruitment").estimate.loc[2020:2022].mean()
    projected = table(study, "projection").query("quantity == 'recruitment' and year == 2024")
    np.testing.assert_allclose([points(study).estimate["R"], *projected.estimate], expected)


def test_a_year_that_is_set_at_r0_cannot_be_resampled():
    with pytest.raises(InputError, match=r"recruitment is estimated \(1956-2022\)"):
        pacific_cod(projection={"recruitment": {"resample": 2023}})


def test_a_curve_is_fitted_without_a_year_that_is_set_at_r0():
    curve = {"recent": {"model": "ricker", "years": "2005+"}}
    study = pacific_cod(curve=curve, projection={"recruitment": {"curve": "recent"}})
    ssb = series(study, "ssb").estimate.loc[2003:2020].to_numpy()
    recruits = series(study, "recruitment").estimate.loc[2005:2022].to_numpy()
    (log_alpha, _), _ = curve_fit(lambda s, a, b: a - b * s, ssb, np.log(recruits / ssb))
    fitted = table(study, "curve_parameters").set_index("name").estimate
    assert fitted["curve.recent.alpha"] == pytest.approx(np.exp(log_alpha), rel=1e-3)


def test_a_breakpoint_pairs_recruits_with_their_spawners_by_year():
    class TwoRegimes:
        """Recruitment jumps above an SSB of 10, and has no estimate in the first and last year."""

        recruit_age = 2

        def series(self, quantity, years):
            ssb = np.append(np.full(4, 1.0), np.random.default_rng(0).permutation(20) + 1)
            if quantity == "ssb":
                return np.arange(2000, 2027), np.append(ssb, [5, 5, 5])[None]
            return np.arange(2001, 2026), np.append(50, 1 + 9 * (ssb > 10))[None]

        def explain(self, why):
            pass

    assert Breakpoint(breaks=1).compute(TwoRegimes()).values == [10]


def test_a_mean_of_f_leaves_out_a_last_year_whose_catch_is_still_to_be_decided():
    fishery = {"fleet": {"values": {"values": 0.3, "years": {"2020": 0}}}}
    mean = {"model": "historical", "of": "fbar", "years": "last 3"}
    study = run(known_stock(fishery=fishery, reference_point={"F": mean}), "refpoints", draws=5)
    assert points(study).estimate["F"] == pytest.approx(0.3)


def test_a_mean_of_recruitment_leaves_out_an_unfished_first_year():
    mean = {"model": "historical", "of": "recruitment", "years": "first 2"}
    stock = from_files("examples/rockfish/model.toml", reference_point={"R": mean})
    study = run(stock, "refpoints", posterior=False, draws=5)
    expected = series(study, "recruitment").estimate.iloc[1:3].mean()
    assert points(study).estimate["R"] == pytest.approx(expected)
