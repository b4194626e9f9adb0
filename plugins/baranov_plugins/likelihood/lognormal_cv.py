from typing import Literal

import numpy as np
from pydantic import NonNegativeFloat

from baranov_plugins.likelihood.spline_rule import process_cv
from baranov_plugins.likelihood.with_cv import LikelihoodWithCV
from baranov_server.sdk import Floats, Observations, Scope


class LognormalCV(LikelihoodWithCV):
    """Lognormal, with each year's own CV and an added process error.

    sd^2 = log(1 + cv^2 + added_cv^2)
    """

    name = "lognormal_cv"

    added_cv: NonNegativeFloat | Literal["spline"] = 0.0
    """With "spline", the scatter of the index about a smoothing spline, as is done for CPUE."""

    def sd(self, scope: Scope, observed: Observations, cv: Floats) -> Floats:
        added, given = self.added_cv, np.isfinite(observed.values[:, 0])
        if isinstance(added, str):
            if observed.ages is not None or given.sum() < 4:
                message = "a spline needs a series of four years or more"
                raise scope.error(message, "likelihood.added_cv")
            added = process_cv(observed.years[given], observed.values[given, 0])
        return np.sqrt(np.log1p(cv**2 + added**2))
