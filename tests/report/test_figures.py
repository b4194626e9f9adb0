"""Figures are Vega-Lite specs that hold their own data, and users' text as text."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest

import baranov
from baranov_server.report.chart import Band, Figure, Line, Panel, Points
from baranov_server.report.vega.figure import vega_lite
from baranov_server.report.vega.pictures import svg_of
from baranov_server.report.words import Words
from tests.in_process import ROOT

ODD = "a\" + datum.x + '{b}' <i> \\ $1"


def texts(svg):
    return {node.text for node in ElementTree.fromstring(svg).iter() if node.text}


def values_of(spec, keys):
    if isinstance(spec, dict):
        yield from (value for key, value in spec.items() if key in keys)
    for inner in (
        spec.values() if isinstance(spec, dict) else spec if isinstance(spec, list) else ()
    ):
        yield from values_of(inner, keys)


def test_users_text_is_never_an_expression_and_nothing_is_fetched():
    marks = [
        Line([1, 2], [1, 2], label=f"line {ODD}"),
        Band([1, 2], [-np.inf, 0], [3, np.inf]),
        Points([1], [1], texts=[f"point {ODD}"]),
    ]
    panel = Panel(marks, f"panel {ODD}", y_names={1: f"row {ODD}"})
    spec = vega_lite(Figure("f", f"title {ODD}", [panel], f"x {ODD}", f"y {ODD}"), Words("en"))
    places = "line", "point", "panel", "row", "title", "x", "y"
    assert {f"{place} {ODD}" for place in places} <= texts(svg_of(spec))
    computed = list(values_of(spec, ("calculate", "filter", "expr", "labelExpr", "signal", "url")))
    assert computed and all(text.startswith("clamp(datum.") for text in computed)


@pytest.mark.parametrize(
    ("language", "ticks"), [("en", {"1,000", "0.5"}), ("fr", {"1\xa0000", "0,5"})]
)
def test_axes_write_numbers_as_the_language_does_and_years_bare(language, ticks):
    panels = [Panel([Line([1990, 2010], [0, top])]) for top in (2000, 2)]
    drawn = texts(svg_of(vega_lite(Figure("f", "", panels, "", ""), Words(language))))
    assert ticks | {"2000"} <= drawn


def test_a_line_breaks_at_a_gap_and_a_lone_value_still_shows():
    line = Line(range(8), [1, 2, np.nan, 3, np.nan, 4, 5, 6])
    svg = svg_of(vega_lite(Figure("f", "", [Panel([line])], "", ""), Words("en")))
    assert svg.count('class="mark-line role-mark') == 2
    assert svg.count('class="mark-rect role-mark') == 1


def test_a_figure_saves_in_each_format_and_gives_its_spec_and_data(client, tmp_path):
    result = client.fit(ROOT / "examples/biomass-only")
    figure = result.figures()["ssb"]
    for suffix, start in {"svg": b"<svg", "png": b"\x89PNG", "pdf": b"%PDF", "json": b"{"}.items():
        figure.save(tmp_path / f"ssb.{suffix}")
        assert (tmp_path / f"ssb.{suffix}").read_bytes().startswith(start)
    assert json.loads((tmp_path / "ssb.json").read_text()) == figure.spec
    ssb, drawn = result.series.query("quantity == 'ssb'"), figure.data
    np.testing.assert_array_equal(
        drawn.query("mark == 'line'")[["x", "y"]], ssb[["year", "estimate"]]
    )
    np.testing.assert_array_equal(
        drawn.query("mark == 'area'")[["low", "high"]], ssb[["low", "high"]]
    )
    with pytest.raises(baranov.InputError, match=r"\.svg, \.png"):
        figure.save(tmp_path / "ssb.gif")


def test_tables_are_written_before_a_report_that_fails(client, tmp_path):
    with pytest.raises(baranov.InputError):
        client.fit(ROOT / "examples/biomass-only").save(tmp_path, "xx")
    assert (tmp_path / "series.csv").exists()


def test_no_report_writes_the_tables_alone(shell, tmp_path):
    shell("fit", ROOT / "examples/biomass-only", "--out", "out", "--no-report")
    assert {path.suffix for path in (tmp_path / "out").iterdir()} == {".csv", ".json", ".txt"}
