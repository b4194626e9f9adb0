"""Whatever a plugin gets wrong is reported under its name, and what it gets right passes."""

import re

import autograd.numpy as np
import pytest

from baranov_plugins.population.age_structured import AgeStructured
from baranov_server import sdk
from baranov_server.fitting import fitted_job
from baranov_server.jobs import dispatch
from baranov_server.jobs.spec_check import check_the_rest
from baranov_server.model.blame import PluginError
from baranov_server.model.model import Model
from baranov_server.sdk.conformance import ConformanceError, check
from baranov_server.spec.registry import installed
from tests.in_process import ROOT, from_files, points, run, trial
from tests.report.jobs import report


@pytest.fixture
def install(monkeypatch):
    def add(component):
        registry = installed().including(component, "ours")
        for module in (dispatch, fitted_job):
            monkeypatch.setattr(module, "installed", lambda: registry)
        return registry

    return add


def component(kind, **methods):
    return type(kind)(
        "Trial",
        (kind,),
        {"__doc__": "A trial.", "__module__": __name__, "name": "trial", **methods},
    )


class Drifting(sdk.Catchability):
    """log q[y] = log q + N(0, sd^2)."""

    name = "drifting"

    def log_q(self, scope, observed, log_available):
        errors = scope.random_effect("error", 0.0)
        scope.process(errors, sdk.Normal(0.0, scope.parameter("q_sd", 0.2, sdk.POSITIVE)))
        scope.report("drift", errors[:, 0], "The error in log q")
        scope.report("drift_at_age", errors, "The same at each age", ages=scope.ages)
        return np.log(scope.parameter("q", 0.1, sdk.POSITIVE)) + errors[observed.rows]


def test_a_process_may_have_one_location_for_all():
    check(Drifting)


def test_a_reported_series_reaches_the_report(install):
    install(Drifting)
    job = run(trial(survey={"trawl": {"catchability": "drifting"}}))
    page, figures, _ = report(job.outcome)
    assert "survey_trawl_drift" in figures and "survey_trawl_drift_at_age" in figures
    assert "The error in log q, with 95% limits." in page


