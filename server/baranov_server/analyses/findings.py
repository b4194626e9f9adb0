"""The main findings beyond the fit, as short tables of text that every client shows as they are."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from baranov_server.analyses.outcome import Outcome, Table

_MOST_ROWS = 50
# For a table of the result: a title, and the columns to show.
_SHOWN = {
    "mase": ("Hindcast skill; below 1 beats the naive forecast", ("fleet", "predictions", "mase")),
    "self_test_summary": ("Self-test", ("quantity", "replicates", "bias", "coverage")),
    "comparison": ("Runs", ("run", "objective", "n_fixed", "delta_aic", "note")),
    "reference_points": ("Reference points", ("name", "estimate", "low", "high")),
    "status": ("Status", ("state", "year", "probability")),
    "tmin": ("Rebuilding without fishing", ("natural_mortality", "recruitment", "year", "tmin")),
    "mse_refits": (
        "Refits in the loop",
        ("natural_mortality", "recruitment", "rule", "refits", "failed"),
    ),
}


def findings(outcome: Outcome) -> list[str]:
    return [
        _text(title, table) for title, table in _tables(outcome) if len(next(iter(table.values())))
    ]


def _tables(outcome: Outcome) -> Iterator[tuple[str, Table]]:
    tables = outcome.tables
    if rho := outcome.summary.mohns_rho:
        yield "Mohn's rho", {"quantity": list(rho), "rho": list(rho.values())}
    if residuals := tables.get("residuals"):
        fleets = list(dict.fromkeys(residuals["fleet"][np.isfinite(residuals["residual"])]))
        own = [residuals["residual"][residuals["fleet"] == fleet] for fleet in fleets]
        yield (
            "One-step-ahead residuals",
            {"fleet": fleets, "mean": list(map(np.nanmean, own)), "sd": list(map(np.nanstd, own))},
        )
    if refits := tables.get("refits"):
        kinds = list(dict.fromkeys(refits["analysis"]))
        states = [refits["state"][refits["analysis"] == kind] for kind in kinds]
        yield (
            "Refits",
            {
                "analysis": kinds,
                "run": list(map(len, states)),
                "converged": [int(np.sum(s == "converged")) for s in states],
            },
        )
    if profile := tables.get("profile"):
        total = profile["component"] == "total"
        yield (
            f"Profile of {next(iter(profile['parameter']), '')}",
            {key: profile[key][total] for key in ("value", "objective")},
        )
    for name, (title, columns) in _SHOWN.items():
        if name in tables:
            yield title, {key: tables[name][key] for key in columns}
    if (decision := tables.get("decision")) and len(decision["year"]):
        last = decision["year"] == decision["year"].max()
        yield (
            f"Probabilities in {decision['year'].max()}",
            pivot({k: v[last] for k, v in decision.items()}, ["option"], "event", "probability"),
        )
    if measures := tables.get("mse_measures"):
        rebuilt = {
            key: column[measures["measure"] == "year rebuilt"] for key, column in measures.items()
        }
        yield (
            "Year rebuilt, by scenario of M",
            pivot(rebuilt, ["rule", "recruitment"], "natural_mortality", "value"),
        )


def pivot(table: Table, keys: Sequence[str], across: str, value: str) -> Table:
    """A row for each combination of `keys`, and a column for each value of `across`."""
    labels = list(zip(*(table[key].tolist() for key in keys), strict=True))
    cells = dict(
        zip(zip(labels, table[across].tolist(), strict=True), table[value].tolist(), strict=True)
    )
    rows = list(dict.fromkeys(labels))
    wide: Table = {key: [row[k] for row in rows] for k, key in enumerate(keys)}
    for column in dict.fromkeys(table[across].tolist()):
        wide[f"{column} " if column in keys else str(column)] = [
            cells.get((row, column), math.nan) for row in rows
        ]
    return wide


def _cell(name: str, value: Any) -> str:
    if isinstance(value, str):
        return "".join(c if c.isprintable() else " " for c in value)
    if math.isnan(value):
        return "-"
    if value % 1 == 0 and abs(value) < 10_000:
        return f"{value:.0f}"
    if name in ("objective", "delta_aic"):
        return f"{value:.2f}"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 12):.3g}"


def _text(title: str, table: Table) -> str:
    columns, count = [], len(next(iter(table.values())))
    for name, values in table.items():
        cells = [_cell(name, name), *(_cell(name, value) for value in values[:_MOST_ROWS])]
        align = str.ljust if isinstance(values[0], str) else str.rjust
        columns.append([align(cell, max(map(len, cells))) for cell in cells])
    lines = ["  " + "  ".join(row).rstrip() for row in zip(*columns, strict=True)]
    return "\n".join([title, *lines, *[f"  and {count - _MOST_ROWS} more"] * (count > _MOST_ROWS)])
