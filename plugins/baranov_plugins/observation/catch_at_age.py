import autograd.numpy as np

from baranov_plugins.observation.fleet import CatchData, require_ages
from baranov_server.sdk import POSITIVE, Block, Observations, Scope, Span, Stock, default


class CatchAtAge(CatchData):
    """A fishery's catch in numbers at age, by Baranov's equation.

        predicted[y, a] = N F (1 - exp(-Z)) / Z / scale[block(y, a)]

    A scale above 1 means that more was caught than was reported.
    """

    name = "catch_at_age"

    ages: Span = default("all")
    """The ages of the table that are fitted. "3-10+" sums the older ones into age 10."""
    scaling: tuple[Block, ...] = ()
    """Blocks with an estimated scale, such as [{ years = "1993-2005", each = "year" }]."""

    def rough_catch(self, scope: Scope) -> Observations:
        return scope.observed_by_age(self.data, self.years, self.ages)

    def state(self, scope: Scope, stock: Stock) -> None:
        require_ages(scope, stock, "data")
        observed = scope.observed_by_age(self.data, self.years, self.ages)
        log_catch = stock.by_age(stock.log_catch(self.fishery_name(scope, stock.fishing_mortality)))
        log_predicted = observed.pick(log_catch, scope.ages)
        if self.scaling:
            blocks = scope.blocks(self.scaling, observed)
            scale = scope.parameter("scale", 1.0, POSITIVE, by=blocks, elsewhere=1.0)
            log_predicted = log_predicted - np.log(scale)
        self.likelihood.state(scope, observed, log_predicted)
