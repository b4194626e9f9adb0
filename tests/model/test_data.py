"""From tables to what the model uses, and the checks on the way."""

import numpy as np
import pytest

from baranov_server.fitting.input_use import inputs_table
from baranov_server.problems import InputError
from tests.inputs import stock
from tests.inputs.stock import CATCH, LANDINGS, MATURITY, WEIGHTS, YEARS, model, objective, wide


def problems(files=(), spec=None):
    with pytest.raises(InputError) as raised:
        model(files, spec)
    return raised.value.problems


def times(values, cells, factor):
    changed = values.copy()
    changed[cells] *= factor
    return wide(changed)


@pytest.mark.parametrize("first_age", [0, 1, 3])
def test_ages_are_labels_and_not_positions(first_age):
    built = model(stock.files(first_age), stock.spec(first_age))
    assert objective(built) == pytest.approx(objective(model()), rel=1e-12)
    fishing = built.at_start.stock.total_fishing
    np.testing.assert_allclose(built.at_start.stock.fbar, fishing[:, 1:3].mean(axis=1))
    assert built.warnings == []


@pytest.mark.parametrize("text", ["1,2,3,4\n.25,.75,1.5,2.5", "Âge;kg\n4;2,5\n1;,25\n2;,75\n3;1,5"])
def test_biology_given_once_by_age_holds_for_every_year(text):
    np.testing.assert_array_equal(model({"weights.csv": text}).at_start.stock.weights, WEIGHTS)


def test_a_younger_plus_group_of_weights_is_said_to_stand_for_the_older_ages():
    built = model({"weights.csv": "1,2,3+\n.25,.75,1.5"})
    assert built.at_start.stock.weights[0].tolist() == [0.25, 0.75, 1.5, 1.5]
    assert "3+ stands for each of ages 3-4" in str(inputs_table(built))


def test_long_equals_wide():
    rows = [(YEARS[i], j + 1, value) for (i, j), value in np.ndenumerate(CATCH)]
    long = "year,age,catch\n" + stock.lines(rows[::-1], ",")
    assert objective(model({"catch.csv": long})) == objective(model())


def test_a_bare_column_is_found_on_the_same_sheet():
    rows = [
        ["year", "t", "cv"],
        *([y, float(t), 0.1] for y, t in zip(YEARS, LANDINGS[:, 0], strict=True)),
    ]
    spec = stock.spec()
    spec["catch"]["landings"] |= {"data": "b.xlsx#Landings#t", "likelihood": "lognormal_cv"}
    built = model({"b.xlsx": stock.xlsx(Other=[["n"], [1]], Landings=rows)}, spec)
    np.testing.assert_allclose(
        built.context.selections["catch.landings"].observations.values, LANDINGS
    )


@pytest.mark.parametrize(
    ("file", "text", "line", "key", "words"),
    [
        ("catch.csv", times(CATCH, (2, 1), -1), 4, "year 2002, age 2", "negative"),
        ("catch.csv", times(CATCH, 2, 1000), 4, "year 2002", "times that of any other"),
        ("maturity.csv", wide(MATURITY * 100), 2, "year 2000, age 1", "scale = 0.01"),
        ("maturity.csv", wide(MATURITY / 100), 0, "population.maturity", "1.00% mature"),
        ("weights.csv", times(WEIGHTS, (3, 2), 1000), 5, "year 2003, age 3", "1,000 times"),
        ("weights.csv", times(WEIGHTS, np.s_[6:], 0.001), 8, "year 2006, age 1", "1/1,000 of"),
        ("weights.csv", times(WEIGHTS, np.s_[:, 3], 1000), 0, "population.weights", "age 4"),
        ("catch_weights.csv", wide(WEIGHTS * 1000), 0, "fishery.all.weights", "1,000 times"),
        ("landings.csv", wide(LANDINGS * 1000), 2, "year 2000", "2001-2007"),
        ("landings.csv", times(LANDINGS, 4, 0.001), 6, "year 2004", "1/1,000 of"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_an_implausible_number_is_refused_with_its_place(file, text, line, key, words):
    first = problems({file: text})[0]
    assert (first.file, first.line, first.key) == (file, line, key)
    assert words in first.message


def test_weights_must_agree_with_the_units():
    grams = {"weights.csv": wide(WEIGHTS * 1000), "catch_weights.csv": wide(WEIGHTS * 1000)}
    grams["landings.csv"] = wide(LANDINGS * 1000)
    model(grams, stock.spec() | {"units": {"numbers": "thousands", "biomass": "kg"}})
    (only,) = problems(grams, stock.spec() | {"units": {"numbers": "thousands", "biomass": "t"}})
    assert "2500 kg each" in only.message


def test_a_doubt_is_lifted_by_a_scale_or_by_trust():
    kilograms, spec = {"landings.csv": wide(LANDINGS * 1000)}, stock.spec()
    assert 'trusted = ["catch.landings"]' in problems(kilograms)[0].message
    assert model(kilograms, spec | {"trusted": ["catch.landings"]}).warnings == []
    spec["catch"]["landings"]["data"] = {"table": "landings.csv", "scale": 0.001}
    assert objective(model(kilograms, spec)) == pytest.approx(objective(model()))


def test_proportions_say_nothing_of_the_landings():
    spec = stock.spec()
    spec["catch"]["ages"]["likelihood"] = "continuation_ratio"
    model({"catch.csv": wide(CATCH / CATCH.sum(axis=1, keepdims=True))}, spec)


def test_errors_of_the_spec_and_of_the_tables_come_together():
    spec = stock.spec() | {"recruitment": "beverton_hold"}
    spec["population"] |= {"maturity": "maturty.csv", "fbar_age": 2}
    text = "\n".join(map(str, problems({"survey.csv": "year,1,2\n2000,1,x\n"}, spec)))
    for expected in ("`beverton_holt`?", "`fbar_ages`?", "`maturty.csv` was not", "csv, line 2"):
        assert expected in text


def test_a_bad_catch_does_not_hide_a_bad_survey():
    found = problems(dict.fromkeys(("catch.csv", "survey.csv"), "year,1,2\n2000,1,x\n"))
    assert [problem.file for problem in found] == ["catch.csv", "survey.csv"]


def test_a_fleet_with_nothing_but_gaps_is_refused():
    assert "is missing" in problems({"landings.csv": "year,t\n2000,\n2001,NA\n"})[0].message


@pytest.mark.parametrize("option", [{"scale": 0.01}, {"fill": 0}, {"interpolate": True}])
def test_a_table_of_records_refuses_what_it_cannot_honour(option):
    pairs = [(2003, first, second, 30) for first in range(1, 5) for second in range(1, first)]
    files = {"cor.csv": "year,age1,age2,cor\n" + stock.lines(pairs, ",")}
    spec = stock.spec()
    known = {"model": "known", "table": {"table": "cor.csv", **option}}
    spec["survey"]["trawl"]["likelihood"] = {"correlation": known}
    (problem,) = problems(files, spec)
    assert problem.key == "survey.trawl.likelihood.correlation.table"
    assert f"`{next(iter(option))}`" in problem.message
