"""The jitter and the likelihood profile: is the optimum the best, and which data put it there?"""

import re
from collections.abc import Iterator

import numpy as np

from baranov_server.fitting.rows import Table, split, where
from baranov_server.report.chart import (
    BLUE,
    GREY,
    INK,
    Figure,
    Line,
    Mark,
    Panel,
    Points,
    Rule,
    reaching,
    series_line,
)
from baranov_server.report.items import (
    Item,
)
from baranov_server.report.view import View
from baranov_server.sdk import Floats

_HALF_CHI_SQUARE_95 = 1.92
_FLAT = 0.01


def jitter(view: View) -> Iterator[Item]:
    words, table = view.words, view.table("jitter")
    if not table:
        return
    marks = (
        Rule(y=0, label=words("Base run")),
        reaching([0.5, table["run"].max() + 0.5], [-1, 1]),  # or rounding would look like scatter
        Points(table["run"], table["difference"], BLUE, radius=3.5),
    )
    yield Figure(
        "jitter",
        words("Jittered starts"),
        [Panel(marks)],
        words("Run"),
        words("Objective less the base run's"),
        words(
            "A point below zero is a better fit. The largest change in any year's SSB is {}.",
            words.percent(table["ssb_change"].max()),
        ),
    )


def profile(view: View) -> Iterator[Item]:
    words, table = view.words, view.table("profile")
    if not table:
        return
    name, total = str(table["parameter"][0]), where(table, component="total")
    # The grid may miss the optimum, and the 95% line is measured from there.
    best = min(total["objective"].min(), view.result.summary.objective)
    rise = total["objective"] - best
    marks: list[Mark] = [
        Line(total["value"], rise, INK, label=words("Total"), width=3),
        Points(total["value"], rise, radius=3.5),
        *(
            series_line(k, total["value"], objective - objective.min(), component)
            for k, (component, objective) in enumerate(_components(table).items())
        ),
        Rule(y=_HALF_CHI_SQUARE_95, label=words("95% limit of the total")),
    ]
    if fitted := view.table("parameters", name=name):
        marks.append(Rule(x=fitted["estimate"][0], colour=GREY, label=words("Estimate"), dash=""))
    yield Figure(
        "profile",
        words("Profile of {}", name),
        [Panel(marks, from_zero=True)],
        name,
        words("Rise in the objective"),
        words("Each component is measured from its own lowest value. Flat ones are left out."),
        wide=True,
        whole_x=False,
        height=320,
    )


def _components(profile: Table) -> dict[str, Floats]:
    """The objective of each that is not flat. Those that differ only in a subscript are summed."""
    sums: dict[str, Floats] = {}
    for component, rows in split(profile, "component"):
        family = re.sub(r"\[.*\]", "", component)
        sums[family] = sums.get(family, 0) + rows["objective"]
    return {name: own for name, own in sums.items() if name != "total" and np.ptp(own) > _FLAT}
