"""The tables of one job, read when the spec first names them."""

import hashlib
from collections.abc import Mapping, Sequence

from baranov_server.inputs import grid, lowestoft, sheet
from baranov_server.inputs.grid import Grid
from baranov_server.inputs.sheet import Cell, Sheet
from baranov_server.limits import Limits
from baranov_server.problems import InputError, Problem, suggestion

Supplied = bytes | Mapping[str, Sequence[Cell]]
"""A file's content, or the columns of a data frame."""


class MissingTableError(LookupError):
    """The spec names a table that was not sent."""


class Tables:
    """A reference is a table's name, then perhaps `#` and a column or a survey."""

    def __init__(self, supplied: Mapping[str, Supplied], limits: Limits) -> None:
        limits.check("tables", len(supplied))
        self.supplied, self.limits = dict(supplied), limits
        self.used: set[str] = set()
        self.added: dict[str, Grid | Sheet] = {}
        self._grids: dict[str, Grid] = {}
        self._sheets: dict[str, Sheet] = {}

    def add(self, name: str, table: Grid | Sheet) -> None:
        """A table that an importer has made."""
        self.added[name] = table
        if isinstance(table, Grid):
            self._grids[name] = table
        else:
            self._sheets[name] = table

    def content(self, name: str) -> bytes:
        content = self._supplied(name)
        if not isinstance(content, bytes):
            raise InputError(Problem("this must be sent as a file, not as a data frame", name))
        return content

    def sheet(self, name: str) -> Sheet:
        if name not in self._sheets:
            table = self._supplied(name)
            if isinstance(table, bytes):
                self._sheets[name] = sheet.from_csv(name, table, self.limits)
            else:
                self._sheets[name] = sheet.from_columns(name, table, self.limits)
        return self._sheets[name]

    def grid(self, reference: str, where: Mapping[str, Cell] | None = None) -> Grid:
        key = f"{reference} {dict(where)}" if where else reference
        if key not in self._grids:
            self._grids[key] = self._read_grid(reference, where or {})
        return self._grids[key]

    def split(self, reference: str) -> tuple[str, str]:
        """A table's name, and what follows its `#`."""
        name, _, part = (
            (reference, "", "") if reference in self.supplied else reference.partition("#")
        )
        return name, part

    def digest(self) -> str:
        """A SHA-256 of the tables that have been read."""
        digest = hashlib.sha256()
        for name in sorted(self.used):
            table = self.supplied[name]
            content = table if isinstance(table, bytes) else repr(dict(table)).encode()
            digest.update(f"{name}\0{len(content)}\0".encode() + content)
        return digest.hexdigest()

    def _supplied(self, name: str) -> Supplied:
        if name not in self.supplied:
            raise MissingTableError(name)
        self.used.add(name)
        return self.supplied[name]

    def _read_grid(self, reference: str, where: Mapping[str, Cell]) -> Grid:
        name, part = self.split(reference)
        if not name.lower().endswith(".dat"):
            return grid.from_sheet(self.sheet(name).matching(where), part or None, self.limits)
        if where:
            raise InputError(Problem("a Lowestoft file has no columns for `where`", name))
        if not part:
            return lowestoft.read_table(name, self.content(name), self.limits)
        surveys = lowestoft.read_surveys(name, self.content(name), self.limits)
        found = [survey.index for survey in surveys if survey.name == part]
        if len(found) != 1:
            hint = suggestion(part, (survey.name for survey in surveys))
            message = (
                f"two surveys are named `{part}`" if found else f"no survey is `{part}`. {hint}"
            )
            raise InputError(Problem(message, name))
        return found[0]
