"""SAM's `model.cfg`: its syntax, and which of its keys we can honour."""

import math
import re
from dataclasses import dataclass

import numpy as np

from baranov_server.inputs.tables.text import decode
from baranov_server.problems import InputError, Problem, suggestion
from baranov_server.sdk import Floats, Integers

_SUPPORTED = """minAge maxAge maxAgePlusGroup keyLogFsta corFlag keyLogFpar keyQpow keyVarF
    keyVarLogN keyVarObs obsCorStruct keyCorObs stockRecruitmentModelCode noScaledYears
    keyScaledYears keyParScaledYA fbarRange keyBiomassTreat obsLikelihoodFlag fixVarToWeight
    constRecBreaks predVarObsLink keyXtraSd"""
# Features that we lack. They are accepted when switched off by these values.
_OFF_AT_ZERO = """fracMixF fracMixN fracMixObs stockWeightModel catchWeightModel matureModel
    mortalityModel logNMeanAssumption initState"""
_OFF_WHEN_UNSET = """keyVarLogP keyStockWeightMean keyStockWeightObsVar keyCatchWeightMean
    keyCatchWeightObsVar keyMatureMean keyMortalityMean keyMortalityObsVar hockeyStickCurve"""
NONE = -1


@dataclass(frozen=True)
class _Entry:
    line: int
    rows: list[list[str]]

    @property
    def fields(self) -> list[str]:
        return [field for row in self.rows for field in row]


class Config:
    """A parsed `model.cfg`. Building it refuses unknown keys, and features that we lack if on."""

    def __init__(self, content: bytes, file: str) -> None:
        self.file = file
        self._entries: dict[str, _Entry] = {}
        self.with_spare_rows: dict[str, None] = {}
        """The matrices that have keys in more rows than were read."""
        entry = None
        for number, line in enumerate(decode(content, file).split("\n"), 1):
            fields = line.split("#")[0].split()
            if fields and fields[0].startswith("$"):
                key = fields.pop(0)[1:]
                if key in self._entries:
                    raise InputError(Problem("this key is given twice", file, number, f"${key}"))
                entry = self._entries[key] = _Entry(number, [])
            if fields and entry is None:
                raise InputError(Problem("expected a comment or a $key", file, number))
            if fields and entry is not None:
                entry.rows.append([field.strip("\"'") for field in fields])
        faults = {key: self._unsupported(key) for key in self._entries}
        if problems := [self._problem(key, fault) for key, fault in faults.items() if fault]:
            raise InputError(*problems)

    def _unsupported(self, key: str) -> str | None:
        known = f"{_SUPPORTED} {_OFF_AT_ZERO} {_OFF_WHEN_UNSET}".split()
        if key not in known:
            return f"this option is not supported. {suggestion(key, known)}"
        if key in _SUPPORTED.split():
            return None
        values = self.numbers(key)
        is_off = values == 0 if key in _OFF_AT_ZERO.split() else values < 0
        if (is_off | np.isnan(values)).all():
            return None
        return (
            "this option is switched on, and is not supported. A fit without it is of another "
            "model, whose estimates can be far from SAM's"
        )

    @property
    def switched_off(self) -> list[str]:
        """The keys of features that we lack."""
        return [key for key in self._entries if key not in _SUPPORTED.split()]

    def error(self, key: str, message: str) -> InputError:
        return InputError(self._problem(key, message))

    def _problem(self, key: str, message: str) -> Problem:
        line = self._entries[key].line if key in self._entries else 0
        return Problem(message, self.file, line, f"${key}")

    def __contains__(self, key: str) -> bool:
        return key in self._entries and bool(self._entries[key].rows)

    def words(self, key: str) -> list[str]:
        return self._entries[key].fields if key in self else []

    def numbers(self, key: str) -> Floats:
        return self._numbers(key, self.words(key))

    def _numbers(self, key: str, fields: list[str]) -> Floats:
        for field in fields:
            if not re.fullmatch(r"NA|[+-]?\d{1,9}(\.\d*)?([eE][+-]?\d)?", field, re.ASCII):
                raise self.error(key, f"{field!r:.40} is not a number")
        return np.array([math.nan if field == "NA" else float(field) for field in fields])

    def _whole(self, key: str, fields: list[str]) -> Integers:
        values = np.nan_to_num(self._numbers(key, fields), nan=NONE)
        if (values % 1 != 0).any():
            raise self.error(key, "expected whole numbers, with -1 or NA for none")
        return np.maximum(values, NONE).astype(int)

    def vector(self, key: str, default: Integers | list[int]) -> Integers:
        """A key's whole numbers, as many as the default has. Any surplus is ignored, as in SAM."""
        if key not in self:
            return np.array(default, int)
        values = self._whole(key, self.words(key))
        if len(values) < len(default):
            raise self.error(key, f"expected {len(default)} values, but found {len(values)}")
        return values[: len(default)]

    def matrix(self, key: str, default: Integers) -> Integers:
        if key not in self:
            return default
        rows, (n_rows, n_columns) = self._entries[key].rows, default.shape
        if len(rows) < n_rows or any(len(row) < n_columns for row in rows[:n_rows]):
            raise self.error(key, f"expected {n_rows} lines of {n_columns} values")
        keys = [self._whole(key, row[:n_columns]) for row in rows[:n_rows]]
        if any(not field.startswith(("-", "NA")) for row in rows[n_rows:] for field in row):
            self.with_spare_rows[key] = None
        return np.reshape(keys, default.shape)

    def choice(self, key: str, chosen: object, supported: list[object]) -> None:
        """Refuse a value of this key that is not among those supported."""
        if chosen not in supported:
            options = ", ".join(map(str, supported))
            raise self.error(key, f"the value {chosen} is not supported (only {options})")
