"""Residuals of the observations and of the processes, as bubbles by year and age."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from baranov_server.analyses.outcome import Table
from baranov_server.report.chart import BLUE, VERMILION, Figure, Panel, Points, Rule, reaching
from baranov_server.report.view import Item, View, slug, split

_LARGEST_BUBBLE, _MOST_ROWS = 6, 24


def of_observations(view: View) -> Iterator[Item]:
    table = view.table("residuals")
    if table:
        yield _moments(view, table, "fleet", "Fleet")
    if not view.result.summary.n_random:
        caption = "Quantile residuals at the best fit."
    elif table:
        caption = "One-step-ahead residuals: standard normal if the model is right."
    else:
        caption = (
            "Residuals with the random effects at their estimates. They look better than they are."
        )
    figures = [
        _figure(view, slug(f"residuals {fleet} {sex}"), view.fleet(fleet, sex), rows, caption)
        for fleet, own in split(table or view.table("fits"), "fleet")
        for sex, rows in split(own, "sex")
        if np.isfinite(rows["residual"]).any()
    ]
    yield from sorted(figures, key=lambda figure: figure.wide)


def of_processes(view: View) -> Iterator[Item]:
    if not (table := view.table("process_residuals")):
        return
    yield _moments(view, table, "process", "Process")
    caption = "Standardised steps of one joint draw: standard normal if the model is right."
    figures = []
    for process, rows in split(table, "process"):
        states = list(dict.fromkeys(rows["state"].tolist()))
        rows["age"] = np.array([states.index(state) for state in rows["state"]], float)
        names = [state.replace("age ", "") for state in states]
        figures.append(_figure(view, slug(f"process {process}"), process, rows, caption, names))
    yield from sorted(figures, key=lambda figure: figure.wide)


def _moments(view: View, table: Table, key: str, heading: str) -> Item:
    names, own = zip(*split(table, key), strict=True)
    values = [rows["residual"][np.isfinite(rows["residual"])] for rows in own]
    columns = {
        key: names,
        "count": [len(one) for one in values],
        "mean": [view.words.fixed(one.mean() if len(one) else np.nan, 2) for one in values],
        "sd": [view.words.fixed(one.std() if len(one) else np.nan, 2) for one in values],
    }
    headings = {key: heading, "count": "Residuals", "mean": "Mean", "sd": "SD"}
    return view.listing("", columns, headings)


def _figure(
    view: View, name: str, title: str, rows: Table, caption: str, names: list[str] | None = None
) -> Figure:
    """`names` are those of the rows of bubbles, where they are not simply ages."""
    words, years, ages, values = view.words, rows["year"], rows["age"], rows["residual"]
    if np.isnan(ages).any() or np.ptp(ages) == 0:
        marks = (Rule(y=0), reaching(years[[0, 0]], [-2, 2]), Points(years, values, BLUE, "", 2.6))
        label = words("Residual (SD)")
        return Figure(name, title, [Panel(marks)], words("Year"), label, words(caption))
    across, upward, labels = years, ages, ("Year", "Age")
    if not names and len(np.unique(ages)) > max(_MOST_ROWS, len(np.unique(years))):
        # A long-lived stock has many ages and few samples: a row for each year that has one.
        sampled, upward = np.unique(years, return_inverse=True)
        across, names, labels = ages, list(map(str, sampled)), ("Age", "Year")
    span, depth = np.ptp(across) + 1, np.ptp(upward) + 1
    wide = bool(span > 36)
    height = float(np.clip(20 * depth + 50, 90 if wide else 250, 400 if wide else 250))
    cell = min((860 if wide else 390) / span, (height - 40) / depth, 20)
    radii: Any = 0.36 * max(cell, 5) * np.sqrt(np.minimum(np.abs(values), _LARGEST_BUBBLE))
    up, down = values > 0, values <= 0
    bubbles = [
        reaching(*([axis.min() - 0.4, axis.max() + 0.4] for axis in (across, upward))),
        Points(across[up], upward[up], BLUE, words("Above the prediction"), radii[up]),
        Points(
            across[down], upward[down], VERMILION, words("Below the prediction"), radii[down], True
        ),
    ]
    ticks = np.unique(upward)
    y_names = {k: names[int(k)] if names else f"{k:.0f}" for k in ticks[:: 1 + len(ticks) // 16]}
    largest = words.fixed(np.nanmax(np.abs(values)), 1)
    area = words("Area shows size, up to {}; the largest is {}.", _LARGEST_BUBBLE, largest)
    return Figure(
        name,
        title,
        [Panel(bubbles, y_names=y_names)],
        words(labels[0]),
        words(labels[1]),
        f"{words(caption)} {area}",
        wide=wide,
        height=height,
    )
