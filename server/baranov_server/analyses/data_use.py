"""What a model will use of its data, and where its search starts."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from baranov_server.analyses.outcome import Table, stacked
from baranov_server.model.model import Model
from baranov_server.problems import listing
from baranov_server.sdk.labels import describe


def data_table(model: Model) -> Table:
    """For each fleet, supplied = used + pooled + outside + dropped."""

    def rows() -> Iterator[dict[str, Any]]:
        for name in model.spec.observations:
            treatments = [t for t in model.context.treatments if t.section == name]
            dropped = sum(len(t.cells) for t in treatments if not t.used)
            notes = "; ".join(f"{t.description}: {listing(t.cells, 100)}" for t in treatments)
            row = {"fleet": name, "dropped": dropped, "notes": notes}
            if selection := model.context.selections.get(name):
                data = selection.observations
                ages = "" if data.ages is None else describe(data.ages) + "+" * data.plus_group
                yield row | {
                    "table": selection.file,
                    "years": describe(data.years[np.isfinite(data.values).any(axis=1)]),
                    "ages": ages,
                    "supplied": selection.supplied,
                    "used": np.isfinite(data.values).sum() - dropped,
                    "pooled": selection.pooled,
                    "outside": selection.outside,
                }
            elif own := [o for o in model.at_start.observed if o.section == name]:
                used = sum(int(observed.used.sum()) for observed in own)
                years = describe(np.concatenate([observed.data.years for observed in own]))
                counts = {"supplied": used + dropped, "used": used, "pooled": 0, "outside": 0}
                yield row | {"table": "", "years": years, "ages": "", **counts}

    counts = dict.fromkeys(("supplied", "used", "pooled", "outside", "dropped"), int)
    return stacked(
        rows(), {"fleet": str, "table": str, "years": str, "ages": str, **counts, "notes": str}
    )


def cell_table(model: Model) -> Table:
    """Every observation as the model has read it, after pooling and scaling."""
    parts = [
        {
            "fleet": name,
            "year": data.years[:, None],
            "sex": data.sexes or "",
            "age": np.nan if data.ages is None else data.ages,
            "value": data.values,
        }
        for name, selection in model.context.selections.items()
        for data in [selection.observations]
    ]
    return stacked(parts, {"fleet": str, "year": int, "sex": str, "age": float, "value": float})


def start_table(model: Model) -> Table:
    parameters = model.parameters
    starts = parameters.expand(parameters.start)
    rows = [
        {"name": parameter.name, "start": parameter.scale.natural(start), "status": role}
        for parameter, start, role in zip(parameters.all, starts, parameters.roles, strict=True)
    ]
    return stacked(rows, {"name": str, "start": float, "status": str})
