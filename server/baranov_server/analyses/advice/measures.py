"""The performance of a rule: six measures, and the year in which the stock is rebuilt."""

from typing import Any

import numpy as np

from baranov_server.model.advice_spec import Measures
from baranov_server.model.frame import LabelError
from baranov_server.sdk import Floats, Integers

COLUMNS = {"measure": str, "value": float, "low": float, "high": float, "passes": float}


def measured(
    measures: Measures, years: Integers, first: int, ssb: Floats, catch: Floats, limit: Floats
) -> list[dict[str, Any]]:
    """Arrays are replicate by year, and the rules apply from `first`. Intervals hold 80%."""
    before = max(first - 1, int(years[0]))

    def column(given: int | None, after: int) -> int:
        year = given or min(before + after, int(years[-1]))
        if not first <= year <= years[-1]:
            raise LabelError(
                f"the year {year} of a measure is outside those of the rules, {first}-{years[-1]}"
            )
        return year - int(years[0])

    def chance(name: str, holds: Any) -> dict[str, Any]:
        share = float(np.mean(holds))
        return {
            "measure": name,
            "value": share,
            "low": np.nan,
            "high": np.nan,
            "passes": share >= measures.probability,
        }

    def spread(name: str, values: Floats) -> dict[str, Any]:
        median, low, high = np.quantile(values, [0.5, 0.1, 0.9])
        return {"measure": name, "value": median, "low": low, "high": high, "passes": np.nan}

    start, milestone = first - int(years[0]), column(measures.milestone_year, 5)
    short, target = column(measures.short_term_year, 15), column(measures.target_year, 25)
    steps, taken = (
        np.abs(np.diff(catch[:, max(start - 1, 0) : target + 1])).sum(axis=1),
        catch[:, start : target + 1].sum(axis=1),
    )
    variability = spread("variability", steps / np.where(taken > 0, taken, np.inf))
    rebuilt = years[
        (np.mean(ssb > limit[:, None], axis=0) >= measures.probability) & (years >= before)
    ]
    return [
        chance("milestone", ssb[:, milestone] > ssb[:, before - years[0]]),
        chance("short-term objective", ssb[:, short] > measures.short_term_share * limit),
        chance("rebuilding target", ssb[:, target] > limit),
        spread("short-term yield", catch[:, start : milestone + 1].mean(axis=1)),
        spread("long-term yield", catch[:, start : target + 1].mean(axis=1)),
        variability | {"passes": variability["value"] <= measures.variability},
        {
            "measure": "year rebuilt",
            "value": rebuilt[0] if len(rebuilt) else np.nan,
            "low": np.nan,
            "high": np.nan,
            "passes": np.nan,
        },
    ]
