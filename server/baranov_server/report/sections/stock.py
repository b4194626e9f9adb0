"""The history of the stock."""

from collections.abc import Iterator

import numpy as np

from baranov_server.report.chart import (
    BLUE,
    GREY,
    Band,
    Figure,
    Line,
    Mark,
    Panel,
    Points,
    series_line,
)
from baranov_server.report.view import Item, View, over_years, split, where


def history(view: View) -> Iterator[Item]:
    words = view.words
    definitions = dict(zip(*view.table("definitions").values(), strict=True))
    for quantity in ("ssb", "fbar", "recruitment", "mbar", "catch", "biomass"):
        if series := view.table("series", quantity=quantity):
            years, estimate, low, high = over_years(
                series["year"], series["estimate"], series["low"], series["high"]
            )
            marks: list[Mark] = [Band(years, low, high), Line(years, estimate)]
            caption = words("{}, with 95% limits.", words.stored(definitions[quantity]))
            panels = [Panel(marks, from_zero=True)]
            yield Figure(
                quantity,
                view.name(quantity),
                panels,
                words("Year"),
                view.axis_label(quantity),
                caption,
            )


def dynamics(view: View) -> Iterator[Item]:
    yield from _stock_and_recruitment(view)
    yield from _selectivity(view)
    yield from _catchability(view)


def _stock_and_recruitment(view: View) -> Iterator[Figure]:
    words, ssb = view.words, view.table("series", quantity="ssb")
    recruits, numbers = (
        view.table("series", quantity="recruitment"),
        view.table("at_age", quantity="numbers"),
    )
    if not (ssb and recruits and numbers):
        return
    lag = view.spec.get("recruitment", {})
    lag = int(lag["lag"] if isinstance(lag, dict) and "lag" in lag else numbers["age"].min())
    years, spawned, recruited = np.intersect1d(
        ssb["year"], recruits["year"] - lag, return_indices=True
    )
    x, y = ssb["estimate"][spawned], recruits["estimate"][recruited]
    texts = [str(year) if year % 10 == 0 or year == years[-1] else "" for year in years]
    marks: list[Mark] = [
        Line([0], [np.nan]),
        Line(x, y, GREY, width=0.6),
        Points(x, y, BLUE, radius=3, texts=texts),
    ]
    yield Figure(
        "stock_recruitment",
        words("Stock and recruitment"),
        [Panel(marks, from_zero=True)],
        view.axis_label("ssb"),
        view.axis_label("recruitment"),
        words("Recruitment against the SSB of {} years before, labelled by year of spawning.", lag),
        whole_x=False,
    )


def _selectivity(view: View) -> Iterator[Figure]:
    words, rates = view.words, view.table("at_age", quantity="fishing_mortality")
    if not rates or len(np.unique(rates["age"])) < 2:
        return
    years = np.unique(rates["year"][rates["estimate"] > 0])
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
