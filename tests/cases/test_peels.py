"""A peel removes only what that year's assessment would have lacked."""

import pandas as pd
import pytest

from tests.servers import EXAMPLE


def last_ssb(result):
    return result.table("mohns_rho").query("quantity == 'ssb'").peeled.tolist()


def dropped(result, fleet):
    rows = result.table("peels")
    return rows[rows.fleet == fleet].years.astype(str).tolist()


def test_a_biennial_survey_is_cut_by_calendar_year(analyse, stock):
    result = analyse("retro", stock("biennial-survey"), "--peels", 4)
    # Those of plain fits whose years end in 2019, 2018, 2017 and 2016.
    assert last_ssb(result) == pytest.approx([65_383, 55_302, 57_165, 49_288], abs=1)
    assert result.summary["mohns_rho"]["ssb"] == pytest.approx(-0.079, abs=5e-4)
    assert dropped(result, "survey.trawl") == ["none", "2019", "2019", "2017, 2019"]
    assert "Years of data that each peel dropped" in result.printed


def test_each_fleets_own_end_is_an_option(analyse, stock):
    result = analyse("retro", stock("biennial-survey"), "--peels", 4, "--set", "retro.cut=own_end")
    assert last_ssb(result)[0] == pytest.approx(56_270, abs=1)


def test_a_finished_survey_keeps_all_its_years(analyse):
    result = analyse("retro", EXAMPLE, "--peels", 3)
    plain = analyse("fit", EXAMPLE, "--set", "years=1959-2016")
    assert last_ssb(result)[2] == pytest.approx(plain.series("ssb")[2016], rel=1e-5)
    assert dropped(result, "survey.rv_offshore") == ["none"] * 3


@pytest.mark.parametrize(("lag", "changes"), [(1, ""), (3, 'retro.lags = { "survey.trawl" = 3 }')])
def test_a_yearly_series_keeps_its_lag(analyse, stock, lag, changes):
    folder = stock("ordinary-headings")
    survey = pd.read_csv(folder / "survey.csv")
    survey[survey.year <= 2020 - lag].to_csv(folder / "survey.csv", index=False)
    result = analyse("retro", folder, "--peels", 2, changes=changes)
    then = f'years = "2001-2018"\nsurvey.trawl.years = "to {2018 - lag}"'
    plain = analyse("fit", folder, changes=then)
    assert last_ssb(result)[1] == pytest.approx(plain.series("ssb")[2018], rel=1e-5)


def test_the_catch_of_a_fishery_that_has_closed_does_not_lag(analyse, stock):
    folder = stock("ordinary-headings")
    catch = pd.read_csv(folder / "catch.csv")
    catch[catch.year < 2020].to_csv(folder / "catch.csv", index=False)
    lagging = analyse("retro", folder, "--peels", 1)
    closed = analyse("retro", folder, "--peels", 1, "--set", "fishery.fleet.years=to 2019")
    assert dropped(lagging, "catch.fleet") + dropped(closed, "catch.fleet") == ["2019", "none"]


def test_a_catch_that_goes_on_in_a_second_file_does_not_lag(analyse, stock):
    folder = stock("ordinary-headings")
    catch = pd.read_csv(folder / "catch.csv")
    catch[catch.year < 2020].to_csv(folder / "catch.csv", index=False)
    catch[catch.year == 2020].to_csv(folder / "new.csv", index=False)
    changes = """
    catch.new.data = "new.csv"
    parameters."catch.new.sd" = { fixed = 0.2 }
    """
    assert dropped(analyse("retro", folder, "--peels", 2, changes=changes), "catch.fleet") == [
        "none",
        "2019",
    ]


def test_a_peel_does_not_interpolate_from_the_years_that_it_removes(analyse, stock):
    folder = stock("plus-group-weights")
    weights = pd.read_csv(folder / "weights.csv", index_col="year")
    pd.concat([weights.loc[:2012], 2 * weights.loc[2020:]]).to_csv(folder / "gap.csv")
    weights.loc[:2012].to_csv(folder / "then.csv")
    reading = 'population.weights = {{ table = "{}.csv", interpolate = true }}\n'.format
    result = analyse("retro", folder, "--peels", 1, changes=reading("gap"))
    plain = analyse("fit", folder, changes=reading("then") + 'years = "2001-2019"')
    assert last_ssb(result)[0] == pytest.approx(plain.series("ssb")[2019], rel=1e-5)
