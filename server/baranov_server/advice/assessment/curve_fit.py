"""A section `[curve.NAME]`, fitted to a run's SSB and recruitment."""

from baranov_server.advice.assessment.curve_model import CurveModel
from baranov_server.fitting.fit import fit_model
from baranov_server.fitting.fitted_job import FittedRun
from baranov_server.fitting.tasks import AnalysisError
from baranov_server.fitting.verdict import verdict_text
from baranov_server.model.model import Model
from baranov_server.sdk import Cohorts


def fit_curve(model: Model, name: str, cohorts: Cohorts, n_years: int) -> FittedRun:
    """Fit `[curve.NAME]` to the SSB and recruits of the model's first `n_years`."""
    fit = fit_model(CurveModel(model, name, cohorts, n_years))
    if not fit.estimate.verdict.converged:
        verdict = as_in_spec(verdict_text(fit), name)
        raise AnalysisError(f"The curve `{name}` could not be fitted. {verdict}")
    return FittedRun.of(fit)


def as_in_spec(text: str, name: str) -> str:
    """The text with `recruitment.` renamed to `curve.NAME.`, as the user wrote it.

    The curve is fitted as the `recruitment` of a model, whose parameters are named for that.
    """
    return text.replace("recruitment.", f"curve.{name}.")
