"""Where each key of a spec was written: on which line of its file, or in which change to it.

A model sees only the merged spec, so its problems name the spec's file and a key. Here they are
given the place at which the user can put them right.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from baranov_server.problems import InputError, Problem
from baranov_server.spec.key_lines import KeyPath, key_lines
from baranov_server.spec.runs import named_runs, run_spec, split_key

_IN_A_RUN = re.compile(r"in the run `(.+?)`: ")


@dataclass(frozen=True)
class _Layer:
    """The spec's own file, or a change."""

    file: str
    written: Mapping[str, Any]
    toml: str
    result: Mapping[str, Any]
    """The whole spec, once this has been merged into it."""
    run: str | None = None
    """Set if the change is one of the spec's own runs."""


@dataclass(frozen=True)
class _Place:
    file: str
    line: int
    is_table: bool
    amended_by: str = ""
    """The last change that set some keys of this section, and left the others."""


_Places = dict[KeyPath, _Place]


class Origins:
    """Traces a key of the merged spec to the file and line at which it was written.

    Tell it of the spec, then of each change in turn. Lines are sought only after an error.
    """

    def __init__(self) -> None:
        self._layers: list[_Layer] = []

    def add(
        self, file: str, written: Mapping[str, Any], toml: str, result: Mapping[str, Any]
    ) -> None:
        """Record the spec or a change to it, and the merged `result`.

        `toml` is the text that was `written`, or empty if that was not TOML.
        """
        self._layers.append(_Layer(file, written, toml, result))

    def add_run(self, run: str) -> None:
        self._layers.append(self._run_layer(run))

    @contextmanager
    def blaming(self) -> Iterator[None]:
        """Give each problem of an `InputError` the file and line at which its key was written."""
        try:
            yield
        except InputError as error:
            raise InputError(*self._located(error.problems)) from None

    def _located(self, problems: tuple[Problem, ...]) -> Iterator[Problem]:
        places: _Places = {}
        for layer in self._layers:
            places = _with_layer(places, layer)
        by_run = {"": _by_dotted_key(places)}
        for problem in problems:
            if not places or problem.line or problem.file != self._layers[0].file:
                yield problem
                continue
            run = found[1] if (found := _IN_A_RUN.match(problem.message)) else ""
            if run not in by_run:
                by_run[run] = _by_dotted_key(self._in_run(places, run))
            yield _placed(problem, by_run[run])

    def _in_run(self, places: _Places, run: str) -> _Places:
        try:
            return _with_layer(places, self._run_layer(run))
        except InputError:  # there is no such run, or it cannot be made
            return {("remove",): places[key]} if (key := ("runs", run, "remove")) in places else {}

    def _run_layer(self, run: str) -> _Layer:
        file, spec = self._layers[0].file, self._layers[-1].result
        result = run_spec(spec, run, file)
        return _Layer(file, named_runs(spec, file)[run], "", result, run)


def _with_layer(earlier: _Places, layer: _Layer) -> _Places:
    lines, places = key_lines(layer.toml), dict(earlier)
    for path, value in _walk(layer.written):
        if layer.run is None:
            place = _Place(layer.file, lines.get(path, 0), isinstance(value, Mapping))
        else:
            place = earlier.get(("runs", layer.run, *path)) or _in_grid(earlier, path)
        if path in earlier and earlier[path].is_table and _merges(path, value):
            place = replace(earlier[path], amended_by=_described(place))
        places[path] = place
    return {path: places[path] for path, _ in _walk(layer.result)}


def _merges(path: KeyPath, value: object) -> bool:
    """Whether this is a table that adds to the one that was there, and does not replace it."""
    is_settings = path[0] == "parameters" and len(path) > 1
    in_list = any(isinstance(part, int) for part in path)
    return isinstance(value, Mapping) and not ("model" in value or is_settings or in_list)


def _in_grid(places: _Places, path: KeyPath) -> _Place:
    """The line of `[grid]` that sets this key, or else its heading."""
    for key, place in places.items():
        if key[0] == "grid" and len(key) == 2:
            varied = split_key(str(key[1]))
            if all(ours == theirs for ours, theirs in zip(path, varied, strict=False)):
                return place
    return places["grid",]


def _described(place: _Place) -> str:
    return f"{place.file}, line {place.line}" if place.line else place.file


def _walk(value: object, path: KeyPath = ()) -> Iterator[tuple[KeyPath, object]]:
    if path:
        yield path, value
    if isinstance(value, Mapping):
        for name, child in value.items():
            yield from _walk(child, (*path, name))
    elif isinstance(value, list):
        for position, child in enumerate(value, 1):
            yield from _walk(child, (*path, position))


def _by_dotted_key(places: _Places) -> dict[str, _Place]:
    return {
        "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)[1:]: place
        for path, place in places.items()
    }


def _placed(problem: Problem, places: Mapping[str, _Place]) -> Problem:
    """The problem placed at its key or, if that was never written, at the nearest section."""
    key = problem.key.replace('"', "")
    while key and key not in places:
        key = key[: max(key.rfind("."), key.rfind("["), 0)]
    if not key:
        return problem
    place, message = places[key], problem.message
    if place.amended_by:
        message += f" (`{key}` is changed by {place.amended_by})"
    return Problem(message, place.file, place.line, problem.key)
