"""The parameters, the data used, and where the result came from."""

from collections.abc import Iterator

from baranov_server.report.view import (
    ASSUMED_RECRUITS,
    HEADLINES,
    LIMIT_HEADINGS,
    Item,
    Listing,
    View,
    without_empty_limits,
)


def headlines(view: View) -> Iterator[Item]:
    words, rows = view.words, []
    for quantity in HEADLINES:
        if series := view.table("series", quantity=quantity):
            series = without_empty_limits(series)
            figures = [words.number(series[key][-1]) for key in ("estimate", "low", "high")]
            rows.append(
                [
                    f"{view.name(quantity)} ({view.unit(quantity)})",
                    str(series["year"][-1]),
                    *figures,
                ]
            )
    header = ["", *map(words, ("Year", *LIMIT_HEADINGS.values()))]
    caption = words("Estimates are posterior medians.") if view.sampled else ""
    if view.last_recruits_assumed:
        caption += f" {words(ASSUMED_RECRUITS)}"
    yield Listing("", header, rows, caption=caption + view.caveat)


def parameters(view: View) -> Iterator[Item]:
    words = view.words
    if table := view.table("parameters"):
        headings = {"name": "Parameter", "status": "Status", **LIMIT_HEADINGS}
        yield view.listing(
            "", table | {"status": [words.stored(s) for s in table["status"]]}, headings, 2
        )
    if table := view.table("likelihood"):
        terms = zip(table["component"], table["objective"], strict=True)
        rows = [[name, words.fixed(value, 3)] for name, value in terms]
        yield Listing(
            words("The objective, by component"), [words("Component"), words("Objective")], rows
        )
    if table := view.table("curve_parameters"):
        headings = {"run": "Run", "name": "Parameter", **LIMIT_HEADINGS}
        yield view.listing("Curves fitted to the estimates", table, headings, 2)


def data(view: View) -> Iterator[Item]:
    words = view.words
    if table := view.table("data"):
        keys = (
            "fleet",
            "table",
            "years",
            "ages",
            "supplied",
            "used",
            "pooled",
            "outside",
            "dropped",
        )
        caption = (
            "Pooled: added into a plus group. Outside: in years or at ages that are not fitted."
        )
        yield view.listing("", table, {key: key.capitalize() for key in keys}, 4, caption)
        notes = [
            [fleet, words.stored(treatment), cells.replace(" age ", f" {words('age')} ")]
            for fleet, text in zip(table["fleet"], table["notes"], strict=True)
            for treatment, _, cells in (note.partition(": ") for note in text.split("; ") if note)
        ]
        if notes:
            header = [words("Fleet"), words("Treatment"), words("Observations")]
            yield Listing(words("Observations left out or altered"), header, notes, 3)


def provenance(view: View) -> Iterator[Item]:
    words, summary, origin = view.words, view.result.summary, view.result.provenance
    rows = [
        [words("Objective"), words.fixed(summary.objective, 5)],
        [words("Largest gradient"), words.number(summary.max_gradient, 2)],
        [words("Parameters"), words.number(summary.n_fixed)],
        [words("Random effects"), words.number(summary.n_random)],
        [words("Observations"), words.number(summary.n_observations)],
        [words("Seconds"), words.fixed(summary.seconds, 2)],
        [words("Random seed"), str(origin.seed)],
        [
            words("Software"),
            ", ".join(f"{package.name} {package.version}" for package in origin.packages),
        ],
        [words("SHA-256 of the data"), origin.data_digest],
    ]
    yield Listing("", [], rows, 2)
