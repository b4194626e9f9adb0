"""Input that is pooled, unused, zero or in another unit gives the right number, or a warning."""

import numpy as np
import pandas as pd
import pytest

from tests.inputs.stock import lines
from tests.servers import EXAMPLE


def edit(path, change):
    table = pd.read_csv(path, index_col="year")
    changed = change(table)
    (table if changed is None else changed).to_csv(path, index_label="year")


def setting(rows, columns, value):
    def change(table):
        table.loc[rows, columns] = value

    return change


def test_biology_past_the_plus_group_is_averaged_by_the_catch(analyse, stock):
    result = analyse("project", stock("plus-group-weights"))
    # These are of tables that were pooled by hand, and rounded to three decimals.
    assert result.series("ssb")[2020] == pytest.approx(55_033, rel=2e-4)
    assert result.series("catch")[2020] == pytest.approx(8_108, abs=1)
    assert result.point("F40") == pytest.approx(0.1591, abs=1e-4)
    assert result.projected("catch")[2021] == pytest.approx(7_878, rel=0.01)
    assert "ages 6-10 are averaged" in result.inputs().notes["weights.csv"]
    assert result.warnings == []


def test_m_past_the_plus_group_is_averaged_too(analyse, stock):
    folder = stock("plus-group-weights")
    catch = pd.read_csv(folder / "catch.csv", index_col="year")
    natural = 0 * catch + np.linspace(0.15, 0.24, 10)
    natural.to_csv(folder / "m.csv")
    fit = analyse("fit", folder, "--set", "natural_mortality.values=m.csv")
    found = fit.table("at_age").query("quantity == 'natural_mortality' and age == 6").estimate
    by_hand = np.average(natural.iloc[:, 5:], weights=catch.iloc[:, 5:], axis=1)
    np.testing.assert_allclose(found, by_hand)


def test_biology_past_the_plus_group_is_warned_of_where_no_catch_can_weight_it(analyse, stock):
    folder = stock("plus-group-weights")
    edit(folder / "catch.csv", lambda t: t.iloc[:, :5].assign(**{"6+": t.iloc[:, 5:].sum(axis=1)}))
    fit = analyse("fit", folder)
    assert "value of age 6 alone" in fit.warning("population.weights", "age 10")
    assert fit.inputs().not_used["weights.csv"] == "age 7-10"


def test_numbers_past_the_plus_group_are_summed(analyse, stock):
    folder = stock("plus-group-weights")
    given = """
    remove = ["catch", "survey", "fishery"]
    fishery.fleet = { model = "known", values = 0.2 }
    [population]
    model = "given"
    numbers = "survey.csv"
    weights = 1
    maturity = 1
    fbar_ages = 3
    """
    fit = analyse("fit", folder, changes=given)
    numbers = pd.read_csv(folder / "survey.csv", index_col="year")
    np.testing.assert_allclose(fit.series("ssb"), numbers.sum(axis=1))


def test_every_file_column_and_row_is_accounted_for(analyse, shell, stock):
    folder = stock("lowestoft-total-catch")
    totals = pd.read_csv(folder / "caton.csv").assign(fleet="ours", discards=3.5)
    totals.columns = "year", "landings", "fleet", "discards"
    pd.concat([totals, totals.assign(fleet="theirs")]).to_csv(folder / "all.csv", index=False)
    changes = """
    years = "2003-2020"
    catch.total.data = { table = "all.csv#landings", where = { fleet = "ours" } }
    """
    fit = analyse("fit", folder, changes=changes)
    inputs = fit.inputs()
    assert inputs.not_used["all.csv"] == "year 2001-2002; the column `discards`; line 22-41"
    assert inputs.use["caton.dat"] == inputs.use["caton.csv"] == "none"
    assert "all of caton.csv, caton.dat" in fit.printed
    assert fit.warnings == []
    assert "not used: year 2001-2002" in shell("check", folder, "--set", "years=2003-2020").stdout


