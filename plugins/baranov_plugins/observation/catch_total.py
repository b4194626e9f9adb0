import autograd.numpy as np

from baranov_plugins.observation.fleet import CatchData
from baranov_server.sdk import Observations, Scope, Stock


class CatchTotal(CatchData):
    """A fishery's yearly catch in weight.

    predicted[y] = sum over a of C[y, a] weight[y, a]
    """

    name = "catch_total"

    def rough_catch(self, scope: Scope) -> Observations:
        return scope.observed_by_year(self.data, self.years)

    def state(self, scope: Scope, stock: Stock) -> None:
        observed = scope.observed_by_year(self.data, self.years)
        fishery = self.fishery_name(scope, stock.fishing_mortality)
        lacking = scope.once("lacking", lambda: stock.lacks_catch_weights(fishery))
        if cells := observed.cells(lacking[observed.rows, None] & (observed.values > 0)):
            raise scope.error(
                f"`fishery.{fishery}.weights` lacks a fished age in {', '.join(cells[:8])}. "
                "Add it, or set `interpolate` or `fill` for that table"
            )
        log_predicted = np.log(stock.catch_weight(fishery)[observed.rows, None])
        self.likelihood.state(scope, observed, log_predicted)
