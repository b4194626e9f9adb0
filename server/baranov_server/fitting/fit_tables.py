"""The tables and the summary of a fit."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from baranov_server.fitting.data_use import data_table
from baranov_server.fitting.estimator_tables import estimator_tables, estimator_warnings
from baranov_server.fitting.fit import Fit
from baranov_server.fitting.input_use import inputs_table
from baranov_server.fitting.length_tables import length_tables
from baranov_server.fitting.outcome import Outcome, Provenance, Summary
from baranov_server.fitting.parameter_tables import parameter_tables
from baranov_server.fitting.rows import Table, stacked
from baranov_server.fitting.stock_tables import stock_tables
from baranov_server.fitting.verdict import fit_warnings, verdict_text
from baranov_server.model.evaluation import Evaluation, Observed, Reported
from baranov_server.model.model import Model
from baranov_server.sdk import Floats, Mask, Normal
from baranov_server.sdk.estimates import Z_95

CELLS = {"fleet": str, "year": int, "sex": str, "age": float}
LENGTH = {"length": float}
"""The last column of a table of `CELLS`."""
LIMITS = {"estimate": float, "low": float, "high": float}
POINTS = {"name": str, **LIMITS, "quantity": str}
SERIES = {"quantity": str, "year": int, **LIMITS}
_FITS = CELLS | {
    "scale": str,
    "observed": float,
    "observed_low": float,
    "observed_high": float,
    "predicted": float,
    "lower": float,
    "upper": float,
    "residual": float,
    **LENGTH,
}


def fit_outcome(fit: Fit) -> Outcome:
    """The result of a fit: its summary, tables and provenance."""
    model, point = fit.model, fit.estimate.point
    summary = Summary(
        title=model.spec.title,
        converged=fit.estimate.verdict.converged,
        verdict=verdict_text(fit),
        objective=point.objective,
        max_gradient=fit.estimate.verdict.max_gradient,
        n_fixed=len(point.fixed),
        n_random=len(point.random),
        n_observations=model.data.size,
        warnings=(*estimator_warnings(model.inputs.estimators), *fit_warnings(fit)),
    )
    with np.errstate(all="ignore"):
        tables = {
            **estimated_quantities(fit),
            **fit_parameters(fit),
            "selectivity": _selectivity_table(fit.evaluation),
            "fits": stacked(map(_fits, fit.evaluation.observed), _FITS),
            **_of_the_stock(fit),
            "likelihood": likelihood_table(fit),
            "data": data_table(model),
            "inputs": inputs_table(model),
            "reference_points": stacked([], POINTS),
        }
    return Outcome(summary, estimator_tables(model.inputs.estimators, tables), provenance(model))


def _of_the_stock(fit: Fit) -> dict[str, Table]:
    stock = fit.evaluation.stock
    if not (stock and fit.model.spec.population.is_fished):
        return {}
    years, ages = fit.model.axes.years, np.unique(stock.ages)
    return stock_tables(fit.model, stock) | length_tables(fit.evaluation, years, ages)


def provenance(model: Model) -> Provenance:
    """The spec, digests of the data, and package versions that identify this model."""
    entries = map(model.registry.entry, model.spec.components)
    packages = {"baranov": model.registry.packages["baranov"]}
    packages |= {entry.package: entry.version for entry in entries}
    spec, tables = model.inputs.spec, model.inputs.tables
    return Provenance(spec, tables.digest(), _observation_digest(model.at_start), packages)


def _observation_digest(evaluation: Evaluation) -> str:
    """A hash that two models share only if they fit the same numbers on the same scales."""
    cells = []
    for observed in evaluation.observed:
        data = observed.data
        # A sample's size and a censored value's bounds are data too.
        size = getattr(observed.distribution, "size", 0) if data.scale == "proportion" else 0
        parts = np.broadcast_arrays(data.years[:, None], data.values, size, *(data.bounds or ()))
        rows = np.stack(parts, axis=-1)[observed.used].tolist()
        measure, numbers = _measure(observed), " {:.11g}" * len(parts)
        cells += [measure + numbers.format(*row) for row in rows]
    return hashlib.sha256("\n".join(sorted(cells)).encode()).hexdigest()


def _measure(observed: Observed) -> str:
    """What the likelihood is a density of. One that is no density compares only with itself."""
    distribution, measure = observed.distribution, observed.data.scale
    if not distribution.proper:
        return f"{measure} {type(distribution).__name__}"
    limit = getattr(distribution, "limit", None)
    if isinstance(limit, float) and (observed.data.values < limit).any():
        return f"{measure} censored below {limit:.11g}"
    return measure


def estimated_quantities(fit: Fit) -> dict[str, Table]:
    """The tables of a fit's reported quantities, with 95% limits from the delta method."""
    margin = Z_95 * fit.errors
    with np.errstate(all="ignore"):
        return quantity_tables(
            fit.evaluation, fit.derived, fit.derived - margin, fit.derived + margin
        )


def stock_series(fit: Fit, *, limits: bool) -> Table:
    """The stock's own rows of the table `series`, which cost far less than all of it."""
    own, margin = list(fit.model.at_start.series()), np.full(len(fit.derived), np.nan)
    if limits and own:
        rows = np.r_[tuple(place for _, place in own)]
        margin[rows] = Z_95 * fit.errors_of(rows)
    vectors = fit.derived, fit.derived - margin, fit.derived + margin
    with np.errstate(all="ignore"):
        return stacked([_rows(reported, place, vectors) for reported, place in own], SERIES)


