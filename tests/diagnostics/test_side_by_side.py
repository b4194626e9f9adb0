"""Runs with different specs and data, side by side."""

import pickle

import numpy as np
import pandas as pd
import pytest

import baranov
from baranov_server.diagnostics.differences import data_differences
from baranov_server.inputs.tables.supplied import Tables
from baranov_server.limits import Limits
from baranov_server.model.inputs import Inputs
from tests.servers import EXAMPLE, small_model

ADVICE = {"reference_point": {"F01": "f01"}, "projection": {"options": {"usual": {"f": "F01"}}}}


@pytest.fixture(scope="module")
def runs(client):
    """Last year's had one year less, another M, and a catch that has since been revised."""
    catch = pd.read_csv(EXAMPLE / "catch_at_age.csv").query("year < 2019").astype({"5": float})
    catch.loc[catch.year == 2015, "5"] *= 1.25
    old = small_model(years="2008-2018", natural_mortality={"values": 0.2}, **ADVICE)
    old.spec["catch"]["commercial"]["data"] = "old_catch"
    old = baranov.Model(old.spec, {"old_catch": catch.melt("year", var_name="age")}, EXAMPLE)
    return {
        "old": client.project(old, draws=20),
        "new": client.project(small_model(**ADVICE), draws=20),
    }


@pytest.fixture(scope="module")
def compared(client, runs):
    return client.compare_runs(**runs)


@pytest.mark.parametrize(
    ("name", "own"),
    [
        ("series", "series"),
        ("parameters", "parameters"),
        ("points", "reference_points"),
        ("options", "catch_options"),
    ],
)
def test_each_run_has_its_own_figures(compared, runs, name, own):
    for run, rows in compared.tables[f"compared_{name}"].groupby("run"):
        pd.testing.assert_frame_equal(
            rows.drop(columns="run").reset_index(drop=True), runs[run].tables[own]
        )


def test_it_says_what_differs_in_the_specs_and_in_which_years_of_the_data(compared):
    specs = compared.tables["spec_differences"].set_index("key")
    assert specs.loc["natural_mortality.values"].tolist() == ["new", "0.2", "0.3"]
    data = compared.tables["data_differences"]
    assert data[["table", "change", "years", "cells"]].to_numpy().tolist() == [
        ["catch_at_age.csv", "added", "2019", 12],
        ["catch_at_age.csv", "revised", "2015", 1],
    ]
    assert data.largest_change[1] == pytest.approx(1 / 1.25 - 1)
    assert "revised  2015" in str(pickle.loads(pickle.dumps(compared)))


def test_its_report_overlays_the_runs_in_french_too(compared, runs):
    lines = compared.figures("fr")["compared_ssb"].data.query("mark == 'line'")
    for run, rows in lines.groupby("label"):
        np.testing.assert_allclose(rows.y, runs[run].series.query("quantity == 'ssb'").estimate)
    assert set(lines.label) == {"old", "new"}


def test_other_definitions_and_units_are_warned_of_and_like_names_kept_apart(client):
    spec = small_model().spec
    changes = {"population": {"fbar_ages": "4-5"}, "units": {"biomass": "tonnes"}}
    jobs = [
        client.submit(small_model(), label="cod", changes=own)
        for own in ({"title": spec["title"]}, changes)
    ]
    assert client.compare_runs(*jobs).summary.warnings[-2:] == (
        "cod (2): its units are not those of the first run, and nothing was converted.",
        "cod (2): its fbar is not defined as that of the first run.",
    )


def test_a_change_in_any_column_of_a_table_is_found():
    def inputs(cv):
        table = f"year,index,cv\n2001,5,0.2\n2002,6,{cv}\n".encode()
        return Inputs({"data": "a.csv#index", "cv": "#cv"}, Tables({"a.csv": table}, Limits()))

    assert not list(data_differences(inputs("0.3"), inputs("0.30")))
    (found,) = data_differences(inputs("0.2"), inputs("0.3"))
    assert (found["years"], found["largest_change"]) == ("2002", pytest.approx(0.5))


def changes_between(first, other, **spec):
    """Each run has a table, and perhaps a spec of its own."""
    runs = [one if isinstance(one, tuple) else (one, spec) for one in (first, other)]
    inputs = [Inputs(own, Tables({"a.csv": text.encode()}, Limits())) for text, own in runs]
    return [(one["key"], one["change"], one["years"]) for one in data_differences(*inputs)]


def test_a_change_is_put_down_to_the_key_that_names_its_column():
    spec = {"index": "a.csv#x", "runs": {"other": {"catch": "a.csv#y"}}}
    found = changes_between("year,x,y\n2001,5,1\n", "Year,Y,x\n2001,2,5\n", **spec)
    assert found == [("runs.other.catch", "revised", "2001")]


def test_a_column_is_found_as_the_model_finds_it():
    first, other = "year,x,Débarquements (t)\n2001,5,1\n", "year,x,debarquements\n2001,5,2\n"
    found = changes_between(first, other, index="a.csv#x", catch="a.csv#debarquements")
    assert found == [("catch", "revised", "2001")]


def test_rows_are_matched_by_their_words_and_columns_by_their_keys():
    first, other = "year,area,n\n2001,a,1\n2001,b,2\n", "year,area,n\n2001,b,2\n2001,a,1\n"
    assert not changes_between(first, other, data="a.csv")
    swapped = "year,area,n\n2001,b,1\n2001,a,2\n"
    assert changes_between(first, swapped, data="a.csv") == [("data", "revised", "2001")]
    renamed = ("year,x\n2001,5\n", {"data": "a.csv#x"}), ("year,y\n2001,5\n", {"data": "a.csv#y"})
    assert not changes_between(*renamed)
