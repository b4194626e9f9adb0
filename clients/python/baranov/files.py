"""Reading the files that a user points at, within the server's limit on a message."""

import os
from pathlib import Path

from baranov.errors import bad_input

PathLike = str | os.PathLike[str]


def is_file(path: Path) -> bool:
    """Whether this is a file. A name that no file could have gives False, and no error."""
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        check_size(path.stat().st_size, most_bytes, path)
        with path.open("rb") as stream:
            return stream.read(most_bytes + 1)
    except OSError as error:
        raise bad_input(f"cannot be read: {error.strerror}", path) from None


def check_size(size: int, most_bytes: int, file: PathLike = "") -> None:
    if size > most_bytes:
        message = f"{size:,} is past this server's limit `message_bytes` of {most_bytes:,}"
        raise bad_input(message, file)
