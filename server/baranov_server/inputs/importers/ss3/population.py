"""The sections `[population]` and `[natural_mortality]` of a Stock Synthesis model."""

import numpy as np
from scipy.special import expit

from baranov_server.inputs.importers.ss3.draft import Draft, Section
from baranov_server.inputs.importers.ss3.parameter_lines import Line
from baranov_server.sdk import POSITIVE, REAL, Floats, LengthBins

_GROWTH = "young_length", "old_length", "k", "young_spread", "old_spread"
_LINF = 999


def natural_mortality(draft: Draft) -> Section:
    line = draft.control.biology.lines[0]
    if not draft.is_estimated(line):
        return {"values": draft.known(line, "M")}
    draft.parameter("natural_mortality.m", line, POSITIVE)
    return {"model": "estimated"}


def population(draft: Draft) -> Section:
    data, control, lines = draft.data, draft.control, draft.control.biology.lines
    males = lines[12:20] if data.sexes == 2 else []
    *idle, cohort_growth, female_share = lines[12 + len(males) :]
    for line in idle:
        draft.idle(line)
    if draft.known(cohort_growth, "the cohorts' growth") != 1:
        draft.in_control.refuse("a cohort growth other than 1", cohort_growth.line)
    section: Section = {"model": "age_length", "sexes": data.sexes}
    share = draft.known(female_share, "the fraction female")
    if data.sex_code == -1 or (data.sexes == 2 and share != 0.5):
        section["female_share"] = share
    section |= {"lengths": _bins(data.population_bins), "keys_per_year": data.subseasons}
    section["weight"] = weight = _weight(draft, lines[6:8])
    if males and (own := _weight(draft, males[6:])) != weight:
        section["male_weight"] = own
    section |= _maturity(draft, lines[8:10]) | _fecundity(draft, lines[10:12], weight)
    section |= _male_mortality(draft, males[0]) if males else {}
    section |= {"added_ssb": 0.1} | _measure_of_f(draft)
    section |= {"initial_recruits": "curve"} if control.recruitment.initial_on_curve else {}
    is_pope = control.f_method == 1
    section |= {"catch_method": "pope"} if is_pope else {"hybrid_steps": control.hybrid_steps}
    return section | {
        "highest_f": control.highest_f,
        "growth": _growth(draft, lines[1:6], males[1:6]),
    }


def _bins(edges: Floats) -> Section | list[float]:
    if np.ptp(np.diff(edges)) > 1e-9:
        return list(edges.tolist())
    return {"first": float(edges[0]), "last": float(edges[-1]), "width": float(edges[1] - edges[0])}


def _weight(draft: Draft, lines: list[Line]) -> Section:
    return {
        key: draft.known(line, "weight at length") for key, line in zip("ab", lines, strict=True)
    }


def _maturity(draft: Draft, lines: list[Line]) -> Section:
    biology = draft.control.biology
    middle, slope = (draft.known(line, "maturity") for line in lines)
    key = "maturity_at_length" if biology.maturity_option in (1, 6) else "maturity"
    values: Section | list[float] = biology.maturity.tolist()
    if biology.maturity_option == 2:
        values = expit(-slope * (np.arange(draft.data.oldest + 1) - middle)).tolist()
    elif biology.maturity_option == 1:
        values = {"l50": middle, "slope": -slope}
    return {key: values, "first_mature_age": biology.first_mature_age}


@np.errstate(all="ignore")
def _fecundity(draft: Draft, lines: list[Line], weight: Section) -> Section:
    option, (a, b) = (
        draft.control.biology.fecundity_option,
        (draft.known(x, "fecundity") for x in lines),
    )
    lengths = LengthBins(draft.data.population_bins).midpoints
    weights = weight["a"] * lengths ** weight["b"]
    if option == 1 and (a, b) == (1, 0):
        return {}
    if option == 2:
        return {"fecundity": {"a": a, "b": b}}
    eggs = {
        1: weights * (a + b * weights),
        3: a * weights**b,
        4: a + b * lengths,
        5: a + b * weights,
    }
    return {"fecundity": np.maximum(eggs[option], 0).tolist()}


def _male_mortality(draft: Draft, line: Line) -> Section:
    if draft.is_neutral(line):
        draft.idle(line)
        return {}
    if draft.control.biology.offset_method == 1:
        draft.parameter("population.male_m", line, POSITIVE)
        return {"male_mortality": "own"}
    draft.parameter("population.male_m_offset", line)
    return {"male_mortality": "offset"}


def _growth(draft: Draft, females: list[Line], males: list[Line]) -> Section:
    biology, prefix = draft.control.biology, "population.growth"
    method, section = biology.offset_method, Section({"young_age": biology.young_age})
    section |= {} if biology.old_age == _LINF else {"old_age": biology.old_age}
    section |= {"length_at_zero": float(draft.data.population_bins[0])} if biology.young_age else {}
    section |= {"spread": "sd"} if biology.spread_pattern > 1 else {}
    section |= {"spread_along": "age"} if biology.spread_pattern % 2 else {}
    section |= {"added_sd": biology.added_sd} if biology.added_sd else {}
    section |= {"old_spread": "offset"} if method == 3 else {}
    names = [*_GROWTH[:4], "old_spread_offset" if method == 3 else "old_spread"]
    scales = [REAL, POSITIVE, POSITIVE, POSITIVE, REAL if method == 3 else POSITIVE]
    for name, line, scale in zip(names, females, scales, strict=True):
        draft.parameter(f"{prefix}.{name}", line, scale)
    if not males or all(map(draft.is_neutral, [*males, *females[4:] * (method == 3)])):
        for line in males:
            draft.idle(line)
        return section
    for name, line, scale in zip(names, males, scales, strict=True):
        if method > 1:
            draft.parameter(f"{prefix}.male_{name.removesuffix('_offset')}_offset", line)
        elif draft.is_neutral(line):
            draft.idle(line)
            draft.parameters[f"{prefix}.male_{name}"] = {"same_as": f"{prefix}.{name}"}
        else:
            draft.parameter(f"{prefix}.male_{name}", line, scale)
    return section | {"males": "own" if method == 1 else "offset"}


def _measure_of_f(draft: Draft) -> Section:
    starter, oldest = draft.starter, draft.data.oldest
    if starter.f_units in (0, 3):
        return {}
    if starter.f_units >= 4:
        first, last = (min(age, oldest) for age in starter.f_ages)
        measure = "survival" if starter.f_units == 4 else "mean"
        return {"f_measure": measure, "fbar_ages": f"{first}-{last}"}
    draft.notes.append(
        "The starter file measures F as the catch over the summary biomass, in reference points "
        'and options too. For the F of fully selected fish, set `population.f_measure` to "apical".'
    )
    return {"f_measure": "harvest_rate", "fbar_ages": f"{min(starter.summary_age, oldest)}+"}
