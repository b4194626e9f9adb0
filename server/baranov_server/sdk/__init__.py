"""All that a plugin imports. See docs/plugins.md."""

from baranov_server.sdk.advice import Assessment, Curve, Point, ReferencePoint
from baranov_server.sdk.arrays import Array, Floats, Integers, Mask
from baranov_server.sdk.biomass_population import BiomassPopulation
from baranov_server.sdk.component import Component
from baranov_server.sdk.covariates import Covariate, Effect, RecruitmentEffect
from baranov_server.sdk.distributions import (
    Conditionals,
    Distribution,
    HeavyTailed,
    Normal,
    autoregressive,
    from_cholesky,
)
from baranov_server.sdk.estimates import Coefficients, Estimates
from baranov_server.sdk.estimator import Estimator, EstimatorScope, FitScope, Fitted
from baranov_server.sdk.harvest import (
    Advice,
    Constraints,
    HarvestRule,
    ManagementProcedure,
    PerformanceMeasure,
    Replicates,
    Situation,
)
from baranov_server.sdk.hooks import hookimpl
from baranov_server.sdk.kinds import (
    BiologyProcess,
    Catchability,
    Correlation,
    Field,
    FishingMortality,
    Growth,
    Likelihood,
    NaturalMortality,
    Observation,
    Parts,
    Population,
    Recruitment,
    Retention,
    Selectivity,
)
from baranov_server.sdk.labels import Grouping, Groups, Span
from baranov_server.sdk.lengths import LengthBins
from baranov_server.sdk.observations import Observations, Samples
from baranov_server.sdk.options import Block, Options, Source, default
from baranov_server.sdk.priors import Prior
from baranov_server.sdk.recruitment_errors import state_recruits
from baranov_server.sdk.rows import Column, Rows, Screen
from baranov_server.sdk.scales import CORRELATION, POSITIVE, PROPORTION, REAL, Scale
from baranov_server.sdk.scope import Scope
from baranov_server.sdk.special import log_normal_cdf, mean_survival
from baranov_server.sdk.stock import Cohorts, Stock, timeless
from baranov_server.sdk.stock_recruit import StockRecruit

__all__ = [
    "CORRELATION",
    "POSITIVE",
    "PROPORTION",
    "REAL",
    "Advice",
    "Array",
    "Assessment",
    "BiologyProcess",
    "BiomassPopulation",
    "Block",
    "Catchability",
    "Coefficients",
    "Cohorts",
    "Column",
    "Component",
    "Conditionals",
    "Constraints",
    "Correlation",
    "Covariate",
    "Curve",
    "Distribution",
    "Effect",
    "Estimates",
    "Estimator",
    "EstimatorScope",
    "Field",
    "FishingMortality",
    "FitScope",
    "Fitted",
    "Floats",
    "Grouping",
    "Groups",
    "Growth",
    "HarvestRule",
    "HeavyTailed",
    "Integers",
    "LengthBins",
    "Likelihood",
    "ManagementProcedure",
    "Mask",
    "NaturalMortality",
    "Normal",
    "Observation",
    "Observations",
    "Options",
    "Parts",
    "PerformanceMeasure",
    "Point",
    "Population",
    "Prior",
    "Recruitment",
    "RecruitmentEffect",
    "ReferencePoint",
    "Replicates",
    "Retention",
    "Rows",
    "Samples",
    "Scale",
    "Scope",
    "Screen",
    "Selectivity",
    "Situation",
    "Source",
    "Span",
    "Stock",
    "StockRecruit",
    "autoregressive",
    "default",
    "from_cholesky",
    "hookimpl",
    "log_normal_cdf",
    "mean_survival",
    "state_recruits",
    "timeless",
]
