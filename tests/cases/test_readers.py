"""Ordinary files give the numbers of a clean one, or say what to write."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from odfdo import Cell, Document, Row, Table
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from baranov_server.problems import InputError
from tests.inputs import stock as small
from tests.inputs.stock import CATCH, SURVEY, YEARS, grid, lowestoft

CLEAN = pytest.approx(31.4548, abs=1e-4)


@pytest.mark.parametrize("suffix", ["xls", "ods", "prn", "low"])
def test_each_kind_of_file_is_read(analyse, stock, suffix):
    fit = analyse("fit", stock("file-kinds"), "--set", f"catch.fleet.data=catch.{suffix}")
    assert (fit.objective, fit.warnings) == (CLEAN, [])


@pytest.mark.parametrize("name", ["catch", "catch.rds"])
def test_a_kind_of_file_that_is_not_read_is_not_called_missing(shell, stock, name):
    folder = stock("file-kinds")
    (folder / name).write_bytes((folder / "catch.csv").read_bytes())
    told = shell("check", folder, "--set", f"catch.fleet.data={name}", status=2).stderr
    assert ".csv, .tsv" in told and "not found" not in told


@pytest.mark.parametrize("name", ["r_matrix", "plus_gp", "fishing_year"])
def test_ordinary_headings_are_understood(analyse, stock, name):
    fit = analyse("fit", stock("ordinary-headings"), "--set", f"catch.fleet.data={name}.csv")
    assert (fit.objective, fit.warnings) == (CLEAN, [])


@pytest.mark.parametrize("name", ["split_years", "split_years_across"])
def test_a_split_year_is_refused_with_the_remedy(shell, stock, name):
    setting = f"catch.fleet.data={name}.csv"
    told = shell("check", stock("ordinary-headings"), "--set", setting, status=2).stderr
    assert "Label a split year by one calendar year" in told


def test_numbered_rows_are_no_ages_in_a_model_that_does_not_begin_at_one(shell, stock):
    settings = "--set", "catch.fleet.data=r_matrix.csv", "--set", "ages=2-6+"
    settings += "--set", 'fishery.fleet.states=[2,3,"4+"]'
    told = shell("check", stock("ordinary-headings"), *settings, status=2).stderr
    assert "numbered from 1, but the model's ages begin at 2" in told


def test_a_year_class_is_not_taken_for_a_year():
    with pytest.raises(InputError, match="seems to hold the years"):
        grid("cohort,1,2\n2000,5,6\n2001,7,8\n")


def test_a_column_of_years_in_a_lowestoft_file_is_skipped(analyse, stock):
    fit = analyse("fit", stock("lowestoft-year-column"))
    assert (fit.objective, fit.warnings) == (CLEAN, [])


def test_a_column_of_years_in_a_tuning_file_is_skipped():
    head = "Surveys\n101\nTrawl\n2000 2007\n1 1 0.5 0.75\n1 4\n"
    rows = np.c_[YEARS, np.full(8, 2), 2 * SURVEY]
    np.testing.assert_array_equal(grid(head + small.lines(rows), "s.dat#Trawl").values, SURVEY)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (np.c_[YEARS, CATCH[:, :3]], "begins with its year"),
        (np.c_[[*YEARS[:5], 2050, *YEARS[6:]], CATCH], "2050 in place of 2005"),
    ],
)
def test_a_column_of_years_that_leaves_doubt_is_refused(rows, words):
    with pytest.raises(InputError, match=words):
        grid(lowestoft(rows), "cn.dat")


def test_a_lowestoft_file_of_total_catches_is_a_series(analyse, shell, stock):
    folder = stock("lowestoft-total-catch")
    fit = analyse("fit", folder)
    assert fit.objective == pytest.approx(8.5485, abs=1e-4)
    assert fit.series("ssb")[2020] == pytest.approx(55_606, abs=1)
    told = shell("check", folder, "--set", "catch.fleet.data=caton.dat", status=2).stderr
    assert "one number a year, and none by age" in told


def test_spare_rows_are_accepted_only_if_all_are_the_same():
    assert grid(lowestoft([[1, 2, 3, 4]] * 8, 2), "t.dat").values[7].tolist() == [1, 2, 3, 4]
    assert grid(lowestoft([[0.2] * 4] * 9), "t.dat").values.shape == (8, 4)
    with pytest.raises(InputError, match="call for 1 rows, but there are 8"):
        grid(lowestoft(CATCH, 2), "t.dat")


def test_init_knows_the_names_of_a_taf_folder(analyse, shell, stock):
    folder = stock("taf-names")
    shell("init", folder)
    assert analyse("fit", folder).objective == pytest.approx(15.45074, abs=1e-5)
    told = shell("check", folder, "--set", "catch.commercial.data=wcatch.csv", status=2).stderr
    assert "rise with age" in told


def test_an_error_a_date_or_a_truth_value_in_an_xls_file_is_no_number():
    for write in (
        lambda row: row.set_cell_error(1, "#DIV/0!"),
        lambda row: row.set_cell_boolean(1, True),
        lambda row: row.write(1, 36_500, xlwt.easyxf(num_format_str="yyyy-mm-dd")),
    ):
        book, content = xlwt.Workbook(), io.BytesIO()
        sheet = book.add_sheet("S")
        for i, cells in enumerate([["year", "n"], [2000, 1], [2001]]):
            for j, cell in enumerate(cells):
                sheet.write(i, j, cell)
        write(sheet.row(2))
        book.save(content)
        with pytest.raises(InputError, match=r"b\.xls#S, line 3, column `n`"):
            grid(content.getvalue(), "b.xls")


def ods(*rows):
    document, table, content = Document("spreadsheet"), Table("S"), io.BytesIO()
    for cells, repeats in rows:
        row = Row(repeated=repeats)
        for cell in cells:
            row.append(cell if isinstance(cell, Cell) else Cell(cell))
        table.append(row)
    document.body.clear()
    document.body.append(table)
    document.save(content)
    return grid(content.getvalue(), "b.ods")


def test_repeated_cells_of_an_ods_file_are_spelt_out_unless_they_are_empty():
    padding = Cell(repeated=16_000)
    table = ods(
        (["year", 1, 2, 3, padding], 1),
        ([padding], 500_000),
        ([2000, Cell(0.5, repeated=2), 7], 1),
        ([2001, Cell(repeated=2), 8], 1),
    )
    np.testing.assert_array_equal(table.values, [[0.5, 0.5, 7], [np.nan, np.nan, 8]])
    assert table.lines[0, 0] == 500_002
    with pytest.raises(InputError, match="limit `table_cells`"):
        ods(([Cell(1, repeated=10_000)], 1_000_000))


def test_a_failed_formula_in_an_ods_file_is_no_number():
    with pytest.raises(InputError, match="line 2, column `n`"):
        ods((["year", "n"], 1), ([2000, Cell(0, text="#DIV/0!")], 1), ([2001, 3], 1))


def test_the_provenance_has_python_and_the_numerical_libraries(analyse, stock):
    fit = analyse("fit", stock("ordinary-headings"))
    packages = json.loads((fit.folder / "provenance.json").read_text())["packages"]
    assert packages["numpy"] == np.__version__
    assert {"baranov", "python", "scipy", "autograd", "numba"} <= packages.keys()


def test_a_data_frame_may_have_a_plus_group_called_gp():
    frame = pd.DataFrame({"year": [2000.0], "3": [1.0], "4": [2.0], "+gp": [3.0]})
    table = grid(frame.to_dict("list"))
    assert (table.ages.tolist(), table.plus_group) == ([3, 4, 5], True)


def test_a_tuning_file_may_have_comments_and_a_name_that_begins_with_a_year():
    head, _, rest = small.sam_folder()["survey.dat"].partition("Trawl Q3\n")
    first, *others = rest.splitlines(keepends=True)
    text = f"{head}2020 survey\n# revised\n{first}{''.join(others[:4])}# new ship\n"
    read = grid(f"{text}{''.join(others[4:])}# end\n", "t.dat#2020 survey")
    np.testing.assert_allclose(read.values, SURVEY)


def test_a_lowestoft_text_file_may_have_remarks_after_its_years():
    text = lowestoft(CATCH).replace("2000 2007", "2000 2007 first and last year")
    np.testing.assert_array_equal(grid(text, "t.txt").values, CATCH)


def test_the_forms_that_r_writes_of_a_matrix_and_a_plus_group():
    assert grid('"2000" "2001"\n"3" 5 6\n"4" 7 8\n', "t.txt").values.tolist() == [[5, 7], [6, 8]]
    assert grid("year,X1,X2,X.gp\n2000,5,6,7\n").plus_group


def test_a_timing_is_held_against_its_tuning_file_and_is_no_month():
    written, files = small.spec(), {"t.dat": small.sam_folder()["survey.dat"]}
    written["survey"]["trawl"] = {"data": "t.dat#Trawl Q3", "timing": 0.1}
    assert any("from 0.5 to 0.75" in text for text in small.model(files, written).warnings)
    written["survey"]["trawl"]["timing"] = 6
    with pytest.raises(InputError, match="fraction of the year"):
        small.model(files, written)


def test_a_raised_footnote_in_a_workbook_is_no_digit():
    raised = TextBlock(InlineFont(vertAlign="superscript"), "1")
    content = small.xlsx(catch=[["year", "t"], [2000, 300], [2001, CellRichText("252", raised)]])
    assert grid(content, "t.xlsx").values[:, 0].tolist() == [300, 252]

    book, saved = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("catch")
    for place, value in {(0, 0): "year", (0, 1): "t", (1, 0): 2000}.items():
        sheet.write(*place, value)
    sheet.write_rich_text(1, 1, ["252", ("1", xlwt.easyfont("escapement superscript"))])
    book.save(saved)
    with pytest.raises(InputError, match="mixed formats"):
        grid(saved.getvalue(), "t.xls")


def test_cells_formatted_as_percentages_are_not_divided_again():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (["year", "CV (%)"], [2000, 0.193], [2001, 1.05]):
        book.active.append(row)
        book.active.cell(book.active.max_row, 2).number_format = "0.0%"
    book.save(saved)
    read = grid(saved.getvalue(), "t.xlsx")
    assert read.values[:, 0].tolist() == [0.193, 1.05] and not read.in_percent
