"""Each future year's biology, M and pattern of F, which every option shares."""

from dataclasses import replace
from typing import Any

import numpy as np

from baranov_server.analyses.advice.assessed import Assessed
from baranov_server.analyses.advice.onward import Onward
from baranov_server.model.advice_spec import Conditions, FutureMortality
from baranov_server.model.context import Context
from baranov_server.model.frame import LabelError
from baranov_server.model.run import Run
from baranov_server.model.section import Section
from baranov_server.sdk import Floats, Source, Span, Stock


class Environment:
    """Rows count the model's years and then the future's."""

    def __init__(
        self,
        assessed: Assessed,
        conditions: Conditions,
        mortality: FutureMortality,
        last_year: int,
        for_yield: bool,
    ) -> None:
        self._conditions, self._mortality, self._seed = conditions, mortality, assessed.seed
        draws, model = assessed.draws, assessed.model
        self._count, self.last_row = draws.count, len(model.frame.years) - 1
        self.horizon = horizon = last_year - model.frame.years[-1]
        self._mean = assessed.stock(
            conditions.biology_years, conditions.fishing_years, for_yield=for_yield
        )
        self._columns = self._mean.ages - model.frame.ages[0]
        last = draws.last_year()
        # A last year that has only a survey has no catch weights.
        filled: dict[str, Any] = {
            field: {
                name: np.where(np.isnan(x), getattr(self._mean, field)[name], x)
                for name, x in getattr(last, field).items()
            }
            for field in ("catch_weights", "landed")
        }
        self.last: Stock = replace(last, **filled)

        years = np.arange(model.frame.years[0], last_year + 1)
        context = Context(
            model.spec, model.inputs, replace(model.frame, years=years, declared_years=years)
        )
        context.parameters = model.parameters
        self._scope = Section("projection", context, Run(None, None, None))
        self._held = self._held_mortality(assessed)
        wanted = ["natural_mortality"] * (self._held is None) + ["fishery"] * (
            conditions.selectivity != "mean"
        )
        seed = assessed.seed if conditions.noise else None
        self._onward = (
            Onward(draws, horizon, conditions.biology_years, wanted, seed) if wanted else None
        )
        if (
            unknown := set(conditions.allocation) ^ set(self._mean.fishing_mortality)
            if conditions.allocation
            else None
        ):
            raise LabelError(
                f"`allocation` needs a share for each fishery and no other: see `{min(unknown)}`"
            )

    def _by_class(self, source: Source, row: int, **limits: float) -> Floats:
        return self._scope.by_age(source, gaps=True, **limits)[row, self._columns]  # type: ignore[no-any-return]

    def _held_mortality(self, assessed: Assessed) -> Floats | None:
        if (years := self._mortality.years) is None:
            return None if self._mortality.values is None else self._mean.natural_mortality
        return assessed.stock(years, Span("all"), for_yield=False).natural_mortality  # type: ignore[no-any-return]

    def rng(self, purpose: int, row: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, purpose, row, 1])

    def noise(self, purpose: int, row: int, width: int = 1) -> Floats:
        """Standard normal, draw by `width`; zero if there is to be no noise."""
        drawn = self.rng(purpose, row).standard_normal((width, self._count)).T
        return drawn * self._conditions.noise

    def pattern(self) -> Stock:
        """The model's last year, with the future's pattern of F."""
        return replace(self.last, fishing_mortality=self._mean.fishing_mortality)

    def year(self, row: int) -> Stock:
        """A future year, without its numbers."""
        changes = {"natural_mortality": self._natural(row), "fishing_mortality": self._fishing(row)}
        for name, source in self._conditions.future_tables.items():
            if self._mean.sexes is not None or len(self._columns) == 1:
                raise LabelError("`future_tables` needs a population with ages and one sex")
            own = self._by_class(source, row, high=1 if name == "maturity" else np.inf)
            changes[name] = np.where(np.isnan(own), getattr(self._mean, name), own)
        return replace(self._mean, **changes)  # type: ignore[arg-type]

    def _natural(self, row: int) -> Floats:
        mortality = self._mortality
        if mortality.values is not None:
            natural = self._by_class(mortality.values, row, low=1e-6)[None]
            if np.isnan(natural).any():
                raise LabelError("the `values` of future M lack an age or a year")
        elif self._held is not None:
            natural = self._held
        else:
            natural = self.last.natural_mortality * self._change(
                "natural_mortality", row, self.last_row
            )
        log_sd = np.nan_to_num(self._by_class(mortality.log_sd, row))
        return natural * np.exp(log_sd * self.noise(1, row)) if log_sd.any() else natural

    def _fishing(self, row: int) -> dict[str, Floats]:
        mode = self._conditions.selectivity
        if mode == "mean":
            return dict(self._mean.fishing_mortality)
        base, since = (self.last, self.last_row) if mode == "process" else (self._mean, row - 1)
        return {
            name: rate * self._change(f"fishery.{name}", row, since)
            for name, rate in base.fishing_mortality.items()
        }

    def _change(self, section: str, row: int, since: int) -> Floats:
        """The factor by which a fitted component has moved between two rows, by class."""
        assert self._onward is not None
        now, then = (self._onward.rate(section, k) for k in (row, since))
        return np.asfortranarray((now / np.where(then > 0, then, 1))[:, self._columns])
