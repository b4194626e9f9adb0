import autograd.numpy as np

from baranov_plugins.observation.fleet import FleetData
from baranov_server.sdk import Scope, Stock


class MeanWeight(FleetData):
    """The mean weight of a fish in the stock, at the start of the year.

    predicted[y] = B[y] / N[y]
    """

    name = "mean_weight"

    def state(self, scope: Scope, stock: Stock) -> None:
        observed = scope.observed_by_year(self.data, self.years)
        predicted = stock.biomass / np.sum(stock.numbers, axis=1)
        self.likelihood.state(scope, observed, np.log(predicted[observed.rows, None]))
