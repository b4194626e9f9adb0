"""Observations against their predictions, and residuals."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from baranov_server.analyses.outcome import Table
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
    Rule,
)
from baranov_server.report.view import Item, View, over_years, slug, split

_MOST_AGE_PANELS = 24


def fits(view: View) -> Iterator[Item]:
    words = view.words
    for fleet, table in split(view.table("fits"), "fleet"):
        natural, ages = table["scale"][0] == "natural", np.unique(table["age"])
        label = (
            words("Observation, in its own units") if natural else words.stored(table["scale"][0])
        )
        across = "Year"
        if np.isnan(ages[0]):
            panels = [Panel(_over_time(view, table), from_zero=natural)]
        elif len(ages) <= _MOST_AGE_PANELS:
            by_age = sorted(split(table, "age"), key=lambda pair: pair[0])
            panels = [
                Panel(_over_time(view, rows), words("Age {}", int(age)), natural)
                for age, rows in by_age
            ]
        else:
            across = "Age"
            panels = [
                Panel(_over_ages(view, rows), str(year), from_zero=True)
                for year, rows in split(table, "year")
            ]
        yield Figure(
            f"fit_{slug(fleet)}",
            fleet,
            panels,
            words(across),
            label,
            columns=4 if len(panels) > 6 else 3,
        )


def _over_time(view: View, rows: Table) -> list[Mark]:
    words = view.words
    if len(np.unique(rows["year"])) < len(rows["year"]):  # records, such as tags: several a year
        years, index = np.unique(rows["year"], return_inverse=True)
        sums = {
            key: np.bincount(index, rows[key])
            for key in ("observed", "predicted", "lower", "upper")
        }
        rows = {"year": years, **sums}
    years, observed, predicted, lower, upper = over_years(
        rows["year"], rows["observed"], rows["predicted"], rows["lower"], rows["upper"]
    )
    fitted = Line(years, predicted, label=words("Predicted"), width=1.5)
    if np.isfinite(lower).any():
        return [Band(years, lower, upper, VERMILION, words("Bounds")), fitted]
    return [fitted, Points(years, observed, label=words("Observed"), radius=1.9)]


def _over_ages(view: View, rows: Table) -> list[Mark]:
    ages = rows["age"]
    return [
        Points(ages, rows["observed"], GREY, view.words("Observed"), radius=1.3),
        Line(ages, rows["predicted"], label=view.words("Predicted"), width=1.2),
    ]


def residuals(view: View) -> Iterator[Item]:
    table, caption = (
        view.table("residuals"),
        "One-step-ahead residuals: standard normal if the model is right.",
    )
    if not table:
        table = view.table("fits")
        caption = (
            "Residuals with the random effects at their estimates. They look better than they are."
        )
    for fleet, rows in split(table, "fleet"):
        yield from residual_figure(
            view, f"residuals_{slug(fleet)}", fleet, rows, rows["age"], caption
        )


def residual_figure(
    view: View,
    name: str,
    title: str,
    rows: Table,
    ages: Any,
    caption: str,
    names: dict[float, str] | None = None,
) -> Iterator[Figure]:
    words, years, values = view.words, rows["year"], rows["residual"]
    if not np.isfinite(values).any():
        return
    if np.isnan(ages).all() or np.ptp(ages) == 0:
        panel = Panel([Rule(y=0), Points(years, values, BLUE, radius=2.6)])
        yield Figure(name, title, [panel], words("Year"), words("Residual"), words(caption))
        return
    span = np.ptp(years) + 1
    wide = bool(span > 36)
    cell = min((860 if wide else 390) / span, 210 / (np.ptp(ages) + 1), 20)
    radii = 0.36 * max(cell, 5) * np.sqrt(np.minimum(np.abs(values), 6))
    up, down = values > 0, values <= 0
    marks = [
        Points([years.min(), years.max()], [ages.min() - 0.3, ages.max() + 0.3], radius=0),
        Points(years[up], ages[up], BLUE, words("Above the prediction"), radii[up]),
        Points(
            years[down],
            ages[down],
            VERMILION,
            words("Below the prediction"),
            radii[down],
            hollow=True,
        ),
    ]
    ticks = np.unique(ages)
    names = names or {age: f"{age:.0f}" for age in ticks[:: 1 + len(ticks) // 14]}
    area = words("Area shows size; the largest is {}.", words.fixed(np.nanmax(np.abs(values)), 1))
    panels = [Panel(marks, y_names=names)]
    yield Figure(
        name, title, panels, words("Year"), words("Age"), f"{words(caption)} {area}", wide=wide
    )
