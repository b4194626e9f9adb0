"""A template with its input, and the pieces that the inputs are made of."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Problem:
    template: str
    data: dict[str, Any]
    fixed: dict[str, Any]
    random: dict[str, Any]

    @property
    def source(self) -> Path:
        return Path(__file__).with_name(f"{self.template}.cpp")

    def to_json(self) -> str:
        """The input of fit.R."""
        parameters = self.fixed | self.random
        content = {"data": self.data, "parameters": parameters, "random": list(self.random)}
        return json.dumps(
            content, default=lambda array: np.asarray(array).tolist(), allow_nan=False
        )


def read_at_age(path: Path) -> pd.DataFrame:
    """A CSV file with a row for each year and a column for each age."""
    return pd.read_csv(path, index_col="year").rename(columns=int)


def positive_cells(table: pd.DataFrame) -> list[tuple[int, int, float]]:
    """Year, age and value, without the zeros and the gaps."""
    return [(year, age, value) for (year, age), value in table.stack().items() if value > 0]


def continuation_logits(catch: np.ndarray) -> np.ndarray:
    """log(C[a] / sum of C over older ages), by year and every age but the oldest."""
    this_and_older = catch[:, ::-1].cumsum(axis=1)[:, ::-1]
    return np.log(catch[:, :-1] / this_and_older[:, 1:])


def columns(rows: list[dict[str, float]]) -> dict[str, list[float]]:
    return {name: [row[name] for row in rows] for name in rows[0]}
