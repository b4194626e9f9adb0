"""The zones of DFO's precautionary approach, and its trigger for a rebuilding plan."""

import numpy as np

from baranov_server.analyses.advice.assessed import Assessed
from baranov_server.analyses.advice.basis import limits
from baranov_server.analyses.advice.forward import Forward
from baranov_server.analyses.fit_tables import LIMITS
from baranov_server.analyses.outcome import Table, stacked
from baranov_server.model.advice_spec import Target
from baranov_server.sdk import Floats


def status_tables(runs: list[Assessed]) -> dict[str, Table]:
    """A rebuilding plan is triggered by over 50% probability of being at or below the limit, now or
    after a year without catch."""
    model = runs[0].model
    if (status := model.spec.status) is None:
        return {}

    def ratios(quantity: str, name: str) -> list[Floats]:
        with model.context.blaming(status, "status"):
            return [
                run.draws.series(quantity)[1] / run.level(name, quantity)[:, None] for run in runs
            ]

    def share(parts: list[Floats]) -> float:
        return float(np.mean(np.concatenate(parts)[:, -1] > 1))

    year, to_limit = model.frame.years[-1], ratios("ssb", status.limit)
    critical = 1 - share(to_limit)
    rows = [("critical", year, critical)]
    relative = [
        {
            "ratio": "ssb/limit",
            "year": model.frame.years,
            **limits(to_limit, runs[0].from_posterior),
        }
    ]
    if status.upper is not None:
        to_upper = ratios("ssb", status.upper)
        healthy = share([np.minimum(a, b) for a, b in zip(to_limit, to_upper, strict=True)])
        rows += [("cautious", year, 1 - critical - healthy), ("healthy", year, healthy)]
        relative.append(
            {
                "ratio": "ssb/upper",
                "year": model.frame.years,
                **limits(to_upper, runs[0].from_posterior),
            }
        )
    if status.removal is not None:
        years, to_removal = runs[0].draws.series("fbar")[0], ratios("fbar", status.removal)
        rows.append(("above the removal reference", years[-1], share(to_removal)))
        relative.append(
            {"ratio": "fbar/removal", "year": years, **limits(to_removal, runs[0].from_posterior)}
        )

    later, spared = zip(*(_without_catch(run, status.limit) for run in runs), strict=True)
    then = 1 - share(list(spared))
    rows += [
        ("critical after a year without catch", later[0], then),
        ("rebuilding plan triggered", year, float(max(critical, then) > 0.5)),
    ]
    columns = {"state": str, "year": int, "probability": float}
    return {
        "status": stacked((dict(zip(columns, row, strict=True)) for row in rows), columns),
        "relative_status": stacked(relative, {"ratio": str, "year": int, **LIMITS}),
    }


def _without_catch(run: Assessed, limit: str) -> tuple[int, Floats]:
    """SSB over the limit, after the first year whose catch is still to be decided has none."""
    model, projection = run.model, run.model.spec.projection
    year = int(model.frame.years[-1] + run.draws.fished[-1]) + 1
    conditions = projection.model_copy(update={"last_year": year, "interim": {}, "allocation": {}})
    with model.context.blaming(projection, "projection"):
        forward = Forward(
            run,
            conditions,
            projection.natural_mortality,
            projection.recruitment,
            0,
            for_yield=False,
        )
        path = forward.run({"none": forward.meeting(Target(f=0), 0)})["none"]
    return year, forward.future(path, "ssb") / run.level(limit, "ssb")[:, None]
