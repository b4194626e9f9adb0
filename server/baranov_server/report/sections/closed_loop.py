"""Scorecards, rebuilding years and fan charts of a closed-loop simulation."""

import math
from collections.abc import Iterator

from baranov_server.analyses.outcome import Table
from baranov_server.model.advice_spec import Measures
from baranov_server.report.chart import Figure, Mark, Panel, Rule, reaching, series_line
from baranov_server.report.view import Item, Listing, View, ribbon, slug, split, where

_CHANCES = {
    "milestone": "Milestone",
    "short-term objective": "Short-term objective",
    "rebuilding target": "Rebuilding target",
}
_SPREADS = {
    "short-term yield": "Short-term yield",
    "long-term yield": "Long-term yield",
    "variability": "Variability",
}
_SCENARIO = {"natural_mortality": "M", "recruitment": "Recruitment"}


def closed_loop(view: View) -> Iterator[Item]:
    if not view.table("mse_measures"):
        return
    measures = Measures.model_validate(view.spec["mse"].get("measures") or {})
    yield from _rebuilding(view, measures)
    yield _scorecard(view, measures)
    if refits := view.table("mse_refits"):
        headings = _SCENARIO | {"rule": "Rule", "refits": "Refits", "failed": "Failed"}
        yield view.listing("Refits in the loop", refits, headings, 3)
    yield from _comparisons(view, measures)
    yield from _fans(view)


def _scenarios(table: Table) -> Iterator[tuple[str, str, Table]]:
    for mortality, own in split(table, "natural_mortality"):
        for recruitment, rows in split(own, "recruitment"):
            yield mortality, recruitment, rows


def _rebuilding(view: View, measures: Measures) -> Iterator[Listing]:
    words, table = view.words, view.table("mse_measures", measure="year rebuilt")
    never = words("not by {}", view.table("mse_series")["year"].max())

    def whole(value: float) -> str:
        return never if math.isnan(value) else f"{value:.0f}"

    caption = words(
        "The first year in which SSB is above the limit with a probability of {} or more. "
        "It may fall again.",
        words.number(measures.probability, 2),
    )
    rules = list(dict.fromkeys(table["rule"].tolist()))
    rows = [[m, r, *map(whole, own["value"])] for m, r, own in _scenarios(table)]
    header = [*map(words, _SCENARIO.values()), *rules]
    yield Listing(words("Year of rebuilding, by rule"), header, rows, 2, caption)
    if tmin := view.table("tmin"):
        tmin["year"] = [whole(year) for year in tmin["year"]]
        headings = _SCENARIO | {"year": "Year", "tmin": "Tmin (years)"}
        yield view.listing("Rebuilding without fishing", tmin, headings, 2)


def _scorecard(view: View, measures: Measures) -> Listing:
    words = view.words

    def cell(rows: Table, measure: str) -> str:
        row = where(rows, measure=measure)
        value, passes = row["value"][0], row["passes"][0]
        if measure in _CHANCES:
            text = words.probability(value)
        else:
            text = words.fixed(value, 2) if measure == "variability" else words.number(value)
        return text + {1: " \N{CHECK MARK}", 0: " \N{BALLOT X}"}.get(passes, "")

    def year(given: int | None, after: int) -> str:
        return str(given) if given else words("year {} of the rules (or their last)", after)

    names = _CHANCES | _SPREADS
    rows = [
        [mortality, recruitment, rule, *(cell(own, measure) for measure in names)]
        for mortality, recruitment, scenario in _scenarios(view.table("mse_measures"))
        for rule, own in split(scenario, "rule")
    ]
    caption = words(
        "Milestone: the probability that SSB in {} is above that before the rules. Short-term "
        "objective: that it is above {} of the limit in {}. Rebuilding target: that it is above "
        "the limit in {}. Each passes at {}. Yields ({}) are medians of the mean catch up to the "
        "milestone and up to the target. Variability is the median of the average annual "
        "variation in catch, and passes at {} or less. Passes are judged before rounding.",
        year(measures.milestone_year, 5),
        words.number(measures.short_term_share, 2),
        year(measures.short_term_year, 15),
        year(measures.target_year, 25),
        words.number(measures.probability, 2),
        view.unit("catch"),
        words.number(measures.variability, 2),
    )
    header = [words(heading) for heading in (*_SCENARIO.values(), "Rule", *names.values())]
    return Listing(words("Scorecard"), header, rows, 3, caption)


def _comparisons(view: View, measures: Measures) -> Iterator[Figure]:
    words = view.words

    def figure(name: str, title: str, table: Table, key: str, label: str, *more: Mark) -> Figure:
        panels = []
        for mortality, recruitment, scenario in _scenarios(table):
            lines = [
                series_line(k, rows["year"], rows[key], rule)
                for k, (rule, rows) in enumerate(split(scenario, "rule"))
            ]
            heading = words("M: {}; recruitment: {}", mortality, recruitment)
            panels.append(Panel([*lines, *more], heading, from_zero=True))
        columns = 2 if len(panels) in (2, 4) else 3
        return Figure(name, title, panels, words("Year"), label, columns=columns)

    above = view.table("mse_above_limit")
    yield figure(
        "mse_above_limit",
        words("Probability that SSB is above the limit"),
        above,
        "probability",
        words("Probability"),
        Rule(y=measures.probability, label=words("Rebuilt")),
        reaching(above["year"][:1], [1]),
    )
    catch = view.table("mse_series", quantity="catch")
    yield figure("mse_catch", words("Median catch"), catch, "estimate", view.axis_label("catch"))


def _fans(view: View) -> Iterator[Figure]:
    words = view.words
    for mortality, recruitment, scenario in _scenarios(view.table("mse_series", quantity="ssb")):
        panels = [
            Panel([*ribbon(rows), *view.levels("ssb")], rule, from_zero=True)
            for rule, rows in split(scenario, "rule")
        ]
        yield Figure(
            slug(f"mse_ssb {mortality} {recruitment}"),
            words("M: {}; recruitment: {}", mortality, recruitment),
            panels,
            words("Year"),
            view.axis_label("ssb"),
            words("The median and the central 95% of the replicates."),
            columns=len(panels) if len(panels) <= 5 else 4,
            shared_y=True,
            height=170,
        )
