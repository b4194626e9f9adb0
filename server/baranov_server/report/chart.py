"""A figure as plain data: panels of marks. `svg.py` draws it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
PURPLE, SKY, INK, GREY = "#cc79a7", "#56b4e9", "#222222", "#8a8a8a"
_COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK)
_DASHES = ("", "7 3", "2 2", "9 3 2 3", "4 4")


@dataclass(frozen=True)
class Line:
    """It breaks at NaN."""

    x: Any
    y: Any
    colour: str = BLUE
    label: str = ""
    dash: str = ""
    width: float = 1.8
    runs_off: bool = False
    """Whether the axes need not reach it."""


@dataclass(frozen=True)
class Band:
    x: Any
    low: Any
    high: Any
    colour: str = BLUE
    label: str = ""


@dataclass(frozen=True)
class Points:
    x: Any
    y: Any
    colour: str = INK
    label: str = ""
    radius: Any = 2.2
    hollow: bool = False
    texts: Sequence[str] = ()
    """Written beside the points."""


@dataclass(frozen=True)
class Rule:
    """A line right across the panel, at one x or at one y."""

    x: float | None = None
    y: float | None = None
    colour: str = GREY
    label: str = ""
    dash: str = "5 3"


Mark = Line | Band | Points | Rule


@dataclass(frozen=True)
class Panel:
    marks: Sequence[Mark]
    title: str = ""
    log_y: bool = False
    from_zero: bool = False
    y_label: str = ""
    """Where it differs between panels."""
    y_names: dict[float, str] = field(default_factory=dict)
    """Words in place of numbers on the y axis."""


@dataclass(frozen=True)
class Figure:
    name: str
    title: str
    panels: Sequence[Panel]
    x_label: str
    y_label: str
    caption: str = ""
    columns: int = 1
    wide: bool = False
    """Whether a single panel takes the page's full width."""
    whole_x: bool = True
    """Whether x counts years or ages."""
    shared_y: bool = False
    """Whether all panels have the same y axis."""
    height: float | None = None
    """Of a row of panels, in pixels, where the usual one will not do."""


def reaching(x: Any, y: Any) -> Points:
    """Nothing to see, but the axes must reach it."""
    return Points(x, y, radius=0)


def series_line(k: int, x: Any, y: Any, label: str, width: float = 1.5) -> Line:
    """The k-th of several lines. They differ in dash too, for print in black and white."""
    return Line(x, y, _COLOURS[k % len(_COLOURS)], label, _DASHES[k % len(_DASHES)], width)
