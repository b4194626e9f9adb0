import numpy as np
import pytest

from baranov_server.problems import InputError
from tests.inputs.stock import CATCH, SURVEY, grid, lowestoft, sam_folder

TABLE, SURVEYS = lowestoft(CATCH), sam_folder()["survey.dat"]
FORMS = [
    lambda text: text,
    lambda text: text.replace("\n", " \r\n").encode("utf-16"),
    lambda text: text.replace(" ", "\t").replace(".", ",").replace("l\tQ", "l Q"),
    lambda text: text.replace(" ", ",").replace("\n", ",,\n").replace("l,Q", "l Q"),
    lambda text: text.replace(" ", ";").replace(".", ",").replace("l;Q", "l Q"),
    lambda text: text + "\n\x1a",
]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("suffix", ["dat", "TXT"])
def test_every_saved_form_reads_the_same(form, suffix):
    np.testing.assert_array_equal(grid(form(TABLE), f"cn.{suffix}").values, CATCH)
    np.testing.assert_array_equal(grid(form(SURVEYS), f"s.{suffix}#trawl q3").values, SURVEY)


def test_pattern_codes_repeat_and_negative_numbers_are_missing():
    by_age = grid(lowestoft([[1, -1, 3, 4]], 2), "t.dat").values
    np.testing.assert_array_equal(by_age, [[1, np.nan, 3, 4]] * 8)
    assert grid(lowestoft([[k] for k in range(8)], 5), "t.dat").values[5].tolist() == [5] * 4


def test_a_survey_may_be_named_after_a_division():
    assert grid(SURVEYS.replace("Trawl Q3", "3Ps RV"), "s.dat#3Ps RV").values.shape == (8, 4)


@pytest.mark.parametrize(
    ("row", "line", "words"),
    [
        ("900 1 484.6 700 300\n", 13, "spaces that set off thousands"),
        ("900 1\xa0484.6 700 300\n", 13, "spaces that set off thousands"),
        ("900.5 1,484 700 300\n", 13, "'1,484' is not a number"),
        ("900 700 300\n", 13, "3 fields"),
        ("", 3, "call for 8 rows"),
    ],
)
def test_a_row_that_could_be_misread_is_refused(row, line, words):
    with pytest.raises(InputError, match=rf"cn\.dat, line {line}: .*{words}"):
        grid(lowestoft(CATCH[:-1]) + row, "cn.dat")
