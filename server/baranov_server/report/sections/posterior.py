"""How the chains mixed, and what the data added to the priors."""

import math
from collections.abc import Iterator

import numpy as np

from baranov_server.fitting.rows import Table, split
from baranov_server.report.chart import (
    DASHED,
    VERMILION,
    Band,
    Figure,
    Line,
    Mark,
    Panel,
    series_line,
)
from baranov_server.report.items import (
    Item,
    sentences,
)
from baranov_server.report.view import View
from baranov_server.sdk import Floats

_MOST_MIXING_ROWS, _MOST_TRACES, _MOST_CHAINS, _MOST_POINTS = 10, 12, 6, 250
_MOST_OF_A_FAMILY = 3
_MIXING = {
    "run": "Run",
    "name": "Parameter",
    "rhat": "R-hat",
    "ess": "Bulk ESS",
    "tail_ess": "Tail ESS",
}


def posterior(view: View) -> Iterator[Item]:
    mixing = view.table("mixing")
    if not (view.sampled and mixing):
        return
    by_rhat = np.argsort(-mixing["rhat"], kind="stable")
    shown = list(dict.fromkeys([*by_rhat[:_MOST_MIXING_ROWS], mixing["ess"].argmin()]))
    worst = {key: column[shown] for key, column in mixing.items()}
    worst["rhat"] = [view.words.fixed(value, 3) for value in worst["rhat"]]
    worst |= {key: worst[key].round() for key in ("ess", "tail_ess")}
    caption = "The highest R-hats and the lowest bulk ESS. Aim for under 1.01 and over 400."
    yield view.listing(worst, _MIXING, title="Mixing", caption=caption, text_columns=2)
    yield from _traces(view, str(worst["run"][0]), worst["name"].tolist())
    yield from _priors(view, str(mixing["run"][0]))


def _draws_of(view: View, run: str, title: str) -> tuple[Table, str]:
    """The draws of one run, and a title that names it if there are others."""
    if not view.ensemble:
        return view.table("draws"), title
    return view.table("draws", run=run), view.words("{}, in the run {}", title, run)


def _traces(view: View, run: str, worst: list[str]) -> Iterator[Figure]:
    words = view.words
    draws, title = _draws_of(view, run, words("Traces"))
    last_ssb = [name for name in draws if name.startswith("ssb[")][-1:]
    scalars = [name for name in view.table("parameters").get("name", ()) if "[" not in name]
    wanted = dict.fromkeys([*last_ssb, *worst[:3], *scalars, *worst])
    names = [name for name in wanted if name in draws and np.ptp(draws[name]) > 0]
    if not names:
        return
    chains = {chain: _thinned(rows) for chain, rows in split(draws, ".chain")}
    panels = []
    for name in names[:_MOST_TRACES]:
        lines = [
            series_line(k, rows[".iteration"], rows[name], words("Chain {}", chain), width=0.7)
            for k, (chain, rows) in enumerate(sorted(chains.items())[:_MOST_CHAINS])
        ]
        panels.append(Panel(lines, name))
    caption = words(
        "Thinned for drawing; at most {} chains. Divergences in all chains: {}.",
        _MOST_CHAINS,
        view.result.summary.divergences,
    )
    yield Figure("traces", title, panels, words("Draw"), words("Value"), caption)


def _thinned(chain: Table) -> Table:
    order = np.argsort(chain[".iteration"])
    kept = order[:: math.ceil(len(order) / _MOST_POINTS)]
    return {name: column[kept] for name, column in chain.items()}


def _priors(view: View, run: str) -> Iterator[Figure]:
    words = view.words
    draws, title = _draws_of(view, run, words("Priors and posteriors"))
    families: dict[str, list[Panel]] = {}
    for name, prior in split(view.table("priors"), "name"):
        values = draws.get(name, np.zeros(0))
        if len(values := values[np.isfinite(values)]) and np.ptp(values) > 0:
            panel = Panel(_densities(view, prior, values), name, from_zero=True)
            families.setdefault(name.partition("[")[0], []).append(panel)
    # A prior on each year's F would otherwise bury the few that a review asks about.
    panels, notes = [], []
    for family, own in sorted(families.items(), key=lambda pair: len(pair[1]) > 1):
        if len(own) > _MOST_OF_A_FAMILY:
            note = "Of the {} values of {}, the first, the middle and the last are shown."
            notes.append(words(note, len(own), family))
            own = [own[0], own[len(own) // 2], own[-1]]
        panels += own
    if panels:
        labels = words("Value"), words("Density")
        yield Figure("priors", title, panels, *labels, sentences(*notes), whole_x=False)


def _densities(view: View, prior: Table, draws: Floats) -> list[Mark]:
    words, grid, density = view.words, prior["value"], prior["density"]
    heights, edges = np.histogram(draws, 30, density=True)
    x, y = np.repeat(edges, 2)[1:-1], np.repeat(heights, 2)
    # A prior's long thin tail would squeeze the rest into a corner.
    seen = (density > 0.02 * density.max()) | ((grid >= edges[0]) & (grid <= edges[-1]))
    return [
        Band(x, np.zeros_like(y), y, label=words("Posterior")),
        Line(x, y, width=1),
        Line(grid[seen], density[seen], VERMILION, label=words("Prior"), dash=DASHED),
    ]
