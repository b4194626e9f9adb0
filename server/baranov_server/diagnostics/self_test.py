"""The self-test: simulate from the fit, refit, and compare with the truth."""

import functools

import numpy as np

from baranov_server.diagnostics.plan import Diagnostic
from baranov_server.diagnostics.refits import (
    Attempts,
    Refit,
    accounted,
)
from baranov_server.diagnostics.simulation import new_warnings, replicate
from baranov_server.fitting.fit import search_again
from baranov_server.fitting.fit_tables import LIMITS
from baranov_server.fitting.fitted_job import FittedJob
from baranov_server.fitting.rows import Table, stacked
from baranov_server.fitting.tasks import AnalysisError
from baranov_server.progress import Progress
from baranov_server.sdk import Floats, Mask

_FIGURES = dict.fromkeys(("bias", "bias_low", "bias_high", "coverage"), float)


def self_test(job: FittedJob, replicates: int = 100, redraw: bool = False) -> Diagnostic:
    """The diagnostic that refits simulated data. With `redraw` the random effects are new too."""
    replicate(job, 0, redraw)  # so that what cannot be simulated is named once, and at once
    return Diagnostic(
        [functools.partial(_refit, k, redraw) for k in range(1, replicates + 1)], _conclude
    )


def _refit(number: int, redraw: bool, job: FittedJob, progress: Progress) -> Refit:
    base, laplace = job.base, job.base.fit.laplace
    truth, data = replicate(job, number, redraw)
    # Such as a stock too small for its known catch: the refit's model did not make these data.
    if faults := new_warnings(job, truth):
        raise AnalysisError(f"The stock that was drawn does not fit the model. {faults[0]}")
    start = base.start_for(base.model)
    start = start.moved(base.names[len(base.fixed) :], np.asarray(truth.random))
    laplace.set_data(data)
    try:
        fit = search_again(base.model, laplace, start)
        true_values = np.concatenate([reported.values for reported, _ in truth.series()])
        return Refit.of(fit, job, truth=true_values)
    finally:
        laplace.set_data(base.model.data.values)


def _conclude(job: FittedJob, attempts: Attempts) -> FittedJob:
    job, refits = accounted(job, "self_test", attempts)
    if not refits:
        return job
    layout = next(iter(refits.values())).series
    quantities, years = layout["quantity"], layout["year"]

    def by_replicate(column: str) -> Floats:
        return np.array([refit.series[column] for refit in refits.values()])

    estimate, low, high = map(by_replicate, LIMITS)
    truth = np.array([refit.details["truth"] for refit in refits.values()])
    with np.errstate(all="ignore"):
        errors = estimate / truth - 1
    covered = (low <= truth) & (truth <= high)
    # A quantity that is known, such as a given M or a catch taken exactly, has nothing to test.
    tested = np.asarray((high > low * (1 + 1e-4)).any(axis=0))

    def figures(cells: Mask, axis: int | None) -> Table:
        quantiles = np.quantile(errors[:, cells], [0.5, 0.025, 0.975], axis=axis)
        coverage = covered[:, cells].mean(axis=axis)
        return dict(zip(_FIGURES, [*quantiles, coverage], strict=True))

    by_year = {"quantity": quantities[tested], "year": years[tested], **figures(tested, axis=0)}
    overall = []
    for quantity in dict.fromkeys(quantities[tested]):
        pooled = figures(tested & (quantities == quantity), axis=None)
        overall.append({"quantity": quantity, "replicates": len(refits), **pooled})
    summary = stacked(overall, {"quantity": str, "replicates": int, **_FIGURES})
    return job.adding({"self_test": by_year, "self_test_summary": summary})