def test_surplus_columns_and_trailers_of_a_lowestoft_file_are_warned_of(analyse, stock):
    folder = stock("plus-group-weights")
    catch = pd.read_csv(folder / "catch.csv", index_col="year").to_numpy()
    text = f"Catch\n1 2\n2001 2020\n1 6\n1\n{lines(catch)}#'@weight\n##' 1\n"
    (folder / "cn.dat").write_text(text)
    fit = analyse("fit", folder / "clean.toml", "--set", "catch.fleet.data=cn.dat")
    assert fit.warning("cn.dat has 4 columns") and fit.warning("attributes (weight)")


@pytest.mark.parametrize(
    ("file", "meant", "typed"),
    [("catch.csv", 2011, 2101), ("survey.csv", 2020, 2200), ("survey.csv", 2001, 201)],
)
def test_a_row_whose_year_is_mistyped_is_warned_of(analyse, stock, file, meant, typed):
    folder = stock("ordinary-headings")
    edit(folder / file, lambda table: table.rename(index={meant: typed}))
    assert analyse("fit", folder).warning(file, f"has the year {typed}", f"lacks {meant}")


def test_an_option_that_no_component_reads_is_warned_of(analyse):
    changes = """
    remove = ['parameters."natural_mortality.m"', "runs", "ensemble"]
    fishery.commercial.weights = 2
    natural_mortality = { model = "known", values = [0.4, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5] }
    """
    fit = analyse("fit", EXAMPLE.parent / "pacific-cod", changes=changes)
    assert fit.warning("fishery.commercial.weights", "not used")
    assert fit.warning("M differs by age")


def test_a_weight_of_zero_is_warned_of_and_stays_out_of_means(analyse, stock):
    folder = stock("zero-weights")
    result, clean = (analyse("project", folder / f"{name}.toml") for name in ("model", "clean"))
    for key in ("population.weights", "fishery.fleet.weights"):
        assert result.warning(key, "2019-2020 age 6", "`interpolate`")
    assert clean.warnings == []
    assert clean.series("ssb")[2020] == pytest.approx(53_785, abs=1)
    assert result.point("F40") == pytest.approx(0.1595, abs=1e-4)


def test_a_weight_that_is_filled_with_zero_is_warned_of(analyse, stock):
    filled = '{ table = "weights_gaps.csv", fill = 0, interpolate = false }'
    changes = f"population.weights = {filled}\nfishery.fleet.weights = {filled}"
    fit = analyse("fit", stock("zero-weights") / "clean.toml", changes=changes)
    assert len([text for text in fit.warnings if "2019-2020 age 6" in text]) == 2


def test_a_year_of_zero_maturity_is_warned_of(analyse, stock):
    folder = stock("plus-group-weights")
    edit(folder / "maturity_pooled.csv", setting(2010, slice(None), 0))
    assert analyse("fit", folder / "clean.toml").warning("population.maturity", "2010")


@pytest.mark.parametrize("zeros", ["drop", "replace"])
def test_years_of_no_catch_are_warned_of_with_the_remedy(analyse, stock, zeros):
    fit = analyse("fit", stock("closed-years"), "--set", f"catch.fleet.likelihood.zeros={zeros}")
    assert fit.warning("2009-2013", 'fishery.fleet.years = "2001-2008, 2014-2020"')


@pytest.mark.parametrize(
    "model", ["random_walk", "separable", "level_and_pattern", "random_field", "free"]
)
def test_each_model_of_f_can_be_closed(analyse, stock, model):
    changes = f"""
    remove = ["fishery.fleet"]
    [fishery.fleet]
    model = "{model}"
    years = "2001-2008, 2014-2020"
    weights = "weights.csv"
    """
    changes += 'selectivity = "logistic"' * (model == "free")
    fit = analyse("fit", stock("closed-years"), changes=changes)
    assert fit.series("catch").loc[2009:2013].tolist() == [0] * 5
    assert fit.series("ssb")[2020] == pytest.approx(34_698, rel=0.25)
    assert not any("no catch at all" in text for text in fit.warnings)


