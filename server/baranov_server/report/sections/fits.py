"""Observations against their predictions."""

from collections.abc import Iterator

import numpy as np

from baranov_server.analyses.outcome import Table
from baranov_server.report.chart import (
    GREY,
    VERMILION,
    Band,
    Figure,
    Line,
    Mark,
    Panel,
    Points,
)
from baranov_server.report.view import Item, View, over_years, slug, split

_MOST_AGE_PANELS = 24


def fits(view: View) -> Iterator[Item]:
    caption = view.words("Predictions are at the posterior mode.") if view.sampled else ""
    figures = []
    for fleet, table in split(view.table("fits"), "fleet"):
        figures += [_fit(view, fleet, sex, rows, caption) for sex, rows in split(table, "sex")]
        if table["scale"][0] == "proportion" and np.isfinite(table["age"]).all():
            figures.append(_mean_age(view, fleet, table, caption))
    # Those of one panel go two to a row.
    yield from sorted(figures, key=lambda figure: len(figure.panels) > 1)


def _fit(view: View, fleet: str, sex: str, table: Table, caption: str) -> Figure:
    words, scale, ages = view.words, table["scale"][0], np.unique(table["age"])
    label = (
        words("Observation, in its own units")
        if scale == "natural"
        else words.stored(scale).capitalize()
    )
    across, positive = "Year", scale in ("natural", "proportion")
    if np.isnan(ages[0]):
        panels = [Panel(_over_time(view, table), from_zero=positive)]
    elif len(ages) <= _MOST_AGE_PANELS:
        panels = [
            Panel(_over_time(view, rows), words("Age {}", int(age)), from_zero=positive)
            for age, rows in sorted(split(table, "age"), key=lambda pair: pair[0])
        ]
    else:
        across = "Age"
        panels = [
            Panel(_over_ages(view, rows), str(year), from_zero=positive)
            for year, rows in split(table, "year")
        ]
    return Figure(
        slug(f"fit {fleet} {sex}"),
        view.fleet(fleet, sex),
        panels,
        words(across),
        label,
        caption,
        columns=4 if len(panels) > 6 or len(panels) == 4 else 3,
        shared_y=across == "Age" and scale == "proportion",
    )


def _mean_age(view: View, fleet: str, table: Table, caption: str) -> Figure:
    words, (years, index) = view.words, np.unique(table["year"], return_inverse=True)
    observed, predicted = (
        np.bincount(index, table[key] * table["age"]) / np.bincount(index, table[key])
        for key in ("observed", "predicted")
    )
    marks: list[Mark] = [
        Line(years, predicted, label=words("Predicted"), width=1.5),
        Points(years, observed, label=words("Observed")),
    ]
    return Figure(
        slug(f"mean_age {fleet}"),
        fleet,
        [Panel(marks)],
        words("Year"),
        words("Mean age (years)"),
        f"{words('A plus group counts at its first age.')} {caption}",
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
    # A survey that skips years is joined across them, or it would be a row of dashes.
    known = np.isin(years, rows["year"])
    fitted = Line(years[known], predicted[known], label=words("Predicted"), width=1.5)
    if np.isfinite(lower).any():
        return [Band(years, lower, upper, VERMILION, words("Bounds")), fitted]
    return [fitted, Points(years, observed, label=words("Observed"), radius=1.9)]


def _over_ages(view: View, rows: Table) -> list[Mark]:
    ages = rows["age"]
    return [
        Points(ages, rows["observed"], GREY, view.words("Observed"), radius=1.3),
        Line(ages, rows["predicted"], label=view.words("Predicted"), width=1.2),
    ]
