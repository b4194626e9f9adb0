"""How well the model recovers a known truth, and predicts data that it has not seen."""

from collections.abc import Iterator

from baranov_server.report.chart import (
    BLUE,
    VERMILION,
    Band,
    Figure,
    Line,
    Panel,
    Points,
    Rule,
    reaching,
)
from baranov_server.report.view import Item, View, split, where

_DRAWN = ("ssb", "fbar", "recruitment", "mbar")


def self_test(view: View) -> Iterator[Item]:
    words, summary = view.words, view.table("self_test_summary")
    if not summary:
        return
    shares = {
        "bias": "Median error",
        "bias_low": "2.5th percentile",
        "bias_high": "97.5th percentile",
        "coverage": "Coverage",
    }
    summary |= {key: [words.percent(share) for share in summary[key]] for key in shares}
    summary["quantity"] = [view.name(quantity) for quantity in summary["quantity"]]
    headings = {"quantity": "Quantity", "replicates": "Replicates", **shares}
    caption = "Over all years. Coverage is how often the 95% limits held the truth."
    yield view.listing("", summary, headings, 1, caption)
    panels = [
        Panel(
            [
                Band(rows["year"], 100 * rows["bias_low"], 100 * rows["bias_high"]),
                Rule(y=0),
                Line(rows["year"], 100 * rows["bias"]),
                reaching(
                    rows["year"][[0, 0]],
                    [100 * rows["bias_low"].min(), 100 * rows["bias_high"].max()],
                ),
            ],
            view.name(quantity),
        )
        for quantity in _DRAWN
        if (rows := view.table("self_test", quantity=quantity))
    ]
    if panels:
        yield Figure(
            "self_test",
            words("Self-test"),
            panels,
            words("Year"),
            words("Relative error (%)"),
            words("Estimate against truth: the median and the central 95% of the replicates."),
            columns=3 if len(panels) == 3 else 2,
        )


def hindcast(view: View) -> Iterator[Item]:
    words, scores = view.words, view.table("mase")
    if not scores:
        return
    headings = {"fleet": "Fleet", "predictions": "Predictions", "mase": "MASE"}
    caption = "Below 1, the model beats the naive forecast, which repeats the last observation."
    yield view.listing("", scores, headings, 1, caption)
    panels = []
    for fleet, rows in split(view.table("hindcast"), "fleet"):
        years, observed = rows["year"], rows["observed"]
        marks = (
            Rule(y=0),
            reaching([years.min() - 0.5, years.max() + 0.5], [0, 0]),
            Points(years - 0.1, rows["predicted"] - observed, BLUE, words("Model"), 3),
            Points(years + 0.1, rows["naive"] - observed, VERMILION, words("Naive"), 3, True),
        )
        mase = words.fixed(where(scores, fleet=fleet)["mase"][0], 2)
        panels.append(Panel(marks, f"{fleet} ({words('MASE')} {mase})"))
    yield Figure(
        "hindcast",
        words("Errors in predicting a withheld year"),
        panels,
        words("Year"),
        words("Predicted less observed"),
        words("On the scale that is fitted, usually the log. Each age has its own point."),
        columns=2 if len(panels) in (2, 4) else 3,
    )
