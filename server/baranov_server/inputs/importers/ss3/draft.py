"""A spec as it is being written: its sections, its parameters and the constant of its objective."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from baranov_server.inputs.importers.export import section_names
from baranov_server.inputs.importers.ss3 import priors
from baranov_server.inputs.importers.ss3.control_file import Control
from baranov_server.inputs.importers.ss3.data_file import DataFile
from baranov_server.inputs.importers.ss3.parameter_lines import Line
from baranov_server.inputs.importers.ss3.starter_file import Starter
from baranov_server.inputs.importers.ss3.tokens import Tokens
from baranov_server.inputs.tables.sheet import Sheet
from baranov_server.inputs.tables.supplied import Tables
from baranov_server.sdk import REAL, Scale

Section = dict[str, Any]
_PRIORS, _FORMS = 11, ("multiply", "add", "replace", "step")


class Draft:
    """`constant` gathers what Stock Synthesis's objective has, less what ours has."""

    def __init__(
        self,
        starter: Starter,
        data: DataFile,
        control: Control,
        files: tuple[Tokens, Tokens],
        tables: Tables,
    ) -> None:
        self.starter, self.data, self.control, self.tables = starter, data, control, tables
        self.in_data, self.in_control = files
        self.names = section_names(fleet.name for fleet in data.fleets)
        self.parameters: dict[str, Section] = {}
        self.constant = 0.0
        self.notes: list[str] = []

    def section_of(self, fleet: int) -> str:
        kind = "fishery" if self.data.fleets[fleet].is_fishery else "survey"
        return f"{kind}.{self.names[fleet]}"

    def weight(self, code: int, fleet: int = 0) -> float:
        return self.control.weights.get((code, fleet), 1.0)

    def leave_out(self, tokens: Tokens, what: str) -> None:
        """Say in the account of inputs that this part of a file was not used."""
        if what not in (left := self.tables.imported[tokens.file]):
            left.append(what)

    def table(
        self, stem: str, header: Sequence[str], rows: Sequence[Sequence[Any]], lines: Sequence[int]
    ) -> str:
        """Add a table whose rows are from these lines of the data file. Gives its name."""
        return self.tables.add(stem, Sheet(self.in_data.file, tuple(header), rows, np.array(lines)))

    def is_estimated(self, line: Line) -> bool:
        return 0 < line.phase <= self.starter.last_phase and line.low != line.high

    def is_neutral(self, line: Line, value: float = 0) -> bool:
        """Whether a parameter is this value in all years."""
        return not (self.is_estimated(line) or line.pattern) and line.start == value

    def known(self, line: Line, what: str) -> float:
        """The value of a parameter that we take only as known."""
        if self.is_estimated(line):
            self.in_control.refuse(f"estimating {what}", line.line)
        self.idle(line)
        return line.start

    def idle(self, line: Line, *, soft: bool = False) -> None:
        """Account for a parameter that the spec does not estimate. Its prior is a constant."""
        is_free = self.is_estimated(line)
        values = np.linspace(line.low, line.high, 2001) if is_free else np.array([line.start])
        terms = np.zeros(len(values))
        if soft and self.starter.soft_bounds and line.phase > 0 and line.low < line.high:
            terms += priors.soft_bound(line, values)
        if self.has_prior(line) and (is_free or self.starter.fixed_priors_count):
            terms += self.weight(_PRIORS) * priors.term(line, values)
        self.constant += float(terms[np.isfinite(terms)].min()) if np.isfinite(terms).any() else 0
        for block in line.blocks:
            self.idle(block, soft=soft)

    def has_prior(self, line: Line) -> bool:
        is_flat = line.prior_type == 1 and line.prior_sd == 0
        return bool(line.prior_type and self.weight(_PRIORS)) and not is_flat

    def prior(self, line: Line, *, of_log: bool) -> Section:
        """A line's prior in a spec's terms. Its constant is accounted for."""
        try:
            written, constant = priors.written(line, self.weight(_PRIORS), of_log=of_log)
        except (ValueError, ArithmeticError):
            raise self.in_control.error(
                "this prior's mean and SD state no prior", line.line
            ) from None
        self.constant += constant
        return written

    def parameter(
        self, name: str, line: Line, scale: Scale = REAL, *, soft: bool = False, log: bool = False
    ) -> None:
        """Write a parameter's settings. With `log`, the line is of its logarithm."""

        def natural(value: float) -> float:
            return math.exp(min(value, 700)) if log else value

        if not self.is_estimated(line):
            self.parameters[name] = {"fixed": natural(line.start)}
            self.idle(replace(line, blocks=[]), soft=soft)
            return
        if not line.low <= line.start <= line.high:
            raise self.in_control.error("the starting value lies outside its bounds", line.line)
        low, high = max(natural(line.low), scale.lower), min(natural(line.high), scale.upper)
        start, step = natural(line.start), (high - low) / 100
        start = (
            low + step if start <= scale.lower else high - step if start >= scale.upper else start
        )
        settings: Section = {"start": start}
        settings |= {"lower": low} if low > scale.lower else {}
        settings |= {"upper": high} if high < scale.upper else {}
        settings |= {"phase": math.ceil(line.phase)} if line.phase > 1 else {}
        settings |= {"soft_bounds": True} if soft and self.starter.soft_bounds else {}
        settings |= {"prior": self.prior(line, of_log=log)} if self.has_prior(line) else {}
        self.parameters[name] = settings

    def with_blocks(self, section: str, lines: dict[str, Line], *, soft: bool) -> Section:
        """Write the settings of a component's parameters, and give its option `blocks`, if any."""
        blocks: Section = {}
        for name, line in lines.items():
            self.parameter(f"{section}.{name}", line, soft=soft)
            spans = []
            for (first, last), block in zip(line.pattern, line.blocks, strict=True):
                if last < max(first, self.data.first_year) or first > self.data.last_year:
                    if line.form == 3 and last < self.data.first_year:
                        self.in_control.refuse(
                            "steps from a block before the first year", line.line
                        )
                    self.idle(block, soft=soft)
                    self.leave_out(self.in_control, "blocks outside the model's years")
                    continue
                spans.append(f"{first}+" if last >= self.data.last_year else span(first, last))
                self.parameter(f"{section}.{name}[{spans[-1]}]", block, soft=soft)
            if spans:
                form = _FORMS[line.form]
                blocks[name] = spans if form == "replace" else {"years": spans, "form": form}
        return {"blocks": blocks} if blocks else {}


def span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"
