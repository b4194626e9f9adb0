"""Ages past the plus group give the same, whether the user pools them or the server does."""

from tests.properties.assessing import as_drawn, assess, case_of
from tests.properties.comparing import BOOKKEEPING, assert_same
from tests.properties.draws import each_population


def reads_ages(draw):
    return draw.population.has_tables_at_age or "age_composition" in draw.spec()["observation"]


@each_population(1, reads_ages)
def test_older_ages_are_pooled_as_by_hand(draw):
    actual, expected = assess(case_of(draw, pooled_by_hand=False)), as_drawn(draw)
    assert actual["data"].pooled.sum() > expected["data"].pooled.sum() == 0
    assert_same(actual, expected, but=BOOKKEEPING)
