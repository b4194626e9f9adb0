"""What the sections of one model share while it is assembled and evaluated."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from baranov_server.inputs.tables.supplied import MissingTableError
from baranov_server.model.axes import Axes, LabelError
from baranov_server.model.data.known_numbers import KnownNumbers
from baranov_server.model.data.observations import FittedData, Treatment
from baranov_server.model.data.table_use import GridUse, RecordsUse
from baranov_server.model.inputs import Inputs
from baranov_server.model.parameters.fixed_effects import Parameters
from baranov_server.model.parameters.labelled_vector import LabelledVector
from baranov_server.problems import InputError, Problem
from baranov_server.spec.sections import Spec

Value = TypeVar("Value")


class Context:
    """The state of one model that outlasts an evaluation: its unknowns, data and warnings."""

    def __init__(self, spec: Spec, inputs: Inputs, axes: Axes) -> None:
        self.spec, self.inputs, self.axes = spec, inputs, axes
        self.file, self.tables = inputs.file, inputs.tables
        self.parameters = Parameters(spec.parameters, inputs.file)
        self.penalised = spec.estimation.random_effects == "penalise"
        self.random, self.data = LabelledVector(), LabelledVector()
        self.selections: dict[str, FittedData] = {}
        self.placeholder_years: dict[str, set[int]] = {}
        """By section, the years that a closed loop has added to its data."""
        self.known: dict[str, KnownNumbers] = {}
        """The known numbers that were read, by their key in the spec."""
        self.uses: list[GridUse | RecordsUse] = []
        """What was taken from the tables."""
        self.passed_over: dict[str, dict[str, None]] = {}
        """By key, what components say that they read but did not use."""
        self.keys_read: set[str] = set()
        self.doubts: list[tuple[str, Problem]] = []
        """Numbers that components find implausible, with the key by which they can be trusted."""
        self.labels: dict[Hashable, str] = {}
        """Of groups and blocks of years. A peel is given those of the full model."""
        self.treatments: list[Treatment] = []
        self.problems: list[Problem] = []
        self.warnings: dict[str, None] = dict.fromkeys(inputs.notes)
        self._paths = {id(value): path for path, value in spec.walk()}
        self._kept: dict[Hashable, Any] = {}

    def warn(self, message: str) -> None:
        """Add a warning. Components are evaluated many times, but each warning is kept once."""
        self.warnings[message] = None

    def path(self, option: object) -> tuple[str, ...]:
        """Where in the spec this very object stands; empty if it is not the spec's."""
        return self._paths.get(id(option), ())

    def key(self, option: object) -> str | None:
        """The dotted key of this very object in the spec; None if it is not the spec's."""
        return ".".join(self.path(option)).replace(".[", "[") or None

    def once(self, name: Hashable, compute: Callable[[], Value]) -> Value:
        """The value of `compute`, which is called only the first time that `name` is asked for."""
        if name not in self._kept:
            self._kept[name] = compute()
        kept: Value = self._kept[name]
        return kept

    def resolved(
        self, option: object, section: str, detail: Any, compute: Callable[[], Value]
    ) -> Value:
        """The value of `compute` for an option, with any error placed at that option's key.

        It is computed only once if the option is the spec's own.
        """
        with self.blaming(option, section):
            return self.once((path, detail), compute) if (path := self.path(option)) else compute()

    @contextmanager
    def blaming(self, option: object, section: str) -> Iterator[None]:
        """Give an error about an option the place of that option in the spec."""
        try:
            yield
        except (LabelError, MissingTableError) as error:
            message = error.message if isinstance(error, MissingTableError) else str(error)
            raise InputError(Problem(message, self.file, key=self.key(option) or section)) from None
