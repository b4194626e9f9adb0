"""The self-test: simulate from the fit, refit, and compare with the truth."""

import functools
from typing import Any

import numpy as np

from baranov_server.analyses.diagnostics.plan import Plan, Refit, accounted
from baranov_server.analyses.diagnostics.simulation import replicate
from baranov_server.analyses.fit import search
from baranov_server.analyses.outcome import Progress, stacked
from baranov_server.analyses.study import Study

_FIGURES = dict.fromkeys(("bias", "bias_low", "bias_high", "coverage"), float)


def self_test(study: Study, replicates: int = 100, redraw: bool = False) -> Plan:
    replicate(study, 0, redraw)  # so that what cannot be simulated is named once, and at once
    return Plan([functools.partial(_refit, k, redraw) for k in range(1, replicates + 1)], _conclude)


def _refit(number: int, redraw: bool, study: Study, progress: Progress) -> Refit:
    base, laplace = study.base, study.base.fit.laplace
    truth, data = replicate(study, number, redraw)
    laplace.set_data(data)
    try:
        fit = search(base.model, laplace, base.fixed, np.asarray(truth.random))
        true_values = np.concatenate([reported.values for reported, _ in truth.series()])
        return Refit.of(fit, base.model.warnings, truth=true_values)
    finally:
        laplace.set_data(base.model.data.values)


def _conclude(study: Study, values: list[Any]) -> Study:
    study, refits = accounted(study, "self_test", range(1, len(values) + 1), values)
    if not refits:
        return study
    labels = next(iter(refits.values())).series
    truth = np.array([refit.details["truth"] for refit in refits.values()])
    estimate, low, high = (
        np.array([r.series[key] for r in refits.values()]) for key in ("estimate", "low", "high")
    )
    # A quantity that is known, such as a given M, has nothing to test.
    tested = (high > low * (1 + 1e-9)).any(axis=0)
    with np.errstate(all="ignore"):
        errors, covered = estimate / truth - 1, (low <= truth) & (truth <= high)

    def figures(cells: Any, axis: int | None) -> dict[str, Any]:
        quantiles = np.quantile(errors[:, cells], [0.5, 0.025, 0.975], axis=axis)
        return dict(zip(_FIGURES, [*quantiles, covered[:, cells].mean(axis=axis)], strict=True))

    by_year = {
        "quantity": labels["quantity"][tested],
        "year": labels["year"][tested],
        **figures(tested, 0),
    }
    overall = [
        {
            "quantity": name,
            "replicates": len(refits),
            **figures(tested & (labels["quantity"] == name), None),
        }
        for name in dict.fromkeys(by_year["quantity"])
    ]
    summary = stacked(overall, {"quantity": str, "replicates": int, **_FIGURES})
    return study.adding({"self_test": by_year, "self_test_summary": summary})
