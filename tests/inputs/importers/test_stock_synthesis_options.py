"""Options that no stored run has, against the formulas of the model's description."""

import re

import numpy as np
import pytest
from scipy import stats

from tests.in_process import build, points, run, series, table
from tests.inputs.importers.test_stock_synthesis import FILES, imported, with_value

LOW, HIGH, MARGIN = 0.0, 12.0, 1e-4


@pytest.fixture(scope="module")
def files(reference_data):
    return {name: (reference_data / "ss3/simple-small" / name).read_text() for name in FILES}


def with_lines(files, **lines):
    """The first seven numbers of each parameter's line, replaced."""
    control = files["control.ss"]
    for name, numbers in lines.items():
        pattern = rf"(?m)^(\s*[-\d.e]+){{7}}(?=.*#\s+{name})"
        control, count = re.subn(pattern, " ".join(map(str, numbers)), control)
        assert count == 1, name
    return files | {"control.ss": control}


def objective(files):
    return sum(build(imported(files)).at_start.totals().values())


def prior_term(kind, value, mean, sd):
    above, below = value - LOW + MARGIN, HIGH - value + MARGIN
    share, total = (mean - LOW) / (HIGH - LOW), (mean - LOW) * (HIGH - mean) / sd**2 - 1
    return {
        1: -sd * np.log(above * (1 - (value - LOW - MARGIN) / (HIGH - LOW)) / ((HIGH - LOW) / 4)),
        2: (1 - total * share) * np.log(above / (mean - LOW + MARGIN))
        + (1 - total * (1 - share)) * np.log(below / (HIGH - mean + MARGIN)),
        3: ((np.log(value) - mean) / sd) ** 2 / 2,
        4: ((np.log(value) - mean + sd**2 / 2) / sd) ** 2 / 2,
        5: -stats.gamma.logpdf(value, (mean / sd) ** 2, scale=sd**2 / mean),
        6: ((value - mean) / sd) ** 2 / 2,
    }[kind]


@pytest.mark.parametrize("kind", range(1, 7))
@pytest.mark.parametrize("phase", [1, -1])
def test_each_prior_adds_its_term(files, kind, phase):
    without, own = (
        objective(with_lines(files, SR_LN=(LOW, HIGH, 9, 3, 1.5, code, phase)))
        for code in (0, kind)
    )
    assert own - without == pytest.approx(prior_term(kind, 9, 3, 1.5), abs=1e-7)


def test_a_symmetric_beta_prior_with_no_sd_is_none(files):
    assert objective(with_lines(files, SR_LN=(6, 12, 8.9274, 3, 0, 1, 1))) == objective(files)


@pytest.mark.parametrize("kind", [1, 2, 5])
def test_a_floating_q_has_its_prior_at_the_computed_value(files, kind):
    control, count = re.subn(r"0(?=\s+#\s+SURVEY1)", "1", files["control.ss"])
    assert count == 1

    def added(code):
        line = LOW, HIGH, 0.5, 3, 1.5, code, -1
        return objective(with_lines(files | {"control.ss": control}, LnQ_base_SURVEY1=line))

    without = added(0)
    log_q = 3 - 1.5 * np.sqrt(2 * (added(6) - without))
    assert added(kind) - without == pytest.approx(prior_term(kind, log_q, 3, 1.5), abs=1e-7)


def test_males_as_offsets_are_the_same_males_written_out(files):
    females = {"NatM_uniform": 0.1, "L_at_Amin": 22.769, "L_at_Amax": 70.3116}
    females |= {"VonBert_K": 0.142165, "CV_young": 0.1, "CV_old": 0.1}
    offsets = dict(zip(females, [0.2, 0.05, -0.1, 0.15, -0.2, 0.1], strict=True))

    def males(values):
        lines = {f"{name}_Mal": (-3, 99, value, 0, 99, 0, 3) for name, value in values.items()}
        return with_lines(files, **lines)

    written = males({name: females[name] * np.exp(offset) for name, offset in offsets.items()})
    relative = males(offsets)
    relative["control.ss"] = with_value(relative["control.ss"], "parameter_offset_approach", 2)
    assert objective(relative) == pytest.approx(objective(written), abs=1e-8)
    assert abs(objective(relative) - objective(files)) > 1


def test_an_index_of_recruits_is_q_times_the_recruits(files):
    data, count = re.subn(r"(?m)^3 0 0 0(?= # SURVEY2)", "3 33 0 0", files["data.ss"])
    assert count == 1
    study = run(imported(files | {"data.ss": data}))
    fitted = table(study, "fits").query("fleet == 'survey.survey2'").set_index("year").predicted
    q = np.exp(table(study, "parameters").set_index("name").estimate["survey.survey2.log_q"])
    np.testing.assert_allclose(fitted, q * series(study, "recruitment").estimate[fitted.index])


@pytest.mark.long
def test_a_forecast_and_a_reference_point_with_the_same_years_settle_alike(reference_data):
    folder = reference_data / "ss3/kelp-greenling"
    own = {path.name: path.read_text(errors="replace") for path in folder.glob("*.ss")}
    own["forecast.ss"] = re.sub("#.*", "", own["forecast.ss"])
    for old, new in (("2014 2014 1915", "1995 2000 1915"), (" 0 0 0 0 -999", " 0 0 -19 -14 -999")):
        assert own["forecast.ss"].count(old) == 1
        own["forecast.ss"] = own["forecast.ss"].replace(old, new)
    inputs = imported(own)
    assert inputs.spec["projection"] == {"fishing_years": "2014", "f_shares": "1995-2000"}
    option = {"options": {"SPR": {"f": "SPR"}}, "last_year": 2200, "noise": False}
    inputs.spec["projection"] |= option
    study = run(inputs, "project", draws=2)
    last = table(study, "projection").query("option == 'SPR' and year == 2199")
    settled = last.set_index("quantity").estimate
    # Projections have no deviations here, so their recruits are the curve's.
    assert settled["ssb"] == pytest.approx(points(study).estimate["SPR.ssb"], rel=1e-4)
    assert settled["catch"] == pytest.approx(points(study).estimate["SPR.catch"], rel=1e-4)
