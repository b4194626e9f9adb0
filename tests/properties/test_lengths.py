"""The stock of `examples/lengths-only`: its truth, and the identities of the draws."""

import numpy as np
import pandas as pd
import pytest

from baranov_server.problems import InputError
from baranov_server.sdk.conformance import check
from baranov_server.spec.registry import installed
from tests.in_process import ROOT, build, from_files, points, run, series, table

FOLDER = ROOT / "examples/lengths-only"
TRUTH = pd.read_csv(FOLDER / "truth.csv").set_index("year")
HELD_SD = {"recruitment.sd": {"fixed": 0.5}}


def example(*folders, parameters=None, **changes):
    changes |= {"estimation": {"random_effects": "penalise"} | changes.get("estimation", {})}
    return from_files(
        FOLDER / "model.toml", *folders, parameters=HELD_SD | (parameters or {}), **changes
    )


def rewritten(folder, **changes):
    for name, change in changes.items():
        change(pd.read_csv(FOLDER / f"{name}.csv")).to_csv(folder / f"{name}.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def projected():
    return run(example(projection={"noise": False}), "project", draws=2)


def test_integrated_deviations_recover_the_simulated_truth():
    study = run(from_files(FOLDER / "model.toml"))
    assert study.outcome.summary.converged
    found = table(study, "parameters").set_index("name")
    truth = {"population.growth.old_length": 64, "population.growth.k": 0.28}
    for name, value in (truth | {"recruitment.sd": 0.5, "recruitment.r0": 20_000}).items():
        assert found.low[name] < value < found.high[name], name
    for quantity in TRUTH:
        rows = series(study, quantity).loc[TRUTH.index]
        assert TRUTH[quantity].between(rows.low, rows.high).mean() >= 0.9, quantity


@pytest.mark.long
def test_the_self_test_recovers_the_stock():
    study = run(from_files(FOLDER / "model.toml"), "self_test", replicates=20)
    assert set(table(study, "refits").state) == {"converged"}
    found = table(study, "self_test_summary").set_index("quantity").loc[list(TRUTH)]
    assert (found.bias.abs() < 0.05).all() and (found.coverage > 0.85).all()


def test_other_units_years_and_layouts_give_the_same_stock(projected, tmp_path):
    def earlier(rows):
        return rows.assign(year=rows.year - 7)

    def long_in_mm(rows):
        rows = earlier(rows).melt("year", var_name="length").query("value > 0 or length == '76'")
        return rows.assign(length=10 * rows.length.astype(int))[::-1]

    folder = rewritten(
        tmp_path,
        landings=lambda rows: earlier(rows).assign(landings=1000 * rows.landings),
        survey=earlier,
        trawl_lengths=long_in_mm,
        survey_lengths=long_in_mm,
    )
    bins = {"first": 80, "last": 760, "width": 40}
    population = {
        "lengths": bins,
        "weight": {"a": 1e-8},
        "maturity_at_length": {"l50": 400, "slope": 0.03},
        "growth": {"length_at_zero": 80},
    }
    observation = {name: {"bins": bins} for name in ("trawl_lengths", "survey_lengths")}
    inputs = example(folder, years="1989-2019", population=population, observation=observation)
    other = run(inputs, "refpoints", draws=2)
    for quantity, unit in {"ssb": 1000, "fbar": 1, "recruitment": 1000}.items():
        own, expected = (
            series(one, quantity).drop(columns="quantity") for one in (other, projected)
        )
        np.testing.assert_allclose(own / unit, expected, rtol=1e-3)
    assert points(other).estimate["F40"] == pytest.approx(points(projected).estimate["F40"], 1e-4)


@pytest.mark.parametrize("method", ["hybrid", "pope"])
def test_a_projected_catch_gives_the_stock_that_the_same_landings_give(method, tmp_path):
    population = {"catch_method": method}
    study = run(example(population=population, projection={"noise": False}), "project", draws=2)
    option = table(study, "catch_options").set_index("option").loc["Same catch"]
    found = table(study, "parameters").set_index("name").estimate
    folder = rewritten(
        tmp_path,
        landings=lambda rows: pd.concat([rows, pd.DataFrame({"year": [2026], "landings": 2600})]),
    )
    held = {name: {"fixed": value} for name, value in found.items() if not name.endswith(".q")}
    later = run(example(folder, parameters=held, years="1996-2027", population=population))
    assert series(later, "fbar").estimate[2026] == pytest.approx(option.fbar, rel=1e-3)
    assert series(later, "ssb").estimate[2027] == pytest.approx(option.ssb, rel=1e-3)


def test_an_estimators_numbers_at_length_can_be_the_samples(tmp_path):
    tows = ROOT / "examples/from-tows"
    made = from_files(tows / "model.toml")
    estimators = made.spec["estimator"]
    name = next(name for name, one in estimators.items() if one["model"] == "age_length_key")
    observed = {"data": f"estimator.{name}.at_length"}
    for file in ("tows", "fish", "strata"):
        (tmp_path / f"{file}.csv").write_bytes((tows / f"{file}.csv").read_bytes())
    inputs = example(
        tmp_path,
        estimator={name: estimators[name]},
        population={"lengths": {"last": 120}},
        observation={"survey_lengths": observed},
    )
    study = run(inputs)
    fitted = table(study, "fits").query("fleet == 'observation.survey_lengths' and year == 2010")
    estimates = table(study, "estimates")
    estimates = estimates[(estimates.estimator == f"{name}.at_length") & (estimates.year == 2010)]
    shares = estimates.set_index("length").estimate / estimates.estimate.sum()
    np.testing.assert_allclose(fitted.set_index("length").observed[shares.index], shares, atol=1e-3)


@pytest.mark.parametrize(
    ("kind", "name", "at"),
    [
        ("growth", "von_bertalanffy", None),
        ("retention", "logistic", None),
        ("selectivity", "plateau", "fishery.fleet.length_selectivity"),
    ],
)
def test_a_plugin_for_lengths_has_a_place_in_the_conformance_check(kind, name, at):
    check(installed().find(kind, name), at=at)


def test_after_a_late_block_one_pattern_of_f_has_one_measure_in_every_year():
    gear = {"length_selectivity": {"model": "ogive", "blocks": {"midpoint": "2025+"}}}
    inputs = example(
        fishery={"trawl": gear},
        parameters={"fishery.trawl.length_selectivity.midpoint[2025+]": {"fixed": 50}},
        projection={"noise": False, "options": {"recent": {"f_multiple": 1}}},
    )
    study = run(inputs, "project", draws=2)
    future = table(study, "projection").query("option == 'recent' and quantity == 'fbar'")
    np.testing.assert_allclose(future.estimate, series(study, "fbar").estimate[-3:].mean())


def test_a_cap_on_f_that_binds_is_warned_of():
    warnings = run(example(population={"highest_f": 0.5})).outcome.summary.warnings
    assert any("highest_f" in warning for warning in warnings)


def test_bins_narrower_than_the_tables_are_refused():
    bins = {"trawl_lengths": {"bins": {"first": 8, "last": 76, "width": 2}}}
    with pytest.raises(InputError, match="neighbouring"):
        build(example(observation=bins))


def test_the_measure_of_f_changes_neither_the_points_nor_the_most_that_can_be_caught():
    def advised(measure):
        population = {"catch_method": "pope", "f_measure": measure}
        projection = {"noise": False, "options": {"all": {"catch": 1e9}, "F40": {"f": "F40"}}}
        study = run(example(population=population, projection=projection), "project", draws=2)
        options = table(study, "catch_options").set_index("option")
        assert options.note["all"].startswith("Cannot be met")
        most = table(study, "catches").query("option == 'all'").achieved.iloc[0]
        return most, points(study).estimate["F40.ssb_per_recruit"]

    assert advised("harvest_rate") == pytest.approx(advised("apical"), rel=1e-6)


def test_a_high_target_of_f_is_met_where_f_is_not_in_proportion_to_the_rate():
    population = {"catch_method": "pope", "f_measure": "survival", "fbar_ages": "3+"}
    projection = {"noise": False, "options": {"high": {"f": 1.2}}}
    study = run(example(population=population, projection=projection), "project", draws=2)
    assert table(study, "catch_options").set_index("option").fbar["high"] == pytest.approx(1.2)


def test_lengths_with_no_spread_are_refused():
    with pytest.raises(InputError, match="SD of length at age"):
        build(example(parameters={"population.growth.young_spread": {"fixed": 0}}))
