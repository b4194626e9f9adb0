import math

import autograd.numpy as np

from baranov_server.sdk import Array, Groups, NaturalMortality, Scope, Source, Span, default


class Covariate(NaturalMortality):
    """M follows a yearly index, such as one of body condition.

        M[y, a] = baseline[y, a] exp(effect[group(a)] X[y]),    X = (index - mean) / sd

    The mean and the sample SD are those of the reference years.
    """

    name = "covariate"

    baseline: Source
    """M where the index is at its mean."""
    index: Source
    """The covariate, by year."""
    reference_years: Span = default("all")
    """The years over which the index is standardised."""
    groups: Groups = default("all")
    """Ages that share an effect. Ages in no group keep the baseline."""
    mean_where_missing: bool = False
    """Take X = 0 in years without an index. Otherwise a gap is an error."""

    def rate(self, scope: Scope) -> Array:
        index = scope.by_year(self.index, low=-math.inf, gaps=self.mean_where_missing)
        reference = index[scope.years_in(self.reference_years) & np.isfinite(index)]
        if len(set(reference)) < 2:
            raise scope.error("the index does not vary over these years", "reference_years")
        standard = np.nan_to_num((index - np.mean(reference)) / np.std(reference, ddof=1))
        effect = scope.parameter("effect", 0.0, by=scope.age_groups(self.groups, complete=False))
        return scope.by_age(self.baseline, low=1e-6, high=20) * np.exp(np.outer(standard, effect))
