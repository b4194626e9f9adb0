"""Lay a figure out, and draw it as SVG.

A plotting library would take several seconds over a report's hundred panels, many times longer
than the fit; this takes a few hundredths of one.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from baranov_server.report import svg
from baranov_server.report.axis import Axis
from baranov_server.report.chart import Band, Bars, Figure, Line, Mark, Panel, Points, Rule
from baranov_server.report.svg import Box
from baranov_server.report.words import Words
from baranov_server.sdk import Floats

# In pixels.
_FULL_WIDTH, _HALF_WIDTH, _Y_LABEL_WIDTH, _CHARACTER_WIDTH = 940, 462, 22, 6.6
_ROW_HEIGHT_BY_COLUMNS, _LEAST_ROW_HEIGHT = {1: 250, 2: 230, 3: 180}, 150


def draw(figure: Figure, words: Words) -> str:
    width = _FULL_WIDTH if figure.full_width else _HALF_WIDTH
    cell_width = (width - _Y_LABEL_WIDTH) / figure.columns
    cell_height = figure.height or _ROW_HEIGHT_BY_COLUMNS.get(figure.columns, _LEAST_ROW_HEIGHT)
    legend, top = _legend(figure, width)
    bottom = top + figure.rows * cell_height

    title_size = min(14, 1.75 * (width - 16) / max(len(figure.title), 1))
    parts = [svg.heading(8, 18, figure.title, title_size), *legend]
    for k, panel in enumerate(figure.panels):
        row, column = divmod(k, figure.columns)
        left, upper = _Y_LABEL_WIDTH + column * cell_width, top + row * cell_height
        cell = Box(left, upper, left + cell_width, upper + cell_height)
        parts += _panel(figure, panel, f"{figure.name}-{k}", cell, words)
    parts.append(svg.text((width + 60) / 2, bottom + 12, figure.x_label, 'text-anchor="middle"'))
    parts.append(svg.upright_text(13, (top + bottom - 20) / 2, figure.y_label))
    return svg.picture(width, bottom + 20, parts)


def _legend(figure: Figure, width: float) -> tuple[list[str], float]:
    """Its parts, and the height at which the panels begin."""
    labelled = {mark.label: mark for panel in figure.panels for mark in panel.marks if mark.label}
    parts, x, y = [], 10.0, 36.0
    for label, mark in labelled.items():
        length = 44 + _CHARACTER_WIDTH * len(label)
        if x > 10 and x + length > width:
            x, y = 10, y + 17
        parts += [_sample(mark, x + 12, y - 4), svg.text(x + 29, y, label)]
        x += length
    return parts, y + 8 if labelled else 26


def _sample(mark: Mark, x: float, y: float) -> str:
    """A little of a mark, centred here."""
    if isinstance(mark, Bars):
        return svg.bars([x], [y + 6], [y - 6], mark)
    if isinstance(mark, Band):
        return svg.area([x - 12, x + 12], [y + 6] * 2, [y - 6] * 2, mark)
    if isinstance(mark, Points):
        return svg.circles([x], [y], mark)
    return svg.stroke([x - 12, x + 12], [y, y], mark)


@dataclass(frozen=True)
class _Plot:
    """Where a panel's marks go."""

    box: Box
    across: Axis
    up: Axis

    def x(self, values: ArrayLike) -> Floats:
        return self.across.place(values, self.box.left, self.box.right)

    def y(self, values: ArrayLike) -> Floats:
        return self.up.place(values, self.box.bottom, self.box.top)


def _panel(figure: Figure, panel: Panel, name: str, cell: Box, words: Words) -> Iterator[str]:
    across, up = _axes(figure, panel)
    y_ticks = list(panel.y_names) or up.ticks(int(cell.height / 34))
    y_texts = list(panel.y_names.values()) or words.ticks(y_ticks)
    left = cell.left + 10 + _CHARACTER_WIDTH * max([5, *map(len, y_texts)])
    box = Box(left, cell.top + (20 if panel.title else 6), cell.right - 14, cell.bottom - 22)
    plot = _Plot(box, across, up)

    yield _panel_title(panel.title, box, cell)
    for y, text in zip(plot.y(y_ticks), y_texts, strict=True):
        yield svg.segment(box.left, y, box.width, 0, "#e6e6e6")
        yield svg.text(box.left - 5, y + 4, text, 'text-anchor="end" font-size="11"')
    for x, text in _x_ticks(plot, words):
        yield svg.segment(x, box.bottom, 0, 4, "#777")
        if x + _CHARACTER_WIDTH * len(text) / 2 <= cell.right:
            yield svg.text(x, box.bottom + 15, text, 'text-anchor="middle" font-size="11"')
    yield svg.framed(name, box, (_mark(mark, plot) for mark in panel.marks))


