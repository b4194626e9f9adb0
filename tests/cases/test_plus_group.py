"""Tables that go past the plus group: their own cells are checked, and each has its due weight."""

import numpy as np
import pandas as pd
import pytest

from baranov_server.problems import InputError
from tests.in_process import ROOT, build, from_files

FOLDER = ROOT / "tests/cases/stocks/plus-group-weights"
CATCH, WEIGHTS, MATURITY, SURVEY = (
    pd.read_csv(FOLDER / f"{name}.csv", index_col="year")
    for name in ("catch", "weights", "maturity", "survey")
)
OLD = ["6", "7", "8", "9", "10"]


def model(tables, **changes):
    inputs = from_files(FOLDER / "model.toml", **changes)
    inputs.tables.supplied |= {f"{name}.csv": t.to_csv().encode() for name, t in tables.items()}
    return build(inputs)


def changed(table, years, ages, factor):
    table = table.copy()
    table.loc[years, ages] *= factor
    return table


def ending_at(table, age):
    return table.iloc[:, : age - 1].assign(**{f"{age}+": table.iloc[:, age - 1 :].sum(axis=1)})


def warned(built, *words):
    return any(all(word in warning for word in words) for warning in built.warnings)


@pytest.mark.parametrize(("name", "table"), [("weights", WEIGHTS), ("maturity", MATURITY)])
def test_a_zero_at_the_plus_groups_own_age_is_left_out(name, table):
    built = model({name: changed(table, 2020, "6", 0)})
    by_hand = np.average(table.loc[2020, OLD[1:]], weights=CATCH.loc[2020, OLD[1:]])
    assert getattr(built.at_start.stock, name)[-1, -1] == pytest.approx(by_hand)
    assert warned(built, f"population.{name}", "2020 age 6")


@pytest.mark.parametrize("years", [2020, slice(None)])
def test_a_slip_of_unit_at_a_pooled_age_is_refused_at_that_age(years):
    with pytest.raises(InputError, match="age 9"):
        model({"weights": changed(WEIGHTS, years, "9", 1000)})


def test_a_plus_groups_fish_are_not_repeated_at_older_ages():
    population = {"model": "given", "numbers": "n.csv", "weights": 1, "maturity": 1, "fbar_ages": 3}
    with pytest.raises(InputError, match=r"ends at the plus group 6\+"):
        model({"n": ending_at(SURVEY, 6)}, ages="1-8+", population=population)


def test_a_shorter_catch_tables_last_age_is_split_as_the_longer_ones_is():
    early = ending_at(CATCH.loc[:2010], 7)
    built = model(
        {"catch": CATCH.loc[2011:], "early": early}, catch={"early": {"data": "early.csv"}}
    )
    split = CATCH.loc[2011, OLD[1:]] / CATCH.loc[2011, OLD[1:]].sum()
    caught = [early["6"][2005], *(early["7+"][2005] * split)]
    by_hand = np.average(WEIGHTS.loc[2005, OLD], weights=caught)
    assert built.at_start.stock.weights[4, -1] == pytest.approx(by_hand)


def test_years_whose_catch_ends_at_a_pooled_age_are_warned_of():
    catch = changed(CATCH, slice(None, 2010), OLD[2:], 0)
    catch.loc[:2010, "7"] = CATCH.loc[:2010, OLD[1:]].sum(axis=1)
    assert warned(model({"catch": catch}), "above 7 are empty in 2001-2010", "mean weight")


def test_proportions_that_weight_a_mean_beside_numbers_are_warned_of():
    built = model(
        {"total": (CATCH * WEIGHTS).sum(axis=1).rename("t")},
        fishery={"second": {"states": ["1+"], "weights": "weights.csv"}},
        catch={
            "second": {"model": "catch_total", "data": "total.csv"},
            "ages": {
                "fishery": "second",
                "data": "catch.csv",
                "likelihood": {"model": "multinomial", "sample_size": 50},
            },
        },
    )
    assert warned(built, "population.weights", "catch.ages are only proportions")


