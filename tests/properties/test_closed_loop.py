"""With perfect knowledge, a rule of constant F or constant catch is a projection."""

from tests.properties.assessing import as_drawn
from tests.properties.comparing import assert_same
from tests.properties.draws import each_draw
from tests.properties.simulated_stock import HORIZON

CONSTANT = ["constant F", "constant catch"]


def as_options(table, first_year):
    rows = table[table.rule.isin(CONSTANT) & (table.year >= first_year)]
    return rows.drop(columns=["natural_mortality", "recruitment"]).rename(
        columns={"rule": "option"}
    )


@each_draw()
def test_a_constant_rule_gives_the_projection(draw):
    tables, first_year = as_drawn(draw), draw.stock.last_year
    series, decision = (
        tables[name][tables[name].option.isin(CONSTANT)] for name in ("projection", "decision")
    )
    projected = {
        "series": series[series.quantity.isin(["ssb", "fbar", "catch"])],
        "above": decision[decision.event == "ssb > limit"].drop(columns="event"),
    }
    looped = {
        "series": as_options(tables["mse_series"], first_year),
        "above": as_options(tables["mse_above_limit"], first_year),
    }
    assert len(projected["above"]) == len(CONSTANT) * (HORIZON + 1)
    assert_same(looped, projected)
