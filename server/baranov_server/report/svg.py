"""Draw a figure as SVG.

A plotting library would take several seconds over a report's hundred panels, many times longer
than the fit; this takes a few hundredths of one.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from baranov_server.report.axis import Axis
from baranov_server.report.chart import INK, Band, Figure, Line, Mark, Panel, Points, Rule
from baranov_server.report.words import Words

_FULL, _HALF, _CHARACTER = 940, 462, 6.6


@dataclass(frozen=True)
class _Box:
    left: float
    top: float
    right: float
    bottom: float


def draw(figure: Figure, words: Words) -> str:
    columns = min(figure.columns, len(figure.panels))
    width = _FULL if figure.wide or columns > 1 else _HALF
    rows = math.ceil(len(figure.panels) / columns)
    row_height = figure.height or {1: 250, 2: 230, 3: 180}.get(columns, 150)
    legend, top = _legend(figure, width)
    bottom = top + rows * row_height
    title_size = min(14, 1.75 * (width - 16) / max(len(figure.title), 1))
    heading = _text(8, 18, figure.title, f'font-size="{title_size:.1f}" font-weight="bold"')
    parts = [heading, *legend]
    cell_width = (width - 22) / columns
    for k, panel in enumerate(figure.panels):
        left, upper = 22 + k % columns * cell_width, top + k // columns * row_height
        parts += _panel(
            panel, k, _Box(left, upper, left + cell_width, upper + row_height), figure, words
        )
    parts.append(_text((width + 60) / 2, bottom + 12, figure.x_label, 'text-anchor="middle"'))
    parts.append(_upright(13, (top + bottom - 20) / 2, figure.y_label))
    size = f'width="{width}" height="{bottom + 20:g}"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {width} {bottom + 20:g}" '
        f'font-family="Helvetica, Arial, sans-serif" font-size="12" fill="{INK}">'
        f'<rect {size} fill="white"/>{"".join(parts)}</svg>'
    )


def _text(x: float, y: float, text: str, style: str = "") -> str:
    printable = re.sub("[\0-\x1f\ufffe\uffff]", " ", text)
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(printable)}</text>'


def _upright(x: float, y: float, text: str) -> str:
    return _text(x, y, text, f'text-anchor="middle" transform="rotate(-90 {x:.1f} {y:.1f})"')


def _legend(figure: Figure, width: float) -> tuple[list[str], float]:
    """Its parts, and the height at which the panels begin."""
    labelled = {mark.label: mark for panel in figure.panels for mark in panel.marks if mark.label}
    parts, x, y = [], 10.0, 36.0
    for label, mark in labelled.items():
        length = 44 + _CHARACTER * len(label)
        if x > 10 and x + length > width:
            x, y = 10, y + 17
        if isinstance(mark, Band):
            parts.append(_area([x, x + 24], [y + 2] * 2, [y - 10] * 2, mark))
        elif isinstance(mark, Points):
            parts.append(
                _circles([x + 12], [y - 4], [min(np.max(mark.radius, initial=3), 5)], mark)
            )
        else:
            parts.append(_stroke([x, x + 24], [y - 4] * 2, mark))
        parts.append(_text(x + 29, y, label))
        x += length
    return parts, y + 8 if labelled else 26


def _panel(panel: Panel, k: int, cell: _Box, figure: Figure, words: Words) -> Iterator[str]:
    across = Axis.around(_extent(panel.marks, "x"))
    spanned = [m for one in (figure.panels if figure.shared_y else [panel]) for m in one.marks]
    up = Axis.around(_extent(spanned, "y"), log=panel.log_y, from_zero=panel.from_zero)
    y_ticks = list(panel.y_names) or up.ticks(int((cell.bottom - cell.top) / 34))
    y_texts = list(panel.y_names.values()) or words.ticks(y_ticks)
    margin = 10 + _CHARACTER * max(5, *map(len, y_texts), 0) + 16 * bool(panel.y_label)
    box = _Box(
        cell.left + margin, cell.top + (20 if panel.title else 6), cell.right - 14, cell.bottom - 22
    )
    yield _heading(panel.title, box, cell)
    yield _upright(cell.left + 12, (box.top + box.bottom) / 2, panel.y_label)
    for y, text in zip(up.place(y_ticks, box.bottom, box.top), y_texts, strict=True):
        yield f'<path d="M{box.left:.1f} {y:.1f}H{box.right:.1f}" stroke="#e6e6e6"/>'
        yield _text(box.left - 5, y + 4, text, 'text-anchor="end" font-size="11"')
    x_ticks = across.ticks(max(int((box.right - box.left) / 32), 2), whole=figure.whole_x)
    x_texts = [f"{tick:.0f}" for tick in x_ticks] if figure.whole_x else words.ticks(x_ticks)
    crowding = (
        math.ceil(_CHARACTER * sum(len(t) + 1 for t in x_texts) / (box.right - box.left)) or 1
    )
    for x, text in list(zip(across.place(x_ticks, box.left, box.right), x_texts, strict=True))[
        ::crowding
    ]:
        yield f'<path d="M{x:.1f} {box.bottom:.1f}v4" stroke="#777"/>'
        yield _text(x, box.bottom + 15, text, 'text-anchor="middle" font-size="11"')

    size = f'width="{box.right - box.left:.1f}" height="{box.bottom - box.top:.1f}"'
    frame, clip = f'<rect x="{box.left:.1f}" y="{box.top:.1f}" {size}', f"{figure.name}-{k}"
    yield f'<clipPath id="{clip}">{frame}/></clipPath><g clip-path="url(#{clip})">'
    yield from (_mark(mark, across, up, box) for mark in panel.marks)
    yield f'</g>{frame} fill="none" stroke="#777"/>'


def _heading(title: str, box: _Box, cell: _Box) -> str:
    """A long title starts further left, and then shrinks, to stay within its cell."""
    length = _CHARACTER * len(title)
    left = max(min(box.left, cell.right - 6 - length), cell.left)
    size = min(12, 12 * (cell.right - 6 - left) / max(length, 1))
    return _text(left, box.top - 5, title, f'font-weight="bold" font-size="{size:.1f}"')


def _extent(marks: Any, axis: str) -> Any:
    """The values that an axis must show. Limits far beyond the estimates may run off it."""
    marks = [mark for mark in marks if not getattr(mark, "runs_off", False)]
    main = [np.ravel(v) for m in marks if (v := getattr(m, axis, None)) is not None]
    values = np.concatenate([np.zeros(0), *main])
    if axis == "x" or not (bands := [m for m in marks if isinstance(m, Band)]):
        return values
    limits = np.concatenate([np.ravel(edge) for band in bands for edge in (band.low, band.high)])
    reach = 3 * np.abs(values[np.isfinite(values)]).max(initial=0) or np.inf
    return np.concatenate([values, np.clip(limits, -reach, reach)])


def _mark(mark: Mark, across: Axis, up: Axis, box: _Box) -> str:
    def xs(values: Any) -> Any:
        return across.place(values, box.left, box.right)

    def ys(values: Any) -> Any:
        return up.place(values, box.bottom, box.top)

    if isinstance(mark, Rule):
        if mark.x is None:
            return _stroke([box.left, box.right], ys([mark.y] * 2), mark)
        return _stroke(xs([mark.x] * 2), [box.top, box.bottom], mark)
    if isinstance(mark, Band):
        return _area(xs(mark.x), ys(mark.low), ys(mark.high), mark)
    x, y = xs(mark.x), ys(mark.y)
    if isinstance(mark, Line):
        return _stroke(x, y, mark)
    circles = _circles(x, y, np.broadcast_to(mark.radius, len(x)), mark)
    return circles + "".join(_labels(x, y, mark.texts, box))


def _labels(x: Any, y: Any, texts: Sequence[str], box: _Box) -> Iterator[str]:
    """Of two that would overlap, the later is kept."""
    taken: list[tuple[float, float]] = []
    for a, b, text in reversed(list(zip(x, y, texts, strict=False))):
        left, base = a + (5 if a < box.right - 35 else -30), max(b - 5, box.top + 10)
        clear = all(abs(left - c) > 26 or abs(base - d) > 11 for c, d in taken)
        if text and math.isfinite(a + b) and clear:
            taken.append((left, base))
            halo = 'stroke="white" stroke-width="2.5" paint-order="stroke"'
            yield _text(left, base, text, f'font-size="10" {halo}')


def _runs(*columns: Any) -> Iterator[Any]:
    """Stretches of rows with no NaN."""
    rows = np.column_stack(columns)
    for run in np.split(rows, np.flatnonzero(np.isnan(rows).any(axis=1))):
        if len(run := run[~np.isnan(run).any(axis=1)]):
            yield run


def _path(points: Any) -> str:
    return "M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in points.tolist())


def _stroke(x: Any, y: Any, mark: Line | Rule) -> str:
    # A lone point is drawn as a short dash.
    runs = (run if len(run) > 1 else run + np.array([[-2, 0], [2, 0]]) for run in _runs(x, y))
    dash = f' stroke-dasharray="{mark.dash}"' if mark.dash else ""
    style = f'stroke="{mark.colour}" stroke-width="{getattr(mark, "width", 1.2)}"{dash}'
    return f'<path d="{"".join(map(_path, runs))}" fill="none" stroke-linejoin="round" {style}/>'


def _area(x: Any, low: Any, high: Any, mark: Band) -> str:
    outlines = (np.vstack([run[:, [0, 1]], run[::-1, [0, 2]]]) for run in _runs(x, low, high))
    return f'<path d="{"".join(map(_path, outlines))}" fill="{mark.colour}" fill-opacity="0.22"/>'


def _circles(x: Any, y: Any, radii: Any, mark: Points) -> str:
    rows = (row for run in _runs(x, y, radii) for row in run.tolist())
    circles = "".join(f'<circle cx="{a:.1f}" cy="{b:.1f}" r="{r:.1f}"/>' for a, b, r in rows)
    style = (
        f'fill="none" stroke="{mark.colour}"'
        if mark.hollow
        else f'fill="{mark.colour}" fill-opacity="0.8"'
    )
    return f"<g {style}>{circles}</g>"