def test_the_plus_groups_landings_are_the_sum_of_those_of_its_ages():
    landed = changed(changed(0 * WEIGHTS + 1, slice(None), "6", 0.1), slice(None), "10", 0)
    options = {"landed": "landed.csv", "landed_weights": "lw.csv"}
    built = model({"landed": landed, "lw": 1.1 * WEIGHTS}, fishery={"fleet": options})
    stock = built.at_start.stock
    by_hand = (CATCH * landed * 1.1 * WEIGHTS)[OLD].sum(axis=1) / CATCH[OLD].sum(axis=1)
    per_fish = stock.landed["fleet"] * stock.weights_landed("fleet")
    np.testing.assert_allclose(per_fish[:, -1], by_hand)
    assert built.warnings == []


def test_a_table_with_a_plus_group_in_a_model_without_one_is_warned_of():
    assert warned(model({"catch": ending_at(CATCH, 6)}, ages="1-6"), "no fish lives past age 6")


def test_pooling_keeps_the_warning_of_a_heading_in_percent():
    long = MATURITY.rename_axis(columns="age").stack().rename("maturity (%)")
    assert warned(model({"maturity": long}), "its heading says percent")


@pytest.mark.parametrize(
    ("tables", "changes", "words"),
    [
        ({"m": changed(0 * CATCH + 0.2, 2020, CATCH.columns, 100)}, "m", "20 a year (year 2020)"),
        ({"catch": changed(CATCH, slice(None), "3", 1000)}, "", "age 3 is "),
        ({"catch": changed(CATCH, 2010, "9", 2000)}, "", "age 9 in 2010"),
        ({"lf": (0 * CATCH + 1).loc[:2017]}, "lf", "nothing is landed in 2018-2020"),
        ({"cw": WEIGHTS.loc[:2018]}, "cw", "have no weight (year 2019-2020)"),
    ],
)
def test_a_slip_in_part_of_a_table_is_warned_of(tables, changes, words):
    reading = {
        "": {},
        "m": {"natural_mortality": {"values": "m.csv"}},
        "lf": {"fishery": {"fleet": {"landed": {"table": "lf.csv", "fill": 0}}}},
        "cw": {"fishery": {"fleet": {"weights": "cw.csv"}}},
    }
    assert warned(model(tables, **reading[changes]), words)


@pytest.mark.parametrize(("years", "factor"), [(2020, 0.01), (slice(None), 0)])
def test_a_year_or_a_table_with_no_mature_age_is_refused(years, factor):
    with pytest.raises(InputError, match="no age is more than"):
        model({"maturity": changed(MATURITY, years, MATURITY.columns, factor)})


def test_a_composition_with_blanks_for_zeros_is_warned_of():
    counts = CATCH.iloc[:, :6].where(CATCH.iloc[:, :6] > 150)
    ages = {"data": "n.csv", "likelihood": {"model": "multinomial", "sample_size": 50}}
    assert warned(model({"n": counts}, catch={"ages": ages}), "catch.ages", "Write 0 for an age")


def test_a_fill_that_is_scaled_to_next_to_nothing_is_warned_of():
    maturity = {"table": "maturity.csv", "scale": 0.01, "fill": 1}
    built = model({"maturity": 100 * MATURITY.iloc[:, :4]}, population={"maturity": maturity})
    assert warned(built, "the gaps are 0.01")


def test_an_indexs_weights_are_checked_at_the_ages_that_it_sees():
    index = {
        "model": "index",
        "of": "numbers",
        "data": "i.csv",
        "ages": "1-3",
        "per_fish": ["w.csv"],
    }
    tables = {"i": SURVEY.sum(axis=1).rename("index"), "w": WEIGHTS.iloc[:, :3]}
    assert model(tables, survey={"young": index}).warnings == []
    with pytest.raises(InputError, match="year 2020, age 3"):
        model(tables | {"w": changed(tables["w"], 2020, "3", 1000)}, survey={"young": index})
