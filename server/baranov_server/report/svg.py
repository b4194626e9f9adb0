"""The elements of an SVG picture. Positions are in pixels, from the top left."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from baranov_server.report.chart import INK, Band, Bars, Line, Points, Rule
from baranov_server.sdk import Floats


@dataclass(frozen=True)
class Box:
    left: float
    top: float
    right: float
    bottom: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top


def picture(width: float, height: float, parts: Iterable[str]) -> str:
    size = f'width="{width:g}" height="{height:g}"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {width:g} {height:g}" '
        f'font-family="Helvetica, Arial, sans-serif" font-size="12" fill="{INK}">'
        f'<rect {size} fill="white"/>{"".join(parts)}</svg>'
    )


def framed(name: str, box: Box, parts: Iterable[str]) -> str:
    """The parts, clipped to the box and with a line around it."""
    corner = f'x="{box.left:.1f}" y="{box.top:.1f}"'
    place = f'{corner} width="{box.width:.1f}" height="{box.height:.1f}"'
    return (
        f'<clipPath id="{name}"><rect {place}/></clipPath>'
        f'<g clip-path="url(#{name})">{"".join(parts)}</g>'
        f'<rect {place} fill="none" stroke="#777"/>'
    )


def text(x: float, y: float, content: str, style: str = "") -> str:
    printable = re.sub("[\0-\x1f\ufffe\uffff]", " ", content)
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(printable)}</text>'


def heading(x: float, y: float, content: str, size: float) -> str:
    return text(x, y, content, f'font-size="{size:.1f}" font-weight="bold"')


def upright_text(x: float, y: float, content: str) -> str:
    return text(x, y, content, f'text-anchor="middle" transform="rotate(-90 {x:.1f} {y:.1f})"')


def segment(x: float, y: float, right: float, down: float, colour: str) -> str:
    return f'<path d="M{x:.1f} {y:.1f}l{right:.1f} {down:.1f}" stroke="{colour}"/>'


def stroke(x: ArrayLike, y: ArrayLike, mark: Line | Rule) -> str:
    short_dash = np.array([[-2, 0], [2, 0]])
    runs = (run if len(run) > 1 else run + short_dash for run in _runs(x, y))
    dash = f' stroke-dasharray="{mark.dash}"' if mark.dash else ""
    style = f'stroke="{mark.colour}" stroke-width="{mark.width}"{dash}'
    return f'<path d="{_path(runs)}" fill="none" stroke-linejoin="round" {style}/>'


def area(x: ArrayLike, low: ArrayLike, high: ArrayLike, mark: Band) -> str:
    outlines = (np.vstack([run[:, [0, 1]], run[::-1, [0, 2]]]) for run in _runs(x, low, high))
    return f'<path d="{_path(outlines)}" fill="{mark.colour}" fill-opacity="0.22"/>'


def bars(x: ArrayLike, low: ArrayLike, high: ArrayLike, mark: Bars) -> str:
    rows = (row for run in _runs(x, low, high) for row in run.tolist())
    path = "".join(f"M{at:.1f} {start:.1f}V{end:.1f}" for at, start, end in rows)
    return f'<path d="{path}" stroke="{mark.colour}" stroke-opacity="0.55"/>'


def circles(x: ArrayLike, y: ArrayLike, mark: Points) -> str:
    radii = np.broadcast_to(mark.radius, np.shape(x))
    rows = (row for run in _runs(x, y, radii) for row in run.tolist())
    shapes = "".join(f'<circle cx="{cx:.1f}" cy="{cy:.1f}" r="{r:.1f}"/>' for cx, cy, r in rows)
    if mark.hollow:
        return f'<g fill="none" stroke="{mark.colour}">{shapes}</g>'
    return f'<g fill="{mark.colour}" fill-opacity="0.8">{shapes}</g>'


def _runs(*columns: ArrayLike) -> Iterator[Floats]:
    """Stretches of rows with no NaN."""
    rows = np.column_stack(columns)
    for run in np.split(rows, np.flatnonzero(np.isnan(rows).any(axis=1))):
        if len(run := run[~np.isnan(run).any(axis=1)]):
            yield run


def _path(runs: Iterable[Floats]) -> str:
    return "".join("M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in run.tolist()) for run in runs)
