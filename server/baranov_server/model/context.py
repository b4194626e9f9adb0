"""What the sections of one model share while it is assembled and run."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from baranov_server.inputs.tables import MissingTableError, Tables
from baranov_server.model.frame import Frame, LabelError
from baranov_server.model.observed import Selection, Treatment
from baranov_server.model.parameters import Parameters
from baranov_server.model.spec import Spec
from baranov_server.model.vector import Vector
from baranov_server.problems import InputError, Problem

Value = TypeVar("Value")


class Context:
    def __init__(self, spec: Spec, file: str, tables: Tables, frame: Frame, peel: int) -> None:
        self.spec, self.file, self.tables, self.frame, self.peel = spec, file, tables, frame, peel
        self.parameters = Parameters(spec.parameters, file)
        self.random, self.data = Vector(), Vector()
        self.selections: dict[str, Selection] = {}
        self.treatments: list[Treatment] = []
        self.problems: list[Problem] = []
        self.warnings: dict[str, None] = {}
        self._keys = {id(value): key for key, value in spec.walk()}
        self._kept: dict[Hashable, Any] = {}

    def key(self, option: object) -> str | None:
        """Where in the spec this very object stands."""
        return self._keys.get(id(option))

    def once(self, name: Hashable, compute: Callable[[], Value]) -> Value:
        if name not in self._kept:
            self._kept[name] = compute()
        return self._kept[name]  # type: ignore[no-any-return]

    @contextmanager
    def blaming(self, option: object, section: str) -> Iterator[None]:
        """Give an error about an option the place of that option in the spec."""
        try:
            yield
        except (LabelError, MissingTableError) as error:
            message = str(error)
            if isinstance(error, MissingTableError):
                message = f"the table `{error}` was not found beside the spec or in a data folder"
            raise InputError(Problem(message, self.file, key=self.key(option) or section)) from None
