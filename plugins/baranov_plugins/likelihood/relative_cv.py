import numpy as np
from pydantic import PositiveFloat

from baranov_plugins.likelihood.plausible_errors import HIGHEST
from baranov_plugins.likelihood.with_cv import LikelihoodWithCV
from baranov_server.sdk import Floats, Observations, Scope, Source

_FAR = 25


class RelativeCV(LikelihoodWithCV):
    """Lognormal, where CVs matter only relative to one another. This is iSCAM's weighting.

        sd = overall_sd cv mean(1 / CV)

    The mean is over every CV in `among`, so that adding a series there rescales all the others.
    """

    name = "relative_cv"

    overall_sd: PositiveFloat
    """The SD of an observation whose CV is the harmonic mean."""
    among: Source
    """The column with the CVs of every series, such as "indices.csv#cv"."""

    def sd(self, scope: Scope, observed: Observations, cv: Floats) -> Floats:
        (every,) = scope.records(self.among)
        if (every <= 0).any():
            raise scope.error("every CV must be above zero", "likelihood.among")
        relative = cv * float(np.mean(1 / every))
        usual = np.median(relative[np.isfinite(observed.values).any(axis=1)])
        if not 1 / _FAR < usual < _FAR:
            message = f"its CVs are {usual:.3g} times those of `among`, as if some were in percent"
            scope.implausible(message, "likelihood.cv")
        if self.overall_sd > HIGHEST:
            scope.warn(
                f"an `overall_sd` of {self.overall_sd:g} is on the log scale. Is it percent?"
            )
        return self.overall_sd * relative
