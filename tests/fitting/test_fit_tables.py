"""The error bars and the selectivities of a fit, against their equations."""

import numpy as np
import pandas as pd
import pytest

from tests.in_process import ROOT, from_files, run, table


@pytest.fixture(scope="module")
def rockfish():
    return run(from_files("examples/rockfish/model.toml"))


def test_an_index_has_the_limits_of_its_cv_and_the_added_one(rockfish):
    given = pd.read_csv(ROOT / "examples/rockfish/survey.csv")
    factor = np.exp(1.96 * np.sqrt(np.log(1 + given.cv**2 + 0.25**2)))
    fits = table(rockfish, "fits").query("fleet == 'survey.wchg'")
    assert fits.observed_low.tolist() == pytest.approx(given.biomass_t / factor)
    assert fits.observed_high.tolist() == pytest.approx(given.biomass_t * factor)


@pytest.mark.parametrize(("sex", "full_age"), [("F", 34.908), ("M", 34.908 - 1.052)])
def test_each_sex_has_its_own_selectivity(rockfish, sex, full_age):
    own = table(rockfish, "selectivity").query("fleet == 'fishery.trawl' and sex == @sex")
    ages = np.arange(1, 81)
    assert own.age.tolist() == ages.tolist()
    expected = np.exp(-(np.minimum(ages - full_age, 0) ** 2) / 84.62)
    assert own.estimate.tolist() == pytest.approx(expected)
