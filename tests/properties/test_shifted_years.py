"""Years are only labels."""

import re

from tests.properties.assessing import as_drawn, assess, case_of
from tests.properties.comparing import assert_same
from tests.properties.draws import each_population


def shifted(table, shift):
    def in_text(cell):
        if not isinstance(cell, str):
            return cell
        return re.sub(r"\b20\d\d\b", lambda year: str(int(year[0]) + shift), cell)

    table = table.rename(columns=in_text).map(in_text)
    if "measure" in table:
        table.loc[table.measure == "year rebuilt", "value"] += shift
    return table.assign(year=table.year + shift) if "year" in table else table


@each_population(4, most=3)
def test_shifting_the_years_shifts_every_table(draw):
    shift = (-53, -11, 7)[draw.stock.seed % 3]
    actual = assess(case_of(draw, first_year=draw.stock.first_year + shift))
    assert_same(actual, {name: shifted(table, shift) for name, table in as_drawn(draw).items()})
