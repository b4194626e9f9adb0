"""How the chains mixed, and what the data added to the priors."""

from collections.abc import Iterator

import numpy as np

from baranov_server.analyses.outcome import Table
from baranov_server.report.chart import VERMILION, Band, Figure, Line, Mark, Panel, series_line
from baranov_server.report.view import Item, View, split, where

_WORST, _TRACES, _CHAINS, _POINTS = 10, 12, 6, 250


def posterior(view: View) -> Iterator[Item]:
    words, draws, mixing = view.words, view.table("draws"), view.table("mixing")
    if not (draws and mixing):
        return
    order = np.argsort(-mixing["rhat"], kind="stable")
    shown = list(dict.fromkeys([*order[:_WORST], mixing["ess"].argmin()]))
    worst = {key: column[shown] for key, column in mixing.items()}
    worst["rhat"] = [words.fixed(value, 3) for value in worst["rhat"]]
    worst |= {key: worst[key].round() for key in ("ess", "tail_ess")}
    headings = {
        "run": "Run",
        "name": "Parameter",
        "rhat": "R-hat",
        "ess": "Bulk ESS",
        "tail_ess": "Tail ESS",
    }
    caption = "The highest R-hats and the lowest bulk ESS. Aim for under 1.01 and over 400."
    yield view.listing("Mixing", worst, headings, 2, caption)
    yield from _traces(view, draws, str(worst["run"][0]), worst["name"].tolist())
    yield from _priors(view, draws, str(mixing["run"][0]))


def _of_run(view: View, draws: Table, run: str, title: str) -> tuple[Table, str]:
    """The draws of one run of an ensemble, and a title that names it."""
    if "run" not in draws:
        return draws, title
    return where(draws, run=run), view.words("{}, in the run {}", title, run)


def _traces(view: View, draws: Table, run: str, worst: list[str]) -> Iterator[Figure]:
    words = view.words
    draws, title = _of_run(view, draws, run, words("Traces"))
    last_ssb = [name for name in draws if name.startswith("ssb[")][-1:]
    parameters = view.table("parameters").get("name", np.array([])).tolist()
    wanted = [*last_ssb, *worst[:3], *(name for name in parameters if "[" not in name), *worst]
    names = [n for n in dict.fromkeys(wanted) if n in draws and np.ptp(draws[n]) > 0][:_TRACES]
    if not names:
        return
    chains = []
    for chain in np.unique(draws[".chain"])[:_CHAINS]:
        rows = np.flatnonzero(draws[".chain"] == chain)
        rows = rows[np.argsort(draws[".iteration"][rows])]
        chains.append((words("Chain {}", chain), rows[:: 1 + (len(rows) - 1) // _POINTS]))
    panels = [
        Panel(
            [
                series_line(k, draws[".iteration"][rows], draws[name][rows], label, 0.7)
                for k, (label, rows) in enumerate(chains)
            ],
            name,
        )
        for name in names
    ]
    caption = words(
        "Thinned for drawing; at most {} chains. Divergences in all chains: {}.",
        _CHAINS,
        view.result.summary.divergences,
    )
    yield Figure("traces", title, panels, words("Draw"), words("Value"), caption, columns=3)


def _priors(view: View, draws: Table, run: str) -> Iterator[Figure]:
    words, panels = view.words, []
    draws, title = _of_run(view, draws, run, words("Priors and posteriors"))
    for name, prior in split(view.table("priors"), "name"):
        values = draws.get(name, np.zeros(0))
        if not len(values := values[np.isfinite(values)]) or np.ptp(values) == 0:
            continue
        heights, edges = np.histogram(values, 30, density=True)
        steps = np.repeat(edges, 2)[1:-1]
        # A prior's long thin tail would squeeze the rest into a corner.
        seen = (prior["density"] > 0.02 * prior["density"].max()) | (
            (prior["value"] >= edges[0]) & (prior["value"] <= edges[-1])
        )
        marks: list[Mark] = [
            Band(steps, 0 * steps, np.repeat(heights, 2), label=words("Posterior")),
            Line(steps, np.repeat(heights, 2), width=1),
            Line(prior["value"][seen], prior["density"][seen], VERMILION, words("Prior"), "7 3"),
        ]
        panels.append(Panel(marks, name, from_zero=True))
    if panels:
        columns = 2 if len(panels) in (2, 4) else 3
        yield Figure(
            "priors", title, panels, words("Value"), words("Density"), "", columns, whole_x=False
        )
