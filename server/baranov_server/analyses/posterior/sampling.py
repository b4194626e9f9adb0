"""Fit each run, then sample it with chains side by side."""

import functools
import importlib.util
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from baranov_server.analyses.diagnostics.sensitivity import run_model
from baranov_server.analyses.fit import fit_model
from baranov_server.analyses.fit_tables import fit_outcome
from baranov_server.analyses.outcome import (
    AnalysisError,
    FanOut,
    Outcome,
    Progress,
    chain,
    required,
)
from baranov_server.analyses.posterior.summary import summarised
from baranov_server.analyses.study import Fitted, Study
from baranov_server.engine.sampler import Chain, Posterior, sample_chain
from baranov_server.model.advice_spec import Ensemble, Sampling
from baranov_server.model.inputs import Inputs
from baranov_server.model.runs import BASE, named_runs
from baranov_server.problems import InputError, Problem, suggestion


def sample(study: Study, **given: Any) -> FanOut:
    """`given` are settings of `[sampling]` that the job changes."""
    if not all(map(importlib.util.find_spec, ("nutpie", "arviz_stats"))):
        raise AnalysisError("This server has no sampler. Install Baranov with its extra `sample`.")
    spec, asked = study.base.model.spec, study.asked
    try:
        settings = Sampling(**(spec.sampling or Sampling()).model_dump() | given)
    except ValidationError as error:
        raise InputError(
            *(Problem(one["msg"], key=str(one["loc"][0])) for one in error.errors())
        ) from None
    runs = {BASE: 1.0} if spec.ensemble is None else _weights(spec.ensemble, asked)
    drawn = len(runs) * settings.chains * settings.draws * len(study.base.names)
    asked.tables.limits.check("drawn_numbers", drawn, key="draws")
    if spec.ensemble is None:
        return _chains(settings, study)
    for run in runs:
        run_model(asked, run)
    tasks = [functools.partial(_fit_run, run, weight) for run, weight in runs.items()]
    fitting = FanOut("fitting the runs", study, tasks, _gathered)
    return chain(fitting, functools.partial(_chains, settings))  # type: ignore[no-any-return]


def _weights(ensemble: Ensemble, asked: Inputs) -> dict[str, float]:
    every = named_runs(asked.spec, asked.file)
    grid = [run for run in every if run != BASE and run not in asked.spec.get("runs", {})]
    runs = ensemble.runs or grid or list(every)
    for run in set(ensemble.weights) - set(runs):
        message = f"`{run}` is not in the ensemble. {suggestion(run, runs)}"
        raise InputError(Problem(message, asked.file, key="ensemble.weights"))
    return {run: ensemble.weights.get(run, 1.0) for run in runs}


def _fit_run(run: str, weight: float, study: Study, progress: Progress) -> tuple[Fitted, Outcome]:
    fit = fit_model(run_model(study.asked, run), start=study.base.start)
    return Fitted.of(fit, run=run, weight=weight), fit_outcome(fit)


def _gathered(study: Study, values: list[Any]) -> Study:
    members, outcomes = zip(*required(values), strict=True)
    for member, outcome in zip(members, outcomes, strict=True):
        if not outcome.summary.converged:
            raise AnalysisError(
                f"The run `{member.run}` has no mode to sample from. {outcome.summary.verdict}"
            )
    own = study.outcome.summary.warnings
    warnings = [
        f"{m.run}: {w}"
        for m, o in zip(members, outcomes, strict=True)
        for w in o.summary.warnings
        if w not in own
    ]
    return replace(study, members=members).adding({}, warnings)


def _chains(settings: Sampling, study: Study) -> FanOut:
    tasks = [
        functools.partial(_one_chain, settings, k, number)
        for k in range(len(study.members))
        for number in range(settings.chains)
    ]
    return FanOut("sampling", study, tasks, functools.partial(_conclude, settings))


def _one_chain(settings: Sampling, k: int, number: int, study: Study, progress: Progress) -> Chain:
    member = study.members[k]
    posterior = member.cached("posterior", lambda: _posterior(member))
    seed, total = (
        int(study.rng("chain", k, number).integers(2**31)),
        settings.warmup + settings.draws,
    )

    def tell(done: int) -> None:
        progress("sampling", done=done, total=total)

    return sample_chain(
        posterior, settings.draws, settings.warmup, settings.target_accept, seed, tell
    )


def _posterior(member: Fitted) -> Posterior:
    model, parameters = member.model, member.model.parameters
    sampled = np.array([parameter.settings.sample for parameter in parameters.free], bool)
    inner = (member.fit.laplace, member.fit.estimate.point) if len(member.random) else None

    def negative_log_density(fixed: Any, random: Any) -> Any:
        terms = model.run(fixed, random).terms()
        return sum(term for _, term in terms) - parameters.log_jacobian(fixed)

    return Posterior(
        negative_log_density, member.fixed, member.covariance, parameters.bounds, sampled, inner
    )


def _conclude(settings: Sampling, study: Study, values: list[Any]) -> Study:
    chains, members = iter(required(values)), []
    for member in study.members:
        own = [next(chains) for _ in range(settings.chains)]
        draws, divergent = np.array([c.effects for c in own]), np.array([c.divergent for c in own])
        members.append(replace(member, draws=draws, divergent=divergent))
    return summarised(replace(study, members=tuple(members)))
