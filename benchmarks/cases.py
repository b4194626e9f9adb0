"""The assessments that are timed, and where their files are."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from tmb import hybrid, northern_gulf, state_space
from tmb.problem import Problem
from tmb.starts import Starts

import baranov

ROOT = Path(__file__).resolve().parents[1]
# Where the variable is not set, its name stands in, and so shows in the reason for a skip.
REFERENCE = Path(os.environ.get("BARANOV_REFERENCE_DATA") or "$BARANOV_REFERENCE_DATA")


@dataclass(frozen=True)
class Case:
    spec: Path
    data: tuple[Path, ...]
    convert: Callable[[Starts], Problem]
    slow_in_tmb: bool = False

    @property
    def model(self) -> baranov.Model:
        return baranov.Model(self.spec, data=self.data)

    @property
    def is_sam(self) -> bool:
        return self.spec.suffix == ".cfg"

    def absence(self) -> str | None:
        """Why the case cannot run, if it cannot."""
        for path in (self.spec, *self.data):
            if not path.exists():
                return f"there is no {path}. Set BARANOV_REFERENCE_DATA to the reference stocks"
        return None

    def tmb_problem(self, estimates: Mapping[str, float] | None = None) -> Problem:
        return self.convert(Starts(self.model, estimates))


def _sam(name: str) -> Case:
    folder = REFERENCE / "sam" / name
    return Case(folder / "model.cfg", (), partial(state_space.problem, folder))


def _hybrid() -> Case:
    spec = ROOT / "tests" / "reference" / "cod3ps" / "model.toml"
    data = REFERENCE / "cod3ps", REFERENCE / "cod3ps-public"
    return Case(spec, data, partial(hybrid.problem, spec, *data))


def _northern_gulf() -> Case:
    folder = ROOT / "examples" / "northern-gulf"
    return Case(folder / "model.toml", (), partial(northern_gulf.problem, folder), slow_in_tmb=True)


CASES = {
    **{name: _sam(name) for name in ("nscod", "nsher", "cod3ps")},
    "hybrid": _hybrid(),
    "northern-gulf": _northern_gulf(),
}
