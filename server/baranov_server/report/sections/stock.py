"""The history of the stock."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from baranov_server.report.chart import (
    BLUE,
    GREY,
    VERMILION,
    Band,
    Figure,
    Line,
    Mark,
    Panel,
    Points,
    reaching,
    series_line,
)
from baranov_server.report.view import (
    ASSUMED_RECRUITS,
    LIMIT_HEADINGS,
    Item,
    View,
    ribbon,
    slug,
    split,
    where,
)


def history(view: View) -> Iterator[Item]:
    words, ssb = view.words, view.table("series", quantity="ssb")
    for quantity in ("ssb", "fbar", "recruitment", "mbar", "catch", "biomass", "depletion"):
        series = view.table("series", quantity=quantity)
        if not series or (
            quantity == "biomass" and np.array_equal(series["estimate"], ssb.get("estimate", ()))
        ):
            continue
        if not (series["high"] > series["low"]).any():
            caption = "{}, with no limits."
        elif view.sampled:
            caption = "{}: posterior median, with 95% limits."
        else:
            caption = "{}, with 95% limits."
        caption = words(caption, words.stored(view.definitions[quantity])) + view.caveat
        if quantity == "recruitment" and view.last_recruits_assumed:
            caption += f" {words(ASSUMED_RECRUITS)}"
        yield Figure(
            quantity,
            view.name(quantity),
            [Panel([*ribbon(series), *view.levels(quantity)], from_zero=True)],
            words("Year"),
            view.axis_label(quantity),
            caption,
        )


def dynamics(view: View) -> Iterator[Item]:
    yield from _stock_and_recruitment(view)
    yield from _selectivity(view)
    yield from _catchability(view)
    yield from _index_catchability(view)


def _stock_and_recruitment(view: View) -> Iterator[Figure]:
    """The model's own curve if it has one, then each that was fitted to its estimates."""
    words, curves = view.words, dict(split(view.table("stock_recruit"), "curve"))
    added = {name: own for name, own in view.spec.get("curve", {}).items() if name in curves}
    for name, section in [(None, view.spec.get("recruitment")), *added.items()]:
        if (lag := _lag(view, section)) is None or not (marks := _pairs(view, lag)):
            continue
        caption = words("Labelled by year of spawning; recruits are counted {} yr later.", lag)
        if curve := curves.get(name or "fitted"):
            marks = [
                Band(curve["ssb"], curve["low"], curve["high"], VERMILION),
                *marks,
                Line(curve["ssb"], curve["estimate"], VERMILION),
            ]
            caption += " " + words("The band holds the 95% limits of the curve, not of a year.")
        if name and isinstance(section, dict) and "years" in section:
            caption += " " + words("Fitted to the recruitment of {}.", section["years"])
        yield Figure(
            slug(f"stock_recruitment {name or ''}"),
            words("Stock and recruitment: {}", name) if name else words("Stock and recruitment"),
            [Panel(marks, from_zero=True)],
            view.axis_label("ssb"),
            view.axis_label("recruitment"),
            caption,
            whole_x=False,
        )


def _lag(view: View, section: Any) -> int | None:
    """Years from spawning to recruitment: the spec's, or else the age of the recruits."""
    if isinstance(section, dict) and section.get("lag") is not None:
        return int(section["lag"])
    age = re.match(r"Numbers at age (\d+)", view.definitions.get("recruitment", ""))
    return int(age[1]) if age else None


def _pairs(view: View, lag: int) -> list[Mark]:
    ssb, recruits = (view.table("series", quantity=name) for name in ("ssb", "recruitment"))
    if not (ssb and recruits):
        return []
    estimated = recruits["year"][: -1 if view.last_recruits_assumed else None]
    years, spawned, recruited = np.intersect1d(ssb["year"], estimated - lag, return_indices=True)
    x, y = ssb["estimate"][spawned], recruits["estimate"][recruited]
    texts = [str(year) if year % 10 == 0 or year == years[-1] else "" for year in years]
    return [reaching([0], [0]), Line(x, y, GREY, width=0.6), Points(x, y, BLUE, "", 3, texts=texts)]


def _selectivity(view: View) -> Iterator[Figure]:
    words, rates = view.words, view.table("at_age", quantity="fishing_mortality")
    if not rates or len(np.unique(rates["age"])) < 2:
        return
    years = np.unique(rates["year"][rates["estimate"] > 0])
    if not len(years):
        return
    marks = []
    for k, year in enumerate(np.unique(years[np.linspace(0, len(years) - 1, 5).astype(int)])[::-1]):
        rate = where(rates, year=year)
        marks.append(
            series_line(k, rate["age"], rate["estimate"] / rate["estimate"].max(), str(year))
        )
    yield Figure(
        "selectivity",
        words("Selectivity of the fishery"),
        [Panel(marks, from_zero=True)],
        words("Age"),
        words("F relative to its largest"),
        words("In five years, evenly spaced."),
    )


def _catchability(view: View) -> Iterator[Figure]:
    words, panels = view.words, []
    for quantity, table in split(view.table("at_age"), "quantity"):
        if quantity.endswith(".q"):
            q = where(table, year=table["year"].max())
            marks = (
                Band(q["age"], q["low"], q["high"]),
                Line(q["age"], q["estimate"]),
                Points(q["age"], q["estimate"], BLUE),
            )
            panels.append(Panel(marks, quantity.removesuffix(".q"), from_zero=True))
    if panels:
        caption = words("In each survey's last year, with 95% limits.")
        columns = 2 if len(panels) in (2, 4) else 3
        label = words("q (index per unit of numbers)")
        yield Figure(
            "catchability", words("Catchability"), panels, words("Age"), label, caption, columns
        )


def _index_catchability(view: View) -> Iterator[Item]:
    indices = [
        (name, q) for name, q in split(view.table("series"), "quantity") if name[-2:] == ".q"
    ]
    if indices:
        headings = {"year": "Year", **LIMIT_HEADINGS}
        table = {key: [q[key][-1] for _, q in indices] for key in headings}
        table["fleet"] = [name.removesuffix(".q") for name, _ in indices]
        caption = "In each survey's last year, with 95% limits."
        yield view.listing("Catchability", table, {"fleet": "Fleet"} | headings, 1, caption)
