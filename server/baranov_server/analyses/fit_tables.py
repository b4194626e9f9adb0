"""The tables and the summary of a fit."""

import hashlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from baranov_server.analyses.data_use import data_table
from baranov_server.analyses.fit import Fit
from baranov_server.analyses.outcome import Outcome, Provenance, Summary, Table, stacked
from baranov_server.analyses.verdict import fit_warnings, verdict_text
from baranov_server.model.model import Model
from baranov_server.model.parameters import Parameter
from baranov_server.model.run import Observed, Run
from baranov_server.sdk import Floats

Z_95 = 1.96
CELLS = {"fleet": str, "year": int, "sex": str, "age": float}
LIMITS = {"estimate": float, "low": float, "high": float}
POINTS = {"name": str, **LIMITS, "quantity": str}


def fit_outcome(fit: Fit) -> Outcome:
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
        warnings=tuple(fit_warnings(fit)),
    )
    margin = Z_95 * fit.errors
    with np.errstate(all="ignore"):
        tables = {
            **quantity_tables(fit.run, fit.derived, fit.derived - margin, fit.derived + margin),
            **parameter_tables(fit),
            "fits": _fits(fit.run),
            "likelihood": likelihood_table(fit),
            "data": data_table(model),
            "reference_points": stacked([], POINTS),
        }
    return Outcome(summary, tables, provenance(model))


def provenance(model: Model) -> Provenance:
    entries = [model.registry.entry(component) for component in model.spec.components]
    packages = {"baranov": model.registry.packages["baranov"]} | {
        e.package: e.version for e in entries
    }
    spec, tables = model.inputs.spec, model.inputs.tables
    return Provenance(spec, tables.digest(), _observation_digest(model.at_start), packages)


def _observation_digest(run: Run) -> str:
    """The same for two models only if they fit the same numbers on the same scales."""
    cells = []
    for o in run.observed:
        # A sample's size and a censored value's bounds are data too.
        size = getattr(o.distribution, "size", 0) if o.data.scale == "proportion" else 0
        parts = np.broadcast_arrays(
            o.data.years[:, None], o.data.values, size, *(o.data.bounds or ())
        )
        rows = np.stack(parts, axis=-1)[o.used].tolist()
        cells += [" ".join([o.data.scale, *(f"{x:.11g}" for x in row)]) for row in rows]
    return hashlib.sha256("\n".join(sorted(cells)).encode()).hexdigest()


def quantity_tables(run: Run, *limits: Floats) -> dict[str, Table]:
    """From the estimates, lows and highs of all reported quantities, on their working scales."""
    series, at_age = [], []
    for reported, place in run.places():
        shape = np.shape(reported.values)
        values = [reported.scale.natural(vector[place]).reshape(shape) for vector in limits]
        part = {"quantity": reported.name, **dict(zip(LIMITS, values, strict=True))}
        if reported.ages is None:
            series.append(part | {"year": reported.years})
        else:
            at_age.append(part | {"year": reported.years[:, None], "age": reported.ages})
    definitions = [{"quantity": r.name, "definition": r.definition} for r in run.reported]
    return {
        "series": stacked(series, {"quantity": str, "year": int, **LIMITS}),
        "at_age": stacked(at_age, {"quantity": str, "year": int, "age": int, **LIMITS}),
        "definitions": stacked(definitions, {"quantity": str, "definition": str}),
    }


def natural(parameters: Sequence[Parameter], working: Any) -> Floats:
    """Parameters along the first axis, on their natural scales."""
    return np.array([p.scale.natural(x) for p, x in zip(parameters, working, strict=True)])


def parameter_tables(fit: Fit) -> dict[str, Table]:
    parameters, verdict = fit.model.parameters, fit.estimate.verdict
    every, working = parameters.all, parameters.expand(fit.estimate.point.fixed)
    covariance = np.pad(fit.estimate.covariance, (0, 1))[
        np.ix_(parameters.source, parameters.source)
    ]
    slopes = np.exp([p.scale.log_slope(x) for p, x in zip(every, working, strict=True)])

    flagged = {
        **dict.fromkeys(verdict.at_bound, "at bound"),
        **dict.fromkeys(verdict.at_limit, "at limit"),
        **dict.fromkeys(verdict.undetermined, "undetermined"),
    }
    status = [
        flagged.get(k, role) for k, role in zip(parameters.source, parameters.roles, strict=True)
    ]
    errors = np.sqrt(np.where(covariance.diagonal() > 0, covariance.diagonal(), np.nan))
    names = [parameter.name for parameter in every]
    free = np.array([role == "estimated" for role in parameters.roles], bool)
    among_free = (covariance * np.outer(slopes, slopes))[free][:, free]
    free_names = np.array(names, str)[free]
    return {
        "parameters": {
            "name": np.array(names, str),
            "estimate": natural(every, working),
            "low": natural(every, working - Z_95 * errors),
            "high": natural(every, working + Z_95 * errors),
            "se": slopes * errors,
            "status": np.array(status, str),
        },
        "covariance": {"name": free_names, **dict(zip(free_names, among_free, strict=True))},
    }


def _fits(run: Run) -> Table:
    def parts() -> Iterator[dict[str, Any]]:
        for observed in run.observed:
            data, used = observed.data, observed.used
            back = np.exp if data.scale == "log" else np.asarray
            lower, upper = data.bounds or (np.full(used.shape, np.nan),) * 2
            yield observed.labels() | {
                "scale": "natural" if data.scale == "log" else data.scale,
                "observed": back(data.values[used]),
                "predicted": back(observed.distribution.expected() + np.zeros(used.shape))[used],
                "lower": lower[used],
                "upper": upper[used],
                "residual": _residuals(observed)[used],
            }

    figures = dict.fromkeys(("observed", "predicted", "lower", "upper", "residual"), float)
    return stacked(parts(), CELLS | {"scale": str, **figures})


def _residuals(observed: Observed) -> Floats:
    """Quantile residuals, with the random effects at their estimates."""
    values, terms = observed.distribution.factorised(observed.values)
    try:
        below, up_to = terms.probabilities(values)
    except NotImplementedError:
        return np.full(observed.used.shape, np.nan)
    return np.asarray(ndtri(np.clip((below + up_to) / 2, 1e-15, 1 - 1e-15)))


def likelihood_table(fit: Fit) -> Table:
    terms = fit.components
    kinds = {process.section: "process" for process in fit.run.processes}
    kinds |= {o.name: "data" for o in fit.run.observed} | {"laplace": "laplace"}
    return {
        "component": list(terms),
        "objective": np.array(list(terms.values())),
        "kind": [kinds.get(name, "prior") for name in terms],
    }
