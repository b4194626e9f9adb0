"""A wrong number with no warning."""

import numpy as np
import pytest

from baranov_server.inputs.importers.sam.importer import import_sam
from baranov_server.problems import InputError
from baranov_server.sdk.conformance import trial_stock
from tests.in_process import build, run, series, table, trial
from tests.inputs import stock


def test_a_misspelt_option_is_rejected_and_an_importer_lists_what_it_did_not_use():
    with pytest.raises(InputError, match=r"sd_group.*unknown key.*sd_groups"):
        build(trial(survey={"trawl": {"likelihood": {"sd_group": "each"}}}))
    tables = stock.tables(stock.sam_folder() | {"dw.dat": stock.lowestoft(stock.WEIGHTS)})
    config = tables.supplied["model.cfg"]
    build(stock.Inputs(import_sam(config, "model.cfg", tables), tables))
    assert "dw.dat" in tables.left_out_by_importer()[0]


def test_each_fleet_reports_how_many_observations_were_supplied_and_used():
    survey = trial_stock.tables()["survey.csv"]
    survey["2"][10], survey["3"][11] = 0.0, np.nan
    inputs = trial({"survey.csv": survey}, survey={"trawl": {"years": "2006+", "ages": "1-5+"}})
    counts = table(run(inputs), "data").set_index("fleet")
    counts = counts[["supplied", "outside", "pooled", "dropped", "used"]]
    assert counts.loc["survey.trawl"].tolist() == [25 * 6 - 1, 5 * 6, 20, 1, 20 * 5 - 2]
    assert counts.loc["catch.fleet"].tolist() == [150, 0, 0, 0, 150]


@pytest.mark.parametrize("first", [0, 1, 3])
def test_an_age_range_is_not_read_as_positions(first):
    def relabelled(columns):
        return {str(int(k) - 1 + first) if k.isdigit() else k: v for k, v in columns.items()}

    study = run(
        trial(
            {name: relabelled(columns) for name, columns in trial_stock.tables().items()},
            ages=f"{first}-{first + 5}+",
            population={"fbar_ages": "3-4"},
            fishery={"fleet": {"states": "each"}},
            survey={"trawl": {"ages": "3-4"}},
        )
    )
    f = table(study, "at_age").query("quantity == 'fishing_mortality' and age in (3, 4)")
    expected = f.groupby("year").estimate.mean()
    assert series(study, "fbar").estimate.tolist() == pytest.approx(expected.tolist())
    fitted = table(study, "fits").query("fleet == 'survey.trawl' and age == 3").observed
    assert fitted.tolist() == pytest.approx(trial_stock.tables()["survey.csv"][str(4 - first)])


def test_the_definition_of_mean_f_is_stored_with_the_result():
    plain, weighted = (
        table(run(trial(population=options)), "definitions")
        .set_index("quantity")
        .definition["fbar"]
        for options in ({}, {"fbar_weighting": "numbers"})
    )
    assert "ages 3, 4, 5" in plain and "ages 3, 4, 5" in weighted
    assert "numbers" in weighted and "numbers" not in plain
