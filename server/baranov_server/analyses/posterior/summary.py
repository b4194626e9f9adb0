"""The tables and the verdict of a posterior, pooled over the runs of an ensemble."""

from dataclasses import replace
from typing import Any

import numpy as np

from baranov_server.analyses.advice.draws import Draws, posterior_draws
from baranov_server.analyses.fit_tables import LIMITS, natural, quantity_tables
from baranov_server.analyses.outcome import AnalysisError, Table, stacked
from baranov_server.analyses.study import Fitted, Study
from baranov_server.sdk import Floats

QUANTILES = (0.5, 0.025, 0.975)
# The first of each pair is where a warning begins, and the second where the chains have failed.
_RHAT, _ESS, _DIVERGENT_SHARE = (1.01, 1.05), (400, 100), (0, 0.05)


def summarised(study: Study) -> Study:
    pools = posterior_draws(study.members)
    layouts = {tuple((r.name, np.shape(r.values)) for r, _ in pool.run.series()) for pool in pools}
    if len(layouts) > 1:
        raise AnalysisError(
            "The runs of this ensemble differ in their years, and cannot be pooled."
        )
    mixing = stacked(
        map(_mixing, study.members),
        {"run": str, "name": str, "rhat": float, "ess": float, "tail_ess": float},
    )
    divergent = np.concatenate([np.ravel(np.asarray(member.divergent)) for member in study.members])
    draws = _draws(pools)
    tables = {name: table for name, table in study.outcome.tables.items() if name != "covariance"}
    tables |= _quantities(pools) | {"draws": draws, "mixing": mixing, "priors": _priors(study.base)}
    tables["parameters"] = _parameters(study.outcome.tables["parameters"], draws)
    figures = {"max_rhat": float(mixing["rhat"].max()), "min_ess": float(mixing["ess"].min())}
    converged, verdict, warnings = _verdict(mixing, int(divergent.sum()), len(divergent))
    outcome = replace(study.outcome, tables=tables)
    return replace(
        study,
        outcome=outcome.adding(
            {},
            warnings,
            converged=converged,
            verdict=verdict,
            divergences=int(divergent.sum()),
            **figures,
        ),
    )


def _quantities(pools: list[Draws]) -> dict[str, Table]:
    """Quantiles of whatever all runs report alike."""
    shapes = [{r.name: np.shape(r.values) for r in pool.run.reported} for pool in pools]
    common = [
        r
        for r in pools[0].plain.reported
        if all(own.get(r.name) == np.shape(r.values) for own in shapes)
    ]
    limits = []
    for reported in common:
        values = np.concatenate(
            [pool.reported(reported.name).reshape(pool.count, -1) for pool in pools]
        )
        with np.errstate(all="ignore"):
            limits.append(reported.scale.working(np.quantile(values, QUANTILES, axis=0)))
    return quantity_tables(replace(pools[0].plain, reported=common), *np.hstack(limits))


def _mixing(member: Fitted) -> dict[str, Any]:
    """Rank-normalised split R-hat, and bulk and tail ESS (Vehtari et al. 2021)."""
    from arviz_stats.base import array_stats

    assert member.draws is not None
    moves = np.ptp(member.draws, axis=(0, 1)) > 0
    chains = np.moveaxis(member.draws[..., moves], -1, 0)
    return {
        "run": member.run,
        "name": np.array(member.names)[moves],
        "rhat": np.nan_to_num(array_stats.rhat(chains), nan=np.inf),
        "ess": np.nan_to_num(array_stats.ess(chains, method="bulk")),
        "tail_ess": np.nan_to_num(array_stats.ess(chains, method="tail", prob=(0.05, 0.95))),
    }


def _draws(pools: list[Draws]) -> Table:
    """In the layout that R's posterior package calls a draws_df."""
    parts, first_chain = [], 1
    for pool in pools:
        parameters, count = pool.member.model.parameters, np.shape(np.asarray(pool.member.draws))[1]
        chains, iterations = np.divmod(pool.rows, count)
        part = {
            ".chain": first_chain + chains,
            ".iteration": iterations + 1,
            "run": np.full(pool.count, pool.member.run),
        }
        part |= dict(
            zip(
                (p.name for p in parameters.all),
                natural(parameters.all, pool.parameters().T),
                strict=True,
            )
        )
        for quantity in ("ssb", "fbar", "recruitment"):
            years, values = pool.series(quantity)
            part |= {
                f"{quantity}[{year}]": column for year, column in zip(years, values.T, strict=True)
            }
        parts.append(part)
        first_chain += len(np.asarray(pool.member.draws))
    names = dict.fromkeys(
        name for part in parts for name in part if name != "run" or len(pools) > 1
    )
    table = {
        name: np.concatenate(
            [part.get(name, np.full(len(part[".chain"]), np.nan)) for part in parts]
        )
        for name in names
    }
    return {".draw": 1 + np.arange(len(table[".chain"]))} | table


def _parameters(at_mode: Table, draws: Table) -> Table:
    def row(k: int, name: str) -> dict[str, Any]:
        values: Floats = draws.get(name, at_mode["estimate"][k : k + 1])
        values = values[np.isfinite(values)]
        varies = np.ptp(values) > 0
        limits = np.quantile(values, QUANTILES) if varies else [values[0], np.nan, np.nan]
        status = (
            "sampled" if varies else "fixed" if at_mode["status"][k] == "fixed" else "held at mode"
        )
        return {
            "name": name,
            **dict(zip(LIMITS, limits, strict=True)),
            "se": values.std() or np.nan,
            "status": status,
        }

    table = stacked(
        map(row, *zip(*enumerate(at_mode["name"]), strict=True)),
        {"name": str, **LIMITS, "se": float, "status": str},
    )
    return table | {"mode": at_mode["estimate"]}


def _priors(member: Fitted) -> Table:
    """Each prior's density on the parameter's natural scale, for drawing."""
    rows = []
    for parameter in member.model.parameters.free:
        if (prior := parameter.settings.prior) is not None:
            values = prior.grid()
            values = values[(values > parameter.scale.lower) & (values < parameter.scale.upper)]
            density = np.exp(prior.log_density(values)) / (values if prior.median else 1)
            rows.append(
                {
                    "name": parameter.name,
                    "value": values,
                    "density": density / np.trapezoid(density, values),
                }
            )
    return stacked(rows, {"name": str, "value": float, "density": float})


def _verdict(mixing: Table, divergences: int, count: int) -> tuple[bool, str, list[str]]:
    worst, fewest = mixing["rhat"].argmax(), mixing["ess"].argmin()
    rhat, ess = mixing["rhat"][worst], mixing["ess"][fewest]
    more = "Run longer chains, or give it a prior."
    faults = [
        (rhat > np.array(_RHAT), f"R-hat is {rhat:.3f} for {mixing['name'][worst]}. {more}"),
        (
            ess < np.array(_ESS),
            f"The effective sample size is {ess:.0f} for {mixing['name'][fewest]}. {more}",
        ),
        (
            divergences > count * np.array(_DIVERGENT_SHARE),
            f"{divergences} of {count} draws diverged. Raise `target_accept`.",
        ),
    ]
    if fatal := [message for (_, failed), message in faults if failed]:
        return False, "Not converged: " + " Also, ".join(fatal), []
    verdict = (
        f"Converged: the chains agree. R-hat is at most {rhat:.3f}, and ESS at least {ess:.0f}."
    )
    return True, verdict, [message for (doubtful, _), message in faults if doubtful]