@pytest.mark.parametrize("empty", [np.nan, 0])
def test_a_plus_group_that_changes_is_warned_of(analyse, stock, empty):
    folder = stock("plus-group-changes")
    edit(folder / "catch.csv", lambda table: table.fillna(empty))
    assert analyse("fit", folder).warning("ages above 6 are empty in 2001-2008", '"1-6+"')


def test_cvs_under_a_heading_in_percent_are_divided_by_100(analyse, stock):
    fit = analyse("fit", stock("cv-in-percent"))
    assert fit.objective == pytest.approx(21.2075, abs=1e-4)
    assert fit.series("ssb")[2020] == pytest.approx(62_934, abs=1)
    assert fit.warnings == []


def test_a_scale_that_is_given_wins_over_a_heading_in_percent(analyse, stock):
    changes = "survey.eggs.likelihood.cv = { table = '#cv', scale = 0.01 }"
    fit = analyse("fit", stock("cv-in-percent"), changes=changes)
    assert fit.objective == pytest.approx(21.2075, abs=1e-4)


@pytest.mark.parametrize("cv", [10, 2500])
def test_cvs_far_above_one_are_refused_unless_trusted(shell, stock, cv):
    folder = stock("cv-in-percent")
    edit(folder / "index.csv", lambda table: table[["biomass"]].assign(cv=cv))
    assert "must be a ratio" in shell("check", folder, status=2).stderr
    assert "Warning" not in shell("check", folder, "--set", 'trusted=["survey.eggs"]').stdout


@pytest.mark.parametrize(("file", "what"), [("catch.csv", "catch"), ("survey.csv", "index")])
def test_a_unit_that_changes_along_a_series_is_warned_of(shell, stock, file, what):
    folder = stock("ordinary-headings")
    edit(folder / file, lambda table: table.mul(np.where(table.index < 2011, 1000, 1), axis=0))
    assert f"the {what} of 2011 is 1/" in shell("check", folder).stdout


def test_a_fishery_without_data_is_named_and_no_parameter_is_blamed(analyse, stock):
    fit = analyse("fit", stock("unobserved-fishery"), status=1)
    assert fit.warnings == [fit.warning("fishery.second", "no `[catch.NAME]`")]


@pytest.mark.parametrize("likelihood", ["logistic_normal", "lognormal", "continuation_ratio"])
def test_a_composition_does_not_depend_on_its_scale(analyse, stock, likelihood):
    folder = stock("ordinary-headings")
    counts = pd.read_csv(folder / "survey.csv", index_col="year")
    counts *= np.random.default_rng(1).lognormal(0, 0.3, counts.shape)
    counts.iloc[3, -1] = counts.iloc[5, 1] = 0
    counts.to_csv(folder / "counts.csv")
    counts.div(counts.sum(axis=1), axis=0).to_csv(folder / "shares.csv")
    changes = """
    [observation.ages]
    model = "age_composition"
    data = "{}.csv"
    selectivity = {{ model = "by_age", groups = [1, 2] }}
    likelihood = "{}"
    """
    first, second = (
        analyse("fit", folder, changes=changes.format(name, likelihood))
        for name in ("counts", "shares")
    )
    assert first.objective == pytest.approx(second.objective, abs=1e-6)
    np.testing.assert_allclose(first.series("ssb"), second.series("ssb"), rtol=1e-5)


def test_an_index_shows_no_selectivity_at_the_ages_that_it_leaves_out(analyse, stock):
    changes = """
    [survey.old]
    model = "index"
    of = "biomass"
    ages = "3-5"
    data = "index_clean.csv#biomass"
    selectivity = { model = "by_age", groups = [3] }
    [parameters]
    "survey.old.selectivity" = { fixed = 0.5 }
    """
    fit = analyse("fit", stock("cv-in-percent"), changes=changes)
    assert fit.table("selectivity").estimate.tolist() == [0, 0, 0.5, 1, 1, 0]
