"""The line on which each key of a TOML text is written, which tomllib does not tell."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator

KeyPath = tuple[str | int, ...]
"""The parts of a dotted key. A number is a position in a list, counted from one."""

_TOKEN = re.compile(
    r"""
    "{3}(?:[^\\]|\\.)*?"{3,5} | '{3}.*?'{3,5}   # text over several lines
    | "(?:[^"\\]|\\.)*+" | '[^']*+'             # text
    | \#[^\n]*+                                 # a comment
    | [\[\]{}=,\n]                              # punctuation
    | [^\[\]{}=,\n\#"']++                       # anything else
    """,
    re.VERBOSE | re.DOTALL,
)


def key_lines(text: str) -> dict[KeyPath, int]:
    """The line number of each key in a valid TOML text.

    A section's line is that of its heading, if it has one.
    """
    return _Scanner(text).document()


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line = 1
    for token in _TOKEN.findall(f"{text}\n"):
        if token.strip(" \t") and not token.startswith("#"):
            yield token, line
        line += token.count("\n")


class _Scanner:
    def __init__(self, text: str) -> None:
        self._ahead = list(_tokens(text))[::-1]
        self._lines: dict[KeyPath, int] = {}
        self._repeats: Counter[KeyPath] = Counter()  # of each [[section]] so far

    def document(self) -> dict[KeyPath, int]:
        section: KeyPath = ()
        while self._ahead:
            if self._next == "[":
                section = self._heading()
            elif not self._skip("\n"):
                self._entry(section)
        return self._lines

    @property
    def _next(self) -> str:
        return self._ahead[-1][0]

    @property
    def _line(self) -> int:
        return self._ahead[-1][1]

    def _skip(self, *tokens: str) -> bool:
        if found := self._next in tokens:
            self._ahead.pop()
        return found

    def _until(self, *ends: str) -> str:
        taken = []
        while self._next not in ends:
            taken.append(self._ahead.pop()[0])
        return "".join(taken)

    def _note(self, path: KeyPath, line: int) -> None:
        self._lines[path] = line
        for depth in range(1, len(path)):
            self._lines.setdefault(path[:depth], line)

    def _heading(self) -> KeyPath:
        line = self._line
        self._skip("[")
        repeated = self._skip("[")
        *outer, last = _parts(self._until("]"))
        self._until("\n")
        path: KeyPath = ()
        for part in outer:
            path += (part,)
            if path in self._repeats:
                path += (self._repeats[path],)
        path += (last,)
        if repeated:
            self._repeats[path] += 1
            path += (self._repeats[path],)
        self._note(path, line)
        return path

    def _entry(self, table: KeyPath) -> None:
        key = _parts(self._until("="))
        self._skip("=")
        self._value((*table, *key))

    def _value(self, path: KeyPath) -> None:
        self._note(path, self._line)
        if self._skip("{"):
            while not self._skip("}"):
                if not self._skip(",", "\n"):
                    self._entry(path)
        elif self._skip("["):
            position = 0
            while not self._skip("]"):
                if not self._skip(",", "\n"):
                    position += 1
                    self._value((*path, position))
        else:
            self._until(",", "]", "}", "\n")


def _parts(dotted_key: str) -> list[str]:
    parts, table = [], tomllib.loads(f"{dotted_key} = {{}}")
    while table:
        ((part, table),) = table.items()
        parts.append(part)
    return parts
