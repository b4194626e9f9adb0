import numpy as np
import pytest

from baranov_server.sdk.conformance import trial_stock
from tests.in_process import run, table, trial


def test_francis_weights_give_mean_ages_a_standardised_variance_of_one():
    ages = {
        "model": "age_composition",
        "data": "ages.csv",
        "selectivity": "logistic",
        "likelihood": {"model": "multinomial", "sample_size": 50},
    }
    rng = np.random.default_rng(1)
    sample = {
        key: values if key == "year" else (values * rng.lognormal(0, 0.6, len(values))).tolist()
        for key, values in trial_stock.tables()["survey.csv"].items()
    }
    stock = trial({"ages.csv": sample}, observation={"ages": ages}, estimation={"reweight": 6})
    study = run(stock)
    size = 50 * study.base.inputs.spec["observation"]["ages"]["likelihood"]["multiplier"]
    fits = table(study, "fits").query("fleet == 'observation.ages'")
    errors = []
    for _, year in fits.groupby("year"):
        age = year.age.astype(float)
        mean = year.predicted @ age
        errors.append(
            (year.observed @ age - mean) / np.sqrt(year.predicted @ (age - mean) ** 2 / size)
        )
    assert size < 40
    assert np.var(errors, ddof=1) == pytest.approx(1, abs=0.05)
