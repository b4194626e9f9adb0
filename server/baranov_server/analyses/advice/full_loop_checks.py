"""Models that the full loop would refit wrongly, refused before it begins."""

import numpy as np

from baranov_server.analyses.advice.assessment import DrawnAssessment
from baranov_server.analyses.advice.draws import Draws
from baranov_server.analyses.advice.full_loop import with_more_years
from baranov_server.analyses.fit import Start
from baranov_server.model.advice_spec import Conditions
from baranov_server.model.context import Context
from baranov_server.model.model import Model
from baranov_server.model.run import Run
from baranov_server.model.section import Section
from baranov_server.model.steps import UnsupportedError
from baranov_server.problems import InputError


def check_refits(run: DrawnAssessment, conditions: Conditions) -> None:
    """Refuse, before any replicate is run, a model that cannot be fitted to further years."""
    model = run.model
    if not model.spec.catch or model.spec.field:
        raise UnsupportedError(
            "the full loop needs catches that are observations, and no shared field"
        )
    if conditions.future_tables:
        raise UnsupportedError(
            "the full loop cannot use `future_tables`, since its refits would not see them"
        )
    pattern = run.stock(conditions.biology_years, conditions.fishing_years).fishing_mortality
    try:
        for name, rate in pattern.items():
            if rate.any() and conditions.allocation.get(name) != 0 and _has_ended(model, name):
                raise UnsupportedError(
                    f"`fishery.{name}` fishes in the future pattern, but its `years` have ended, "
                    "so the refits of the full loop could not follow it. Let them run to the "
                    "model's last year, or choose `fishing_years` without it"
                )
        extended = with_more_years(model, 1, conditions)
    except InputError as error:
        raise UnsupportedError(
            f"the full loop cannot add years to this model ({error}). If a table has no value in "
            "`biology_years`, whose mean serves for those years, set `interpolate` or `fill`"
        ) from error
    _check_processes(model, extended)
    _check_priors(run.draws, extended)


def _check_processes(model: Model, extended: Model) -> None:
    """Only the stock is stepped on, so an observation's new effects would keep starting values."""
    for section in model.spec.observations:
        old, new = (
            sum(np.size(one.effects) for one in own.at_start.processes if one.section == section)
            for own in (model, extended)
        )
        if new > old:
            raise UnsupportedError(
                f"the full loop cannot carry the random effects of `{section}` past the last "
                "year. Give the assessment a `log_sd` in place of `refit_every`"
            )


def _check_priors(draws: Draws, extended: Model) -> None:
    """A section without data is not simulated. Carried into new years, it would hold the refits."""
    estimates = Start.at(draws.member.names, draws.member.effects)
    before, after = draws.plain, extended.run(*estimates.vectors(extended))
    for section in extended.spec.observations.keys() - {one.section for one in after.observed}:
        old, new = (
            sum(term for name, term in run.beliefs if name.startswith(f"{section}."))
            for run in (before, after)
        )
        if not np.isclose(old, new):
            raise UnsupportedError(
                f"the full loop would repeat the prior `{section}` in every year that it adds. "
                "Choose `biology_years` in which that has no value"
            )


def _has_ended(model: Model, fishery: str) -> bool:
    """Whether its F would be zero in a year added to the model."""
    frame = model.frame.extended(1, model.frame.averaged)
    scope = Section(
        f"fishery.{fishery}", Context(model.spec, model.inputs, frame), Run(None, None, None)
    )
    guess = np.full((len(frame.years), len(frame.ages)), 0.2)
    return not model.spec.fishery[fishery].rate(scope, guess)[-1].any()
