"""One legend for a figure's lines, bands and points, each with a symbol of its own kind."""

from typing import NamedTuple

import numpy as np

from baranov_server.report.chart import Band, Bars, Figure, Mark, Points
from baranov_server.report.vega.layers import BAND_OPACITY, Spec, dashes, printable

_CHARACTER_WIDTH, _SYMBOL_WIDTH = 6.2, 44
_NONE = "transparent"


class _Symbol(NamedTuple):
    """Its fields are channels of Vega-Lite."""

    shape: str
    size: float
    fill: str
    stroke: str
    strokeDash: list[float]


def legend_layers(figure: Figure, width: float) -> list[Spec]:
    """A layer that draws nothing, but has the scales from which Vega-Lite makes the legend."""
    marks = (mark for panel in figure.panels for mark in panel.marks if mark.label)
    symbols = {printable(mark.label): _symbol(mark) for mark in marks}
    if not symbols:
        return []
    lengths = [_SYMBOL_WIDTH + _CHARACTER_WIDTH * len(label) for label in symbols]
    fitting = (
        count
        for count in range(1, len(lengths) + 1)
        if sum(max(lengths[k::count]) for k in range(count)) < width
    )
    columns = max(fitting, default=1)
    legend = {"title": None, "columns": columns, "labelLimit": width - _SYMBOL_WIDTH}
    encoding = {
        channel: {
            "field": "label",
            "type": "nominal",
            "scale": {"type": "ordinal", "domain": list(symbols), "range": list(values)},
            "legend": legend,
        }
        for channel, values in zip(
            _Symbol._fields, zip(*symbols.values(), strict=True), strict=True
        )
    }
    return [{"data": {"values": []}, "mark": {"type": "point", "opacity": 1}, "encoding": encoding}]


def _symbol(mark: Mark) -> _Symbol:
    if isinstance(mark, Bars):
        return _Symbol("M0,-1L0,1", 144, _NONE, mark.colour, [1, 0])
    if isinstance(mark, Band):
        faint = f"{mark.colour}{round(255 * BAND_OPACITY):02x}"
        return _Symbol("M-1,-0.5H1V0.5H-1Z", 400, faint, _NONE, [1, 0])
    if isinstance(mark, Points):
        fill, stroke = (_NONE, mark.colour) if mark.hollow else (mark.colour, _NONE)
        return _Symbol(
            "circle", 4 * float(np.max(mark.radius, initial=0)) ** 2, fill, stroke, [1, 0]
        )
    return _Symbol("stroke", 400, _NONE, mark.colour, dashes(mark))
