"""A folder of results holds one job's files, and saving never harms anyone else's."""

import re
from collections.abc import Collection
from pathlib import Path

from baranov.errors import bad_input

LISTING = "files.txt"
_RESULT_FILE = re.compile(r"[^/\\:]+\.(csv|json|html)|figures/[^/\\:]+\.svg")


def clear_for(folder: Path, names: Collection[str]) -> None:
    """Remove what the last save wrote, which would pass for this job's, and list the new files."""
    earlier = _listed(folder)
    _refuse_to_overwrite(folder, set(names) - earlier)
    folder.mkdir(parents=True, exist_ok=True)
    for name in earlier:
        (folder / name).unlink(missing_ok=True)
    _write_listing(folder, names)


def add_to_listing(folder: Path, names: Collection[str]) -> None:
    """List more files of the job whose tables have just been written."""
    _refuse_to_overwrite(folder, names)
    _write_listing(folder, {*_listed(folder), *names})


def _refuse_to_overwrite(folder: Path, names: Collection[str]) -> None:
    for name in sorted(names):
        if (folder / name).exists():
            raise bad_input("this is not from an earlier result. Save elsewhere", folder / name)


def _write_listing(folder: Path, names: Collection[str]) -> None:
    listing = "".join(f"{name}\n" for name in sorted(names))
    (folder / LISTING).write_text(listing, "utf-8", newline="\n")


def holds_other_tables(folder: Path) -> bool:
    """Whether the folder has CSV files, and is not that of an earlier result."""
    return not _listed(folder) and any(folder.glob("*.csv"))


def _listed(folder: Path) -> set[str]:
    if not (folder / LISTING).is_file():
        return set()
    names = set((folder / LISTING).read_text("utf-8", "replace").splitlines())
    if "provenance.json" not in names or not all(map(_RESULT_FILE.fullmatch, names)):
        raise bad_input("this is not from an earlier result. Save elsewhere", folder / LISTING)
    return names
