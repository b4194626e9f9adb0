"""The future under each option, and the decision tables."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from baranov_server.report.chart import GREY, INK, Figure, Mark, Panel, series_line
from baranov_server.report.view import Item, Listing, View, ribbon, since, split

_YEARS_BEFORE, _MOST_YEARS = 15, 12


def projections(view: View) -> Iterator[Item]:
    yield from _decisions(view)
    yield from _shortfalls(view)
    if view.table("projection"):
        yield from (_medians(view, quantity) for quantity in ("ssb", "catch"))
        yield from (_fans(view, quantity) for quantity in ("ssb", "fbar", "catch", "recruitment"))


def _option(view: View, name: str) -> str:
    """The options of a sweep are named by key and value. Any other keeps the user's name."""
    kind, _, amount = name.partition(" ")
    if name in view.spec.get("projection", {}).get("options", {}):
        return name
    words = view.words
    if amount.replace(".", "", 1).isdigit() and words.language == "fr":
        amount = amount.replace(".", ",")
    labels = {
        "catch": f"{view.name('catch')} {amount}",
        "f": f"{view.symbol('fbar')} = {amount}",
        "f_multiple": f"{view.symbol('fbar')} \N{MULTIPLICATION SIGN} {amount}",
        "harvest_rate": f"{view.name('harvest_rate')} {amount}",
    }
    return labels.get(kind, name)


def _decisions(view: View) -> Iterator[Listing]:
    words = view.words
    for event, table in split(view.table("decision"), "event"):
        every = np.unique(table["year"])
        years = np.unique([*every[:: 1 + (len(every) - 1) // _MOST_YEARS], every[-1]])
        rows = [
            [
                _option(view, option),
                *map(words.probability, own["probability"][np.isin(own["year"], years)]),
            ]
            for option, own in split(table, "option")
        ]
        header = [words("Option"), *map(str, years)]
        yield Listing(words("Probability that {}", event), header, rows)


def _shortfalls(view: View) -> Iterator[Listing]:
    table = view.table("catches")
    worst = [
        (rows, rows["share_short"].argmax())
        for _, rows in split(table, "option")
        if rows["share_short"].any()
    ]
    if not worst:
        return
    table = {key: [rows[key][k] for rows, k in worst] for key in table}
    table["option"] = [_option(view, name) for name in table["option"]]
    table["share_short"] = [view.words.percent(share) for share in table["share_short"]]
    headings = {
        "option": "Option",
        "year": "Year",
        "asked": "Mean catch asked",
        "achieved": "Mean catch taken",
        "share_short": "Draws that fell short",
    }
    yield view.listing(
        "Catches that could not be taken", table, headings, 1, "In each option's worst year."
    )


def _medians(view: View, quantity: str) -> Figure:
    words, options = view.words, split(view.table("projection", quantity=quantity), "option")
    marks: list[Mark] = [
        series_line(k, rows["year"], rows["estimate"], _option(view, option))
        for k, (option, rows) in enumerate(options)
    ]
    # In black, since the options have the colours.
    marks += [replace(level, colour=INK) for level in view.levels(quantity)]
    return Figure(
        f"projection_medians_{quantity}",
        view.name(quantity),
        [Panel(marks, from_zero=True)],
        words("Year"),
        view.axis_label(quantity),
        words("Medians under each option."),
    )


def _fans(view: View, quantity: str) -> Figure:
    words, table = view.words, view.table("projection", quantity=quantity)
    series = view.table("series", quantity=quantity)
    past = series and since(series, table["year"].min() - _YEARS_BEFORE)
    panels = [
        Panel(
            [
                *ribbon(past, GREY, words("Estimated")),
                *ribbon(rows, label=words("Projected median")),
                *view.levels(quantity),
            ],
            _option(view, option),
            from_zero=True,
        )
        for option, rows in split(table, "option")
    ]
    return Figure(
        f"projection_{quantity}",
        view.name(quantity),
        panels,
        words("Year"),
        view.axis_label(quantity),
        words("Bands are 95% limits."),
        columns=len(panels) if len(panels) <= 5 else 4,
        shared_y=True,
        height=200,
    )
