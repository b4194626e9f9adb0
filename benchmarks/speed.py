"""Fit the same models with Baranov and with lean TMB templates, in turn on one core.

Both begin from Baranov's starting values. The seconds include recording the tape and the standard
errors, but not compiling a template or starting a process. SAM is timed too if R has it.
TMB's repeats stop once they have taken two minutes.
The exit status is 1 if a fit fails, or its objective is not within 1e-5 of Baranov's.
"""

import argparse
import os
import sys
from pathlib import Path

from cases import CASES, Case
from peers import PeerError, has_r_package, r_setup, time_sam, time_tmb
from timing import BaranovTiming, Timing, add_repeats, pin_to_one_core, time_baranov

from baranov.result import aligned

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


def diagnosis(case: Case, ours: BaranovTiming, build: Path) -> str:
    """Tell two optima of one objective from two different objectives."""
    restarted = time_tmb(case.tmb_problem(ours.estimates), build, 1)
    cause = (
        "the two searches end at different local optima of one objective"
        if agree(restarted, ours)
        else "the models differ, or Baranov stopped short"
    )
    return f"from Baranov's estimates TMB ends at {restarted.objective:.7f}, so {cause}"


def faults_of(timing: Timing, ours: Timing) -> list[str]:
    faults = [] if timing.converged else ["did not converge"]
    if not agree(timing, ours):
        faults.append(f"is more than {TOLERANCE:g} from Baranov's objective")
    return faults


def main() -> int:
    arguments = parse_arguments()
    if not (has_r_package("TMB") and has_r_package("jsonlite")):
        sys.exit("This needs R, with the packages TMB and jsonlite.")
    has_sam = has_r_package("stockassessment")
    core, repeats = pin_to_one_core(), arguments.repeats
    rows, notes, faults, causes = [HEADER], [f"{r_setup()}."], [], []
    for name in arguments.cases or CASES:
        case = CASES[name]
        if reason := case.absence():
            notes.append(f"Skipped {name}: {reason}.")
            continue
        print(f"Fitting {name}", file=sys.stderr)
        ours = time_baranov(case.model, repeats)
        timings = {"Baranov": ours}
        try:
            timings["TMB"] = time_tmb(case.tmb_problem(), arguments.build, repeats)
            if not agree(timings["TMB"], ours):
                causes.append(f"{name}: {diagnosis(case, ours, arguments.build)}.")
            if has_sam and case.is_sam:
                timings["SAM"] = time_sam(case.spec.parent, repeats)
        except PeerError as error:
            faults.append(f"{name}: {error}.")
        for program, timing in timings.items():
            rows.append(row(name, program, timing, ours))
            faults += [f"{name}: {program} {fault}." for fault in faults_of(timing, ours)]

    if not has_sam:
        notes.append("SAM was not timed: the R package stockassessment is not installed.")
    print(aligned(rows, 2))
    print(f"\nAll on core {core}. Ratio is the peer's best time over Baranov's.")
    print("Memory is that of Baranov's worker, or of R.", *notes, *faults, *causes, sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
