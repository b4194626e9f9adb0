import autograd.numpy as np
import numpy

from baranov_server.sdk import (
    Array,
    Conditionals,
    Correlation,
    Floats,
    Integers,
    Mask,
    Scope,
    Source,
    default,
    from_cholesky,
)


class Known(Correlation):
    """A given correlation matrix in some or all years."""

    name = "known"

    table: Source
    """Columns `year`, `age1`, `age2` and `cor`. A year that is listed needs every pair of ages."""
    otherwise: Correlation = default("independent")
    """The correlation in the years that are not listed."""

    def conditionals(self, scope: Scope, ages: Integers, years: Integers) -> Conditionals | None:
        listed, factors = scope.once("factors", lambda: self._factors(scope, ages, years))
        known = from_cholesky(factors)
        other = None if listed.all() else self.otherwise.conditionals(scope, ages, years)
        if other is None:
            return known

        def conditionals(z: Array) -> tuple[Array, Array]:
            (mean, sd), (other_mean, other_sd) = known(z), other(z)
            where = np.broadcast_to(listed[:, None], z.shape)
            return np.where(where, mean, other_mean), np.where(where, sd, other_sd + 0 * sd)

        return conditionals

    def _factors(self, scope: Scope, ages: Integers, years: Integers) -> tuple[Mask, Floats]:
        records = scope.records(self.table, "year", "age1", "age2", "cor")
        listed = numpy.isin(years, records[0])
        matrices = numpy.tile(numpy.eye(len(ages)), (len(years), 1, 1))
        matrices[listed] = numpy.where(numpy.eye(len(ages)), 1, numpy.nan)
        for year, first, second, value in zip(*records, strict=True):
            row, i, j = years == year, ages == first, ages == second
            matrices[numpy.ix_(row, i, j)] = matrices[numpy.ix_(row, j, i)] = value
        inside = numpy.isin(records[0], years) & numpy.isin(records[1:3], ages).all(axis=0)
        if not inside.all():
            scope.pass_over(self.table, f"{numpy.sum(~inside)} rows of other years or ages")
        for year, matrix in zip(years, matrices, strict=True):
            if numpy.isnan(matrix).any():
                raise scope.error(f"the known correlations of {year} lack a pair of ages")
            if numpy.linalg.eigvalsh(matrix)[0] <= 0 or (matrix.diagonal() != 1).any():
                raise scope.error(f"the known correlations of {year} are not a correlation matrix")
        return listed, np.linalg.cholesky(matrices)
