"""Measure the time that a user waits beyond the fit itself, on the stock nscod.

Nothing is pinned to a core, since a private server starts its processes side by side. A first run
of each kind warms the caches and is not counted.
"""

import argparse
import re
import statistics
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from cases import CASES
from timing import add_repeats, forget_shared_server, warm_server

import baranov
from baranov.text import aligned

COMMAND = Path(sysconfig.get_path("scripts")) / "baranov"
Run = Callable[[], float]
"""Does the work once, and returns the seconds of the fit within it."""


def command(*arguments: object) -> str:
    words = [COMMAND, *map(str, arguments)]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"`baranov {arguments[0]}` failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def show_help() -> float:
    command("--help")
    return 0


def fit_by_command(*arguments: object) -> float:
    """The fit's seconds as the command prints them, to the nearest 0.01."""
    output = command("fit", *arguments)
    return float(re.search(r"^Objective .*; ([\d.]+) s$", output, re.MULTILINE)[1])


def fit_by_client(client: baranov.Client, model: baranov.Model) -> float:
    return client.fit(model).summary.seconds


def measure(label: str, run: Run, repeats: int) -> list[str]:
    run()
    fits, beyond = [], []
    for _ in range(repeats):
        began = time.perf_counter()
        fits.append(run())
        beyond.append(time.perf_counter() - began - fits[-1])
    figures = statistics.median(fits), min(beyond), statistics.median(beyond), max(beyond)
    return [label, *(f"{seconds:.3f}" for seconds in figures)]


def measure_fits(repeats: int) -> list[list[str]]:
    case = CASES["nscod"]
    folder = case.spec.parent
    with tempfile.TemporaryDirectory() as out:
        rows = [
            measure("baranov fit", lambda: fit_by_command(folder), repeats),
            measure("baranov fit --out", lambda: fit_by_command(folder, "--out", out), repeats),
        ]
    with warm_server() as server:
        shared = {
            "baranov fit --server": lambda: fit_by_command(folder, "--server", server.address),
            "client.fit, running server": lambda: fit_by_client(server.client, case.model),
        }
        return rows + [measure(label, run, repeats) for label, run in shared.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_repeats(parser, 5)
    repeats = parser.parse_args().repeats
    forget_shared_server()
    rows = [
        ["", "Fit, median", "Beyond, least", "Beyond, median", "Beyond, most"],
        measure("baranov --help", show_help, repeats),
    ]
    reason = CASES["nscod"].absence()
    print(aligned(rows if reason else rows + measure_fits(repeats)))
    print(f"\nSeconds, over {repeats} runs.")
    if reason:
        print(f"Skipped the fits: {reason}.")


if __name__ == "__main__":
    main()
