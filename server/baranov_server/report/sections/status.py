"""Reference points, and where the stock stands against them."""

from collections.abc import Iterator

import numpy as np

from baranov_server.report.chart import (
    BLUE,
    GREEN,
    GREY,
    INK,
    VERMILION,
    Figure,
    Line,
    Mark,
    Panel,
    Points,
    Rule,
    reaching,
)
from baranov_server.report.view import LIMIT_HEADINGS, Item, View, ribbon, without_empty_limits

_STATES = {
    "critical": "In the critical zone",
    "cautious": "In the cautious zone",
    "healthy": "In the healthy zone",
    "above the removal reference": "Above the removal reference",
    "critical after a year without catch": "In the critical zone after a year without catch",
    "rebuilding plan triggered": "Rebuilding plan triggered",
}


def status(view: View) -> Iterator[Item]:
    words = view.words
    if points := view.table("reference_points"):
        points["quantity"] = [view.axis_label(quantity) for quantity in points["quantity"]]
        headings = {"name": "Reference point", "quantity": "Quantity", **LIMIT_HEADINGS}
        yield view.listing("", without_empty_limits(points), headings, 2)
    if zones := view.table("status"):
        zones["probability"] = [
            words("yes" if p else "no") if state.endswith("triggered") else words.probability(p)
            for state, p in zip(zones["state"], zones["probability"], strict=True)
        ]
        zones["state"] = [words(_STATES.get(state, state)) for state in zones["state"]]
        caption = (
            "A plan is triggered by over 50% probability of being at or below the limit, "
            "now or after a year without catch."
        )
        headings = {"state": "Status", "year": "Year", "probability": "Probability"}
        yield view.listing("", zones, headings, 1, caption)
    yield from _ratios(view)
    yield from _phase_plot(view)


def _ratios(view: View) -> Iterator[Figure]:
    words = view.words
    for quantity, role in (("ssb", "limit"), ("ssb", "upper"), ("fbar", "removal")):
        rows, level = view.table("relative_status", ratio=f"{quantity}/{role}"), view.level(role)
        if rows and level:
            yield Figure(
                f"status_{role}",
                words("{} relative to {}", view.symbol(quantity), level[0]),
                [Panel([*ribbon(rows), Rule(y=1, colour=INK)], from_zero=True)],
                words("Year"),
                f"{view.symbol(quantity)} / {level[0]}",
                words("The 95% limits include the uncertainty of the reference point."),
            )


def _phase_plot(view: View) -> Iterator[Figure]:
    words, limit, removal = view.words, view.level("limit"), view.level("removal")
    across = view.table("relative_status", ratio="ssb/limit")
    up = (
        view.table("relative_status", ratio="fbar/removal")
        if removal
        else view.table("series", quantity="fbar")
    )
    if not (limit and across and up):
        return
    years, i, j = np.intersect1d(across["year"], up["year"], return_indices=True)
    if not len(years):
        return
    x, y = across["estimate"][i], up["estimate"][j]
    marks: list[Mark] = [
        reaching([0], [0]),
        Rule(x=1, colour=VERMILION, label=words("Limit: {}", limit[0]), dash="7 3"),
    ]
    if upper := view.level("upper"):
        label = words("Upper reference: {}", upper[0])
        marks.append(Rule(x=upper[1] / limit[1], colour=GREEN, label=label, dash="2 2"))
    if removal:
        marks.append(Rule(y=1, colour=GREY, label=words("Removal reference: {}", removal[0])))
    wide, tall = ([rows["low"][k[-1]], rows["high"][k[-1]]] for rows, k in ((across, i), (up, j)))
    texts = [str(year) if year in (years[0], years[-1]) else "" for year in years]
    marks += [
        Line(x, y, GREY, width=0.7),
        Points(x, y, BLUE, radius=2.4),
        Line(wide, y[[-1, -1]], INK, width=1.3, runs_off=True),
        Line(x[[-1, -1]], tall, INK, width=1.3, runs_off=True),
        reaching([min(wide[1], 2 * x.max())], [min(tall[1], 2 * y.max())]),
        Points(x, y, INK, radius=[4 if text else 0 for text in texts], texts=texts),
    ]
    yield Figure(
        "phase_plot",
        words("Phase plot"),
        [Panel(marks, from_zero=True)],
        f"{view.symbol('ssb')} / {limit[0]}",
        f"{view.symbol('fbar')} / {removal[0]}" if removal else view.axis_label("fbar"),
        words("The cross is the 95% limits in {}, the last year that has both.", years[-1])
        + view.caveat,
        whole_x=False,
    )
