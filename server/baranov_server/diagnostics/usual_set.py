"""The diagnostics that a review expects, in one job."""

from baranov_server.diagnostics.hindcast import first_withheld, hindcast
from baranov_server.diagnostics.jitter import jitter
from baranov_server.diagnostics.leave_out import leave_out
from baranov_server.diagnostics.plan import carry_out
from baranov_server.diagnostics.residuals import residuals
from baranov_server.diagnostics.restarts import restarts
from baranov_server.diagnostics.retrospective import retrospective
from baranov_server.diagnostics.self_test import self_test
from baranov_server.fitting.fitted_job import FittedJob
from baranov_server.fitting.tasks import FanOut
from baranov_server.model.future.process_steps import UnsupportedError


def diagnose(job: FittedJob, peels: int = 5, jitters: int = 10, replicates: int = 20) -> FanOut:
    """The analysis `diagnose`: residuals, leave-out, jitter, peels, hindcast and self-test.

    A count of zero leaves that diagnostic out.
    """
    plans = [residuals(job)]
    if job.base.model.spec.survey:
        plans.append(leave_out(job))
    if jitters:
        plans += [jitter(job, jitters), restarts(job, jitters)]
    if peels:
        plans.append(retrospective(job, peels))
    if peels and first_withheld(job, 1):
        plans.append(hindcast(job, peels))
    if replicates:
        try:
            plans.append(self_test(job, replicates))
        except UnsupportedError as error:
            job = job.adding({}, [f"There is no self-test: {error}."])
    return carry_out(job, "diagnostics", *plans)
