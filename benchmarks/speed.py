"""Fit the same models with Baranov and with lean TMB templates, in turn on one core.

Both begin from Baranov's starting values. The seconds include recording the tape and the standard
errors, but not compiling a template or starting a process. SAM is timed too if R has it.
TMB fits the slow northern Gulf case once. The table is printed as Markdown.
The exit status is 1 if a fit fails, or its objective is not within 1e-5 of Baranov's. Where TMB
ends at another optimum, it is judged by the objective that it finds from Baranov's estimates.
"""

import argparse
import os
import sys
from pathlib import Path

from cases import CASES
from peers import PeerError, has_r_package, r_setup, time_sam, time_tmb
from timing import Timing, add_repeats, pin_to_one_core, time_baranov

TOLERANCE = 1e-5
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
HEADER = [
    "Case",
    "Program",
    "Objective",
    "Difference",
    "Runs",
    "First s",
    "Best s",
    "Ratio",
    "Peak MiB",
]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)} (all)")
    add_repeats(parser, 3)
    parser.add_argument(
        "--build",
        type=Path,
        default=CACHE / "baranov" / "tmb",
        metavar="DIR",
        help="where compiled templates are kept (%(default)s)",
    )
    arguments = parser.parse_args()
    for name in arguments.cases:
        if name not in CASES:
            parser.error(f"there is no case {name}. Choose from {', '.join(CASES)}")
    return arguments


def row(case: str, program: str, timing: Timing, ours: Timing) -> list[str]:
    is_peer = timing is not ours
    return [
        case,
        program,
        f"{timing.objective:.7f}",
        f"{timing.objective - ours.objective:.0e}" if is_peer else "",
        str(len(timing.seconds)),
        f"{timing.seconds[0]:.2f}",
        f"{timing.best:.2f}",
        f"{timing.best / ours.best:.2f}" if is_peer else "",
        f"{timing.peak_mb:.0f}",
    ]


def agree(timing: Timing, ours: Timing) -> bool:
    return abs(timing.objective - ours.objective) <= TOLERANCE


def markdown(rows: list[list[str]]) -> str:
    rule = ["---"] * 2 + ["---:"] * (len(rows[0]) - 2)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (rows[0], rule, *rows[1:]))


def faults_of(timing: Timing, at_our_optimum: Timing, ours: Timing) -> list[str]:
    faults = [] if timing.converged else ["did not converge"]
    if not agree(at_our_optimum, ours):
        faults.append(f"is more than {TOLERANCE:g} from Baranov's objective")
    return faults


def main() -> int:
    arguments = parse_arguments()
    if not (has_r_package("TMB") and has_r_package("jsonlite")):
        sys.exit("This needs R, with the packages TMB and jsonlite.")
    has_sam = has_r_package("stockassessment")
    core, repeats = pin_to_one_core(), arguments.repeats
    rows, notes, faults = [HEADER], [f"{r_setup()}."], []
    for name in arguments.cases or CASES:
        case = CASES[name]
        if reason := case.absence():
            notes.append(f"Skipped {name}: {reason}.")
            continue
        print(f"Fitting {name}", file=sys.stderr)
        ours = time_baranov(case.model, repeats)
        timings, restarts = {"Baranov": ours}, {}
        try:
            tmb_repeats = 1 if case.slow_in_tmb else repeats
            timings["TMB"] = time_tmb(case.tmb_problem(), arguments.build, tmb_repeats)
            if not agree(timings["TMB"], ours):
                # Tell two optima of one objective from two different objectives.
                restarts["TMB"] = time_tmb(case.tmb_problem(ours.estimates), arguments.build, 1)
                notes.append(
                    f"{name}: Baranov ends at {ours.objective:.7f}. TMB ends at "
                    f"{timings['TMB'].objective:.7f} from the starting values, and at "
                    f"{restarts['TMB'].objective:.7f} from Baranov's estimates."
                )
            if has_sam and case.is_sam:
                timings["SAM"] = time_sam(case.spec.parent, repeats)
        except PeerError as error:
            faults.append(f"{name}: {error}.")
        for program, timing in timings.items():
            rows.append(row(name, program, timing, ours))
            found = faults_of(timing, restarts.get(program, timing), ours)
            faults += [f"{name}: {program} {fault}." for fault in found]

    if not has_sam:
        notes.append("SAM was not timed: the R package stockassessment is not installed.")
    print(markdown(rows))
    print(f"\nAll on core {core}. Ratio is the peer's best time over Baranov's.")
    print("Memory is that of Baranov's worker, or of R.", *notes, *faults, sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