@pytest.mark.parametrize(
    ("compute", "words"),
    [
        (lambda a: sdk.Point("ssb", a.series("ssb", "all")[1]), r"`values` of shape \(101, 25\)"),
        (lambda a: sdk.Point("ssb", a.series("ssb", "all")[1][0]), r"shape \(25,\)"),
        (lambda a: sdk.Point("ssb", 1.0, {"catch": [1, 2]}), "`catch` of shape"),
        (lambda a: a.mean("ssb", "last 3"), "must return a `Point`"),
        (lambda a: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_faulty_reference_point_is_named_by_both_checks(install, compute, words):
    point = component(sdk.ReferencePoint, compute=lambda self, assessment: compute(assessment))
    with pytest.raises(ConformanceError, match=f"(?s)the component `trial`.*{words}"):
        check(point)
    model = Model(trial(reference_point={"P": {"model": "trial"}}), install(point))
    with pytest.raises(
        PluginError, match=r"reference_point\.P: the component `trial` of the plugin ours"
    ):
        check_the_rest(model)


@pytest.mark.parametrize(
    ("advise", "words"),
    [
        (
            lambda s: sdk.Advice("f", np.where(s > 1, 0.2, np.nan)),
            "advised nan where the status is",
        ),
        (lambda s: sdk.Advice("f", np.ones((len(s), 1))), "`amounts` of shape"),
        (lambda s: 0.2 * s, "must return an `Advice`"),
    ],
)
def test_faulty_advice_is_named(advise, words):
    rule = component(sdk.HarvestRule, advise=lambda self, status: advise(status))
    with pytest.raises(
        ConformanceError, match=f"(?s)mse.rules.trial: the component `trial`.*{words}"
    ):
        check(rule)


@pytest.mark.parametrize(
    ("kind", "method", "value", "words"),
    [
        (sdk.Catchability, "log_q", np.zeros(25), "`log_q`: Log q: one number"),
        (sdk.NaturalMortality, "rate", np.full(25, 0.2), "`rate`: M, year by age"),
        (sdk.Population, "build", None, "must return a `Stock`"),
    ],
)
def test_a_misshapen_value_is_blamed_on_what_returned_it(kind, method, value, words):
    with pytest.raises(
        PluginError, match=f"the component `trial` of the plugin under test.*{words}"
    ):
        check(component(kind, **{method: lambda self, *arguments: value}))


class Logistic(sdk.BiomassPopulation):
    """g = r (1 - B / K)."""

    name = "logistic"

    def parameters(self, scope, typical_biomass):
        starts = {"r": 0.4, "K": 2 * typical_biomass}
        return {name: scope.parameter(name, start, sdk.POSITIVE) for name, start in starts.items()}

    def growth_rate(self, biomass, parameters):
        return parameters["r"] * (1 - biomass / parameters["K"])


def test_a_population_of_two_short_methods_conforms_and_gets_advice(install):
    check(Logistic)
    install(Logistic)
    inputs = from_files("examples/biomass-only/model.toml", population={"model": "logistic"})
    job = run(inputs, "project", draws=20)
    own = dict(
        zip(*(job.outcome.tables["parameters"][k] for k in ("name", "estimate")), strict=True)
    )
    msy = own["population.r"] * own["population.K"] / 4
    assert points(job).estimate["MSY.catch"] == pytest.approx(msy)


def test_a_population_that_uses_a_part_which_it_does_not_take_is_told_so():
    class Mistaken(AgeStructured):
        """It takes no M."""

        name = "mistaken"
        takes = frozenset({"ages", "recruitment"})

    options = {"weights": 1, "maturity": 1, "fbar_ages": 3}
    with pytest.raises(
        PluginError, match=r"`mistaken`.*`parts.natural_mortality`, which is not in"
    ):
        check(Mistaken, options)


def test_a_population_that_takes_recruitment_and_reports_none_is_told_so(install):
    class Forgetful(Logistic):
        """It has no recruits, but does not say so."""

        name = "forgetful"
        takes = frozenset({"recruitment"})

    install(Forgetful)
    with pytest.raises(PluginError, match=r"`forgetful`.*leave that out of its `takes`"):
        run(
            from_files("examples/biomass-only/model.toml", population={"model": "forgetful"}),
            "project",
        )


def documented_population(old, new):
    """The manual's example of a population with its own stock, with one mistake made in it."""
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/plugins.md").read_text(), re.DOTALL)
    code, defined = (
        next(code for code in blocks if "class Inflow(" in code),
        {"__name__": "builtins"},
    )
    assert old in code
    exec(code.replace(old, new), defined)
    return defined["Inflow"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("self.log_next() + f", "self.log_next() + self.total_fishing + f", "differs from the"),
        ("-np.expm1(-self.total_mortality)", "self.total_mortality", "is no equilibrium"),
        ("following.sd * noise", "following.sd * noise[:, 0]", "`log_numbers` of shape"),
        ("replace(following,", "replace(self,", "loses next year's F"),
        ("+ self.inflow)", "+ self.inflow + np.mean(self.numbers) / 9)", "mixes its rows"),
        ("inflow=ones * scope", "inflow=scope", "`inflow` lacks a row for each year"),
    ],
)
def test_a_stock_that_would_give_wrong_advice_fails_the_check(old, new, words):
    with pytest.raises(ConformanceError, match=f"the component `inflow`.*{words}"):
        check(documented_population(old, new))


def test_advice_from_a_stock_that_disagrees_with_its_fit_has_a_warning(install):
    install(documented_population("-np.expm1(-self.total_mortality)", "self.total_mortality"))
    changes = {"population": {"model": "inflow"}, "natural_mortality": {"values": 0.2}}
    changes |= {"reference_point": {"B0": {"model": "unfished"}}}
    changes["remove"] = ["reference_point", "status"]
    job = run(from_files("examples/biomass-only/model.toml", **changes), "refpoints", draws=5)
    assert any(
        "`inflow`" in text and "no equilibrium" in text for text in job.outcome.summary.warnings
    )
