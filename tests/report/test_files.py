"""What the command writes, where names look like HTML or spreadsheet formulas."""

import csv
import subprocess
import sys
from xml.etree import ElementTree

import pandas as pd
import pytest
import tomli_w

from baranov_server.sdk.conformance import trial_stock

MARKUP, FORMULA = "<b>trawl</b>&", "=SUM(1+1)"


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder, spec = tmp_path_factory.mktemp("names"), trial_stock.spec()
    tables = trial_stock.tables()
    tables["index.csv"] = {key: tables["series.csv"][key] for key in ("year", "index")}
    for name, columns in tables.items():
        pd.DataFrame(columns).astype({"year": int}).to_csv(folder / name, index=False)
    index = {"model": "index", "of": "biomass", "data": "index.csv", "timing": 0}
    spec["survey"] = {MARKUP: spec["survey"]["trawl"], FORMULA: index}
    spec["title"] = MARKUP
    spec["runs"] = {name: {"natural_mortality": {"values": 0.3}} for name in (MARKUP, FORMULA)}
    (folder / "model.toml").write_text(tomli_w.dumps(spec))
    command = [sys.executable, "-m", "baranov", "sensitivity", "model.toml", "--out", "out"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return folder / "out"


def test_names_stay_text_in_the_page(written):
    page = (written / "report.html").read_text("utf-8")
    assert "<b>" not in page
    assert "survey.&lt;b&gt;trawl&lt;/b&gt;&amp;" in page


def test_names_stay_text_in_the_figures(written):
    figures = {p.stem: ElementTree.parse(p).getroot() for p in (written / "figures").iterdir()}
    assert f"survey.{MARKUP}" in figures["fit_survey_b_trawl_b"].itertext()
    assert {MARKUP, FORMULA} <= set(figures["sensitivity_ssb"].itertext())


def test_no_cell_of_a_csv_is_a_formula(written):
    tables = (csv.reader(path.read_text("utf-8").splitlines()) for path in written.glob("*.csv"))
    cells = {cell for table in tables for row in table for cell in row}
    assert {f"survey.{FORMULA}", f"'{FORMULA}", f"survey.{MARKUP}"} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]
