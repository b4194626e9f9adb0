import autograd.numpy as np

from baranov_plugins.observation.fleet import FleetData, require_fish
from baranov_server.sdk import Floats, Scope, Stock

_FAR = 100


class MeanWeight(FleetData):
    """The mean weight of a fish in the stock, at the start of the year.

    predicted[y] = B[y] / N[y]
    """

    name = "mean_weight"

    def state(self, scope: Scope, stock: Stock) -> None:
        require_fish(scope, stock, "data")
        observed = scope.observed_by_year(self.data, self.years)
        predicted = stock.biomass / np.sum(stock.numbers, axis=1)
        scope.once("checked", lambda: _check_unit(scope, observed.values, predicted))
        self.likelihood.state(scope, observed, np.log(predicted[observed.rows, None]))


def _check_unit(scope: Scope, observed: Floats, at_start: Floats) -> None:
    if (observed > 0).any():
        usual, expected = np.median(observed[observed > 0]), np.median(at_start)
        if not 1 / _FAR < usual / expected < _FAR:
            message = (
                f"these mean weights are near {usual:.3g}, and the stock's near {expected:.3g}"
            )
            scope.implausible(message, "data")