def _rows(reported: Reported, place: slice, limits: Sequence[Floats]) -> dict[str, Any]:
    shape = np.shape(reported.values)
    values = [reported.scale.natural(vector[place]).reshape(shape) for vector in limits]
    part = {"quantity": reported.name, **dict(zip(LIMITS, values, strict=True))}
    if reported.ages is not None:
        return part | {"year": reported.years[:, None], "age": reported.ages}
    for limit in ("low", "high"):
        part[limit] = np.where(reported.assumed, np.nan, part[limit])
    return part | {"year": reported.years}


def quantity_tables(evaluation: Evaluation, *limits: Floats) -> dict[str, Table]:
    """The tables `series`, `at_age` and `definitions`.

    `limits` are the estimates, lows and highs of all reported quantities, on their working scales.
    """
    parts = [_rows(reported, place, limits) for reported, place in evaluation.places()]
    series, at_age = (
        [one for one in parts if ("age" in one) == wanted] for wanted in (False, True)
    )
    definitions = [{"quantity": r.name, "definition": r.definition} for r in evaluation.reported]
    return {
        "series": stacked(series, SERIES),
        "at_age": stacked(at_age, {"quantity": str, "year": int, "age": int, **LIMITS}),
        "definitions": stacked(definitions, {"quantity": str, "definition": str}),
    }


def fit_parameters(fit: Fit) -> dict[str, Table]:
    """The tables `parameters` and `covariance` of a fit."""
    found = fit.estimate
    return parameter_tables(
        fit.model.parameters, found.point.fixed, found.covariance, found.verdict
    )


def _selectivity_table(evaluation: Evaluation) -> Table:
    """What sections share as "selectivity": ages, which of them are males or None, and values."""
    parts = []
    for (section, name), shared in evaluation.shared.items():
        match name, shared:
            case "selectivity", (ages, males, values):
                sexes = "" if males is None else np.where(males, "M", "F")
                values = np.atleast_2d(values)[-1]  # of one that varies, the last year's
                seen = values * evaluation.shared.get((section, "classes seen"), True)
                parts.append({"fleet": section, "sex": sexes, "age": ages, "estimate": seen})
    return stacked(parts, {"fleet": str, "sex": str, "age": int, "estimate": float})


def _fits(observed: Observed) -> dict[str, Any]:
    """One fleet's rows. What was fitted as a logarithm is given on the natural scale."""
    data, used, distribution = observed.data, observed.used, observed.distribution
    below, up_to = _probabilities(observed)
    # A censored zero has no value to put limits about.
    margin = np.where(below < up_to, np.nan, Z_95 * _sd(observed))
    figures: dict[str, Any] = {
        "observed": data.values,
        "observed_low": data.values - margin,
        "observed_high": data.values + margin,
        "predicted": distribution.expected(),
    }
    if data.scale == "log":
        figures = {name: np.exp(values) for name, values in figures.items()}
    figures["lower"], figures["upper"] = data.bounds or (np.nan, np.nan)
    residuals = normal_score((below + up_to) / 2)
    figures["residual"] = np.where(is_settled(observed, below, up_to), np.nan, residuals)
    columns = {name: np.broadcast_to(values, used.shape)[used] for name, values in figures.items()}
    scale = "natural" if data.scale == "log" else data.scale
    return observed.labels() | {"scale": scale, **columns}


def _sd(observed: Observed) -> Floats:
    """The SD of each observation on its own. A composition's is of ratios, and gives NaN here."""
    distribution = observed.distribution
    of_values = isinstance(distribution, Normal) or distribution.independent
    sd = getattr(distribution, "sd", np.nan) if of_values else np.nan
    try:
        return np.broadcast_to(sd, observed.used.shape)
    except ValueError:  # a plugin may mean something else by the name
        return np.full(observed.used.shape, np.nan)


def _probabilities(observed: Observed) -> tuple[Floats, Floats]:
    """P(X < value) and P(X <= value), with the random effects at their estimates."""
    values, terms = observed.distribution.factorised(observed.values)
    try:
        return terms.probabilities(values)
    except NotImplementedError:
        unknown = np.full(observed.used.shape, np.nan)
        return unknown, unknown


def is_settled(observed: Observed, below: Floats | float, up_to: Floats | float) -> Mask:
    """Whether a count in a sample follows from the earlier ones, and so has no residual."""
    return np.logical_and(observed.data.scale == "proportion", up_to - below > 1 - 1e-9)


def normal_score(probability: Floats | float) -> Floats:
    """The standard normal quantile, kept finite: within about 8 of zero."""
    return np.asarray(ndtri(np.clip(probability, 1e-15, 1 - 1e-15)))


def likelihood_table(fit: Fit) -> Table:
    """The table `likelihood`: the objective by component, with the kind of each."""
    terms = fit.components
    kinds = {process.section: "process" for process in fit.evaluation.processes}
    kinds |= {o.name: "data" for o in fit.evaluation.observed} | {"laplace": "laplace"}
    return {
        "component": list(terms),
        "objective": np.array(list(terms.values())),
        "kind": [kinds.get(name, "prior") for name in terms],
    }
