"""The stock's history in other fits, drawn over that of the base run."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from baranov_server.analyses.outcome import Table
from baranov_server.report.chart import GREY, INK, Figure, Mark, Panel, Points, series_line
from baranov_server.report.view import Item, View, ribbon, since, split, where

_ANALYSES = {
    "retro": "Retrospective",
    "leave_out": "Leaving out a survey",
    "jitter": "Jittered starts",
    "profile": "Likelihood profile",
    "self_test": "Self-test",
    "hindcast": "Hindcast",
    "sensitivity": "Sensitivity",
}
_YEARS_BEFORE_PEELS = 15


def retrospective(view: View) -> Iterator[Item]:
    words, table = view.words, view.table("retro")
    if not table:
        return
    first = view.table("series")["year"].max() - table["peel"].max() - _YEARS_BEFORE_PEELS
    for quantity, figure in _overlays(view, "retro", "peel", lambda peel: f"-{peel}", first):
        if terms := view.table("mohns_rho", quantity=quantity):
            rho = words.fixed(view.result.summary.mohns_rho[quantity], 3)
            ends = Points(terms["year"], terms["peeled"], radius=2.6)
            yield replace(
                figure,
                panels=[replace(figure.panels[0], marks=[*figure.panels[0].marks, ends])],
                title=words("{}: Mohn's rho {}", view.symbol(quantity), rho),
                caption=words(
                    "Lines are named by the years removed. Rho is the mean of (peel - full) / full "
                    "at the dots; peels counted: {}. The band is the full fit's 95% limits.",
                    len(terms["peel"]),
                ),
            )


def leave_out(view: View) -> Iterator[Item]:
    def label(survey: str) -> str:
        return view.words("Without {}", survey.removeprefix("survey."))

    yield from (figure for _, figure in _overlays(view, "leave_out", "without", label))


def sensitivity(view: View) -> Iterator[Item]:
    words = view.words
    if table := view.table("comparison"):
        scores = ("objective", "aic", "delta_aic")
        table |= {key: [words.fixed(value, 2) for value in table[key]] for key in scores}
        table["note"] = [words.stored(note) for note in table["note"]]
        headings = {
            "run": "Run",
            "note": "Note",
            "objective": "Objective",
            "n_fixed": "Parameters",
            "aic": "AIC",
            "delta_aic": "Above the best AIC",
        }
        caption = "AIC is given only for converged runs with the base run's data and no priors."
        yield view.listing("", table, headings, 2, caption)
    yield from (figure for _, figure in _overlays(view, "sensitivity", "run", str))


def _overlays(
    view: View, name: str, key: str, label: Callable[[Any], str], first_year: int = 0
) -> Iterator[tuple[str, Figure]]:
    words = view.words
    for quantity in ("ssb", "fbar", "recruitment", "mbar"):
        base, others = view.table("series", quantity=quantity), view.table(name, quantity=quantity)
        if not (base and others) or (quantity == "mbar" and _given_alike(base, others)):
            continue
        band, line = ribbon(since(base, first_year), GREY) or ribbon(base, GREY)
        marks: list[Mark] = [band, replace(line, colour=INK, label=words("Base run"))]
        for k, (run, rows) in enumerate(split(others, key)):
            if shown := since(rows, first_year):
                marks.append(series_line(k, shown["year"], shown["estimate"], label(run)))
        yield (
            quantity,
            Figure(
                f"{name}_{quantity}",
                view.name(quantity),
                [Panel(marks, from_zero=True)],
                words("Year"),
                view.axis_label(quantity),
                words("The band is the base run's 95% limits."),
            ),
        )


def _given_alike(base: Table, others: Table) -> bool:
    """Whether every run has the same values, as where M is an input."""
    own = np.interp(others["year"], base["year"], base["estimate"])
    return bool(np.allclose(own, others["estimate"]))


def account(view: View) -> Iterator[Item]:
    words, table = view.words, view.table("refits")
    if not table:
        return
    table["analysis"] = np.array([words(_ANALYSES.get(name, name)) for name in table["analysis"]])
    names, own = zip(*split(table, "analysis"), strict=True)
    counts = {
        state: [len(where(rows, state=state).get("run", ())) for rows in own]
        for state in ("converged", "not converged", "failed")
    }
    headings = {
        "analysis": "Analysis",
        "converged": "Converged",
        "not converged": "Not converged",
        "failed": "Failed",
    }
    caption = "Only converged refits enter the figures and their statistics."
    yield view.listing("", {"analysis": names, **counts}, headings, 1, caption)
    if (noted := (table["state"] != "converged") | (table["note"] != "")).any():
        rows = {key: column[noted] for key, column in table.items()}
        rows |= {key: [words.stored(text) for text in rows[key]] for key in ("state", "note")}
        headings = {"analysis": "Analysis", "run": "Run", "state": "Status", "note": "Note"}
        yield view.listing("Refits that failed or gave a warning", rows, headings, 4)
