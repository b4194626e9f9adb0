"""The diagnostics that a review expects, in one job."""

from baranov_server.analyses.diagnostics.hindcast import hindcast
from baranov_server.analyses.diagnostics.jitter import jitter
from baranov_server.analyses.diagnostics.leave_out import leave_out
from baranov_server.analyses.diagnostics.plan import carry_out
from baranov_server.analyses.diagnostics.residuals import residuals
from baranov_server.analyses.diagnostics.retrospective import retrospective
from baranov_server.analyses.diagnostics.self_test import self_test
from baranov_server.analyses.outcome import FanOut
from baranov_server.analyses.study import Study
from baranov_server.model.steps import UnsupportedError


def diagnose(study: Study, peels: int = 5, jitters: int = 10, replicates: int = 20) -> FanOut:
    """A count of zero leaves that diagnostic out."""
    plans = [residuals(study), leave_out(study), jitter(study, jitters)]
    if peels:
        plans += [retrospective(study, peels), hindcast(study, peels)]
    try:
        plans += [self_test(study, replicates)] if replicates else []
    except UnsupportedError as error:
        study = study.adding({}, [f"There is no self-test: {error}."])
    return carry_out(study, "diagnostics", *plans)
