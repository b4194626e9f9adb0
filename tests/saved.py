"""What `--out` has written, as a user would read it."""

import json

import pandas as pd


class Saved:
    def __init__(self, folder, printed):
        self.folder, self.printed = folder, printed
        self.summary = json.loads((folder / "summary.json").read_text())
        self.objective, self.warnings = self.summary["objective"], self.summary["warnings"]

    def table(self, name):
        return pd.read_csv(self.folder / f"{name}.csv")

    def series(self, quantity, table="series", column="estimate"):
        """By year."""
        rows = self.table(table)
        return rows[rows.quantity == quantity].set_index("year")[column]

    def projected(self, quantity, column="estimate"):
        return self.series(quantity, "projection", column)

    def point(self, name):
        return self.table("reference_points").set_index("name").estimate[name]

    def inputs(self):
        return self.table("inputs").astype(object).fillna("").set_index("table")

    def warning(self, *words):
        """The one warning that has all these words."""
        (found,) = (text for text in self.warnings if all(word in text for word in words))
        return found
