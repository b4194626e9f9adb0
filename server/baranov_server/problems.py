"""What is wrong with a user's input, and where."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One thing that is wrong with the input, and the file, line and key at which it is."""

    message: str
    file: str = ""
    line: int = 0
    key: str = ""
    """A dotted path in the spec, or the place of a cell such as "year 1994, age 3"."""

    def __str__(self) -> str:
        parts = (self.file, f"line {self.line}" if self.line else "", self.key)
        place = ", ".join(part for part in parts if part)
        return f"{place}: {self.message}" if place else self.message


class InputError(Exception):
    """The spec or the data cannot be used as they are."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = tuple(dict.fromkeys(problems))

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = sorted(known)
    if nearest := difflib.get_close_matches(word[:200], names, 1):
        return f"Did you mean `{nearest[0]}`?"
    return f"Choose from: {listing(names, 25)}." if names else "There is none to choose from."


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first `most` items joined by commas, and then how many more there are."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more