def _axes(figure: Figure, panel: Panel) -> tuple[Axis, Axis]:
    every = [mark for one in figure.panels for mark in one.marks]
    x = _coordinates(every if figure.shared_x else panel.marks, "x")
    y = _heights(every if figure.shared_y else panel.marks, panel.log_y)
    across = Axis.around(x, whole=figure.whole_x)
    return across, Axis.around(y, log=panel.log_y, from_zero=panel.from_zero)


def _coordinates(marks: Sequence[Mark], name: str) -> Floats:
    shown = (mark for mark in marks if not (isinstance(mark, Line) and mark.runs_off))
    given = (getattr(mark, name, None) for mark in shown)
    return np.concatenate([np.zeros(0), *(np.ravel(one) for one in given if one is not None)])


def _heights(marks: Sequence[Mark], log: bool) -> Floats:
    """What the y axis must show. Limits beyond three times the estimates run off it."""
    values = _coordinates(marks, "y")
    limits = np.concatenate([_coordinates(marks, "low"), _coordinates(marks, "high")])
    finite = values[np.isfinite(values)]
    highest = 3 * np.abs(finite).max(initial=0) or np.inf
    lowest = finite.min(initial=np.inf) / 3 if log else -highest
    return np.concatenate([values, np.clip(limits, lowest, highest)])


def _x_ticks(plot: _Plot, words: Words) -> list[tuple[float, str]]:
    """Places and texts: as many round values as leave room between them."""
    axis = plot.across
    for most in range(max(int(plot.box.width / 36), 2), 1, -1):
        ticks = axis.ticks(most)
        texts = [f"{tick:.0f}" for tick in ticks] if axis.whole else words.ticks(ticks)
        places = plot.x(ticks)
        needed = _CHARACTER_WIDTH * max(map(len, texts), default=0) + 10
        if (np.diff(places) >= needed).all():
            break
    return list(zip(places.tolist(), texts, strict=True))


def _panel_title(title: str, box: Box, cell: Box) -> str:
    """A long title starts further left, and then shrinks, to stay within its cell."""
    length = _CHARACTER_WIDTH * len(title)
    left = max(min(box.left, cell.right - 6 - length), cell.left)
    size = min(12, 12 * (cell.right - 6 - left) / max(length, 1))
    return svg.heading(left, box.top - 5, title, size)


def _mark(mark: Mark, plot: _Plot) -> str:
    box = plot.box
    if isinstance(mark, Rule):
        if mark.x is not None:
            return svg.stroke(plot.x(mark.x).repeat(2), [box.top, box.bottom], mark)
        return svg.stroke([box.left, box.right], plot.y(mark.y or 0).repeat(2), mark)
    x = plot.x(mark.x)
    if isinstance(mark, Bars):
        return svg.bars(x, plot.y(mark.low), plot.y(mark.high), mark)
    if isinstance(mark, Band):
        return svg.area(x, plot.y(mark.low), plot.y(mark.high), mark)
    y = plot.y(mark.y)
    if isinstance(mark, Line):
        return svg.stroke(x, y, mark)
    return svg.circles(x, y, mark) + "".join(_point_labels(x, y, mark.texts, box))


def _point_labels(xs: Floats, ys: Floats, texts: Sequence[str], box: Box) -> Iterator[str]:
    """Of two that would overlap, the later is kept."""
    halo = 'stroke="white" stroke-width="2.5" paint-order="stroke"'
    taken: list[tuple[float, float]] = []
    for x, y, text in reversed(list(zip(xs, ys, texts, strict=False))):
        left = x + 5 if x < box.right - 35 else x - 30
        base = max(y - 5, box.top + 10)
        clear = all(abs(left - used_x) > 26 or abs(base - used_y) > 11 for used_x, used_y in taken)
        if text and math.isfinite(x + y) and clear:
            taken.append((left, base))
            yield svg.text(left, base, text, f'font-size="10" {halo}')
