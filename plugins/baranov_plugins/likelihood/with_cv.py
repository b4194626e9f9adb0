"""The base of lognormal likelihoods whose standard deviations come from each year's CV."""

from abc import abstractmethod

import numpy as np

from baranov_plugins.likelihood.zeros import LogScaleLikelihood
from baranov_server.sdk import Array, Floats, Observations, Scope, Source, default


class LikelihoodWithCV(LogScaleLikelihood):
    cv: Source = default("#cv")
    """By year. By default the column `cv` beside the data."""
    bias_correction: bool = False
    """Subtract sd^2 / 2, so that the prediction is the mean and not the median."""

    @abstractmethod
    def sd(self, scope: Scope, observed: Observations, cv: Floats) -> Floats:
        """Of the log observations: a column, as `cv` is."""

    def state(self, scope: Scope, observed: Observations, log_predicted: Array) -> None:
        cv = scope.by_year(self.cv, low=1e-12, gaps=True)[observed.rows, None]
        if gaps := observed.cells(np.isnan(cv) & np.isfinite(observed.values)):
            raise scope.error(f"there is no CV for {gaps[0]}", "likelihood.cv")
        sd = scope.once("sd", lambda: self.sd(scope, observed, np.nan_to_num(cv, nan=1)))
        logs, limit = self.logs(scope, observed)
        location = log_predicted - sd**2 / 2 if self.bias_correction else log_predicted
        scope.observe(logs, self.normal(location, sd, limit))
