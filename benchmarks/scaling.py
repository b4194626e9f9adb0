"""Measure how a fit's time and memory grow with years, ages and surveys, on one core.

The first three series fit a simulated stock with survival noise, whose Hessian is banded. The last
fits the northern Gulf example, whose Hessian is dense.
"""

import argparse
import functools
import sys
import tomllib
from dataclasses import dataclass, replace

from cases import CASES
from simulated_stock import simulated_stock
from timing import BaranovTiming, add_repeats, pin_to_one_core, time_baranov

import baranov
from baranov.text import aligned


@dataclass(frozen=True)
class Simulated:
    years: int = 40
    ages: int = 8
    surveys: int = 2

    def model(self) -> baranov.Model:
        return simulated_stock(self.years, self.ages, self.surveys)


@dataclass(frozen=True)
class NorthernGulf:
    years: int
    ages: int = 10
    surveys: int = 6

    def model(self) -> baranov.Model:
        file = CASES["northern-gulf"].spec
        spec = tomllib.loads(file.read_text("utf-8"))
        if self.years == 24:
            # Without what begins later: five medians of F, the bounds, and one change of area.
            spec["years"] = "1973-1996"
            blocks = spec["fishery"]["all"]["blocks"]
            blocks[:] = [block for block in blocks if not block["years"].startswith("1997")]
            for block in blocks:
                block["years"] = block["years"].removesuffix(", 2003")
            total = spec["catch"]["total"]
            total["likelihood"] = total["likelihood"]["otherwise"]
            del spec["survey"]["sentinel_trawl"]["coverage"]
        return baranov.Model(spec, data=file.parent)


BASE = Simulated()
SERIES = {
    "years": [BASE, replace(BASE, years=400)],
    "ages": [BASE, replace(BASE, ages=16), replace(BASE, ages=32)],
    "surveys": [BASE, replace(BASE, surveys=8), replace(BASE, surveys=32)],
    "dense": [NorthernGulf(24), NorthernGulf(48)],
}
HEADER = [
    *("Series", "Years", "Ages", "Surveys", "Parameters", "Random"),
    *("Seconds", "Ratio", "Growth MiB", "Ratio", "Peak MiB", "Ratio", "Converged"),
]


def figures(timing: BaranovTiming, first: BaranovTiming) -> list[str]:
    def with_ratio(value: float, base: float, digits: int) -> tuple[str, str]:
        return f"{value:.{digits}f}", f"{value / base:.1f}" if base > 0 else "-"

    return [
        str(timing.n_fixed),
        str(timing.n_random),
        *with_ratio(timing.best, first.best, 2),
        *with_ratio(timing.growth_mb, first.growth_mb, 1),
        *with_ratio(timing.peak_mb, first.peak_mb, 0),
        "yes" if timing.converged else "no",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("series", nargs="*", metavar="SERIES", help=f"of {', '.join(SERIES)} (all)")
    add_repeats(parser, 3)
    arguments = parser.parse_args()
    for name in arguments.series:
        if name not in SERIES:
            parser.error(f"there is no series {name}. Choose from {', '.join(SERIES)}")
    core = pin_to_one_core()

    @functools.cache
    def measure(size: Simulated | NorthernGulf) -> BaranovTiming:
        print(f"Fitting {size}", file=sys.stderr)
        return time_baranov(size.model(), arguments.repeats)

    rows = [HEADER]
    for name in arguments.series or SERIES:
        first = measure(SERIES[name][0])
        for size in SERIES[name]:
            shape = map(str, (size.years, size.ages, size.surveys))
            rows.append([name, *shape, *figures(measure(size), first)])
    print(aligned(rows))
    print(
        f"\nBest of {arguments.repeats}, on core {core}. Ratios are to the first row of a series."
    )
    print("Growth is the worker's peak resident memory above its idle size.")


if __name__ == "__main__":
    main()
