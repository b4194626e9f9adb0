"""Reference points, a forecast and the rebuilding simulations, against SAM and DFO's paper."""

import json

import pytest

from validation.stocks import ROOT, reference_model


@pytest.fixture(scope="module")
def nscod(client, reference_data):
    return client.project(reference_model("nscod"))


@pytest.mark.parametrize(("name", "sam"), [("Fmax", 0.2781), ("F0.1", 0.1926), ("F35%SPR", 0.2269)])
def test_per_recruit_points_are_sams(nscod, name, sam):
    points = nscod.tables["reference_points"].set_index("name")
    assert points.estimate[name] == pytest.approx(sam, abs=0.001)


def test_the_fixed_f_forecast_is_sams(nscod, reference_data):
    sam = json.loads((reference_data / "sam/nscod/forecast.json").read_text())["fixed_F"]["years"]
    ours = nscod.tables["projection"].query("quantity == 'ssb'").set_index("year").estimate
    assert ours.to_dict() == pytest.approx({y["year"]: y["ssb"]["median"] for y in sam}, rel=0.03)


@pytest.fixture(scope="module")
def rebuilding(client):
    return client.mse(ROOT / "examples/cod-3ps/rebuilding.toml", replicates=2000)


def test_without_fishing_3ps_cod_rebuilds_as_printed(rebuilding):
    rows = rebuilding.tables["mse_measures"].query("measure == 'year rebuilt'")
    years = rows.query("rule == 'no_fishing'").set_index(["natural_mortality", "recruitment"]).value
    printed = {"recent_mean": 2028, "since_1993": 2029, "sigmoid": 2029}
    assert years["low"].to_dict() == pytest.approx(printed, abs=2)
    never = {("high", "recent_mean"), ("terminal", "recent_mean")}
    assert set(years.index[years.isna()]) == never


def test_the_rules_rank_as_printed(rebuilding):
    rows = rebuilding.tables["mse_measures"].query("measure == 'year rebuilt'").fillna(9999)
    years = rows.pivot(index=["natural_mortality", "recruitment"], columns="rule", values="value")
    for middle in ("elbow", "f_steps"):
        ranked = years[["no_fishing", "critical", middle, "raised_elbow"]]
        assert (ranked.diff(axis=1).iloc[:, 1:] >= 0).all(axis=None)
        assert ranked.sum().is_unique
