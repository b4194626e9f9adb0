"""Where the published stocks' specs and data are."""

import os
from pathlib import Path

import baranov

ROOT = Path(__file__).parents[1]
_FOLDERS = {"nscod": ["sam/nscod"], "cod3ps": ["cod3ps", "cod3ps-public"]}


def data_folder() -> Path:
    if "BARANOV_REFERENCE_DATA" not in os.environ:
        raise SystemExit("Set BARANOV_REFERENCE_DATA to the folder of reference stocks.")
    return Path(os.environ["BARANOV_REFERENCE_DATA"]).resolve()


def reference_model(stock: str) -> baranov.Model:
    folders = [data_folder() / name for name in _FOLDERS.get(stock, [stock])]
    return baranov.Model(ROOT / "tests/reference" / stock, data=folders)
