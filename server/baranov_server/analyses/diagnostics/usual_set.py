"""The diagnostics that a review expects, in one job."""

from baranov_server.analyses.diagnostics.hindcast import first_withheld, hindcast
from baranov_server.analyses.diagnostics.jitter import jitter
from baranov_server.analyses.diagnostics.leave_out import leave_out
from baranov_server.analyses.diagnostics.plan import carry_out
from baranov_server.analyses.diagnostics.residuals import residuals
from baranov_server.analyses.diagnostics.restarts import restarts
from baranov_server.analyses.diagnostics.retrospective import retrospective
from baranov_server.analyses.diagnostics.self_test import self_test
from baranov_server.analyses.outcome import FanOut
from baranov_server.analyses.study import Study
from baranov_server.model.steps import UnsupportedError


def diagnose(study: Study, peels: int = 5, jitters: int = 10, replicates: int = 20) -> FanOut:
    """A count of zero leaves that diagnostic out."""
    plans = [residuals(study)]
    if study.base.model.spec.survey:
        plans.append(leave_out(study))
    if jitters:
        plans += [jitter(study, jitters), restarts(study, jitters)]
    if peels:
        plans.append(retrospective(study, peels))
    if peels and first_withheld(study, 1):
        plans.append(hindcast(study, peels))
    if replicates:
        try:
            plans.append(self_test(study, replicates))
        except UnsupportedError as error:
            study = study.adding({}, [f"There is no self-test: {error}."])
    return carry_out(study, "diagnostics", *plans)
