from baranov_plugins.reference_point.equilibrium import (
    EquilibriumPoint,
    equilibrium_recruits,
    peak,
    typical_recruits,
)
from baranov_server.sdk import Assessment, Floats, Point


class MSY(EquilibriumPoint):
    """The F of the greatest yield in equilibrium, with recruitment on the stock-recruit curve.

    Several fisheries keep the shares of F that they have in the pattern. NAME.ssb is BMSY,
    NAME.catch is MSY, and NAME.harvest_rate is the harvest rate there.
    """

    name = "msy"

    curve: str | None = None
    """The NAME of a `[curve.NAME]`. By default, the fitted recruitment's curve."""

    def compute(self, assessment: Assessment) -> Point:
        per_recruit, curve = self.per_recruit(assessment), assessment.curve(self.curve)
        typical = typical_recruits(assessment)

        def total_yield(level: Floats) -> Floats:
            stock = per_recruit.at(level)
            return equilibrium_recruits(curve, stock.ssb, typical) * stock.catch_weight(landed=True)  # type: ignore[no-any-return]

        assessment.explain("yield is still rising at the highest F")
        level = peak(total_yield, per_recruit.highest)
        return per_recruit.point(
            level, equilibrium_recruits(curve, per_recruit.at(level).ssb, typical) + 0 * level
        )
