"""The yearly series of a Stock Synthesis model: indices, discards and mean body size."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import betaln

from baranov_server.inputs.importers.ss3.data_file import INDEX_UNITS
from baranov_server.inputs.importers.ss3.draft import Draft, Section
from baranov_server.inputs.importers.ss3.fitted_rows import PARTS, FittedRows
from baranov_server.inputs.importers.ss3.priors import HALF_LOG_2PI
from baranov_server.inputs.importers.ss3.tokens import Row
from baranov_server.sdk import POSITIVE, Floats


def index(draft: Draft, fitted: FittedRows, fleet: int) -> Section:
    """The options of a fleet's index; none if it has no data."""
    rows, own = fitted.of("index", fleet), draft.control.catchability.get(fleet)
    if not rows:
        for line in (own.log_q, own.power, own.extra_sd) if own else ():
            if line is not None:
                draft.idle(line)
        return {}
    if own is None:
        raise draft.in_data.error(
            "the control file has no catchability of this fleet", rows[0].line
        )
    name, unit = draft.names[fleet], INDEX_UNITS[draft.data.fleets[fleet].index_unit]
    timing, column = fitted.timing_of(fleet, rows)
    if not draft.data.fleets[fleet].is_fishery and not column:
        timing = {"timing": fitted.timing(rows[0])}
    if unit not in ("biomass", "numbers"):
        timing, column = {}, []
    table = _table(draft, f"{name}_index", "se", rows, column, logged=True)
    section: Section = {"data": table, "of": unit}
    section |= {"timing": "#timing"} if column else timing
    added = draft.control.adjustments.get((1, fleet), 0.0)
    likelihood: Section = {"added_sd": added} if added else {}
    if own.extra_sd and not draft.is_estimated(own.extra_sd):
        added += draft.known(own.extra_sd, "an extra SD")
        likelihood = {"added_sd": added} if added else {}
    elif own.extra_sd:
        likelihood["estimate_extra_sd"] = True
        draft.parameter(f"survey.{name}.extra_sd", own.extra_sd, POSITIVE)
        if not draft.control.log_sds_count:
            draft.in_control.refuse(
                "an estimated extra SD with an `sd_offset` of 0", own.extra_sd.line
            )
    likelihood |= _weighted(draft, fitted.weight("index", fleet), _spreads(rows) + added)
    section["catchability"] = _catchability(draft, fleet, is_known=unit == "depletion")
    return section | ({"likelihood": likelihood} if likelihood else {})


def _catchability(draft: Draft, fleet: int, *, is_known: bool) -> Section:
    own = draft.control.catchability[fleet]
    if own.floats and not is_known:
        section: Section = {"model": "closed_form", "by_precision": True}
        if draft.has_prior(own.log_q) and draft.starter.fixed_priors_count:
            section["prior"] = draft.prior(own.log_q, of_log=True)
        return section
    lines = {"log_q": replace(own.log_q, phase=-1) if is_known else own.log_q}
    lines |= {"extra_power": own.power} if own.power else {}
    section = {"model": "log_linear"} | ({"estimate_power": True} if own.power else {})
    return section | draft.with_blocks(f"survey.{draft.names[fleet]}", lines, soft=False)


def discards(draft: Draft, fitted: FittedRows, fleet: int) -> Iterator[tuple[str, Section]]:
    own, added = draft.data.fleets[fleet], draft.control.adjustments.get((2, fleet), 0.0)
    for stem, rows in _one_a_year(f"{draft.names[fleet]}_discards", fitted.of("discards", fleet)):
        if not own.discard_unit:
            raise draft.in_data.error("this fleet is not among those with discards", rows[0].line)
        if own.discard_error >= 0:
            rows = [Row(np.append(one[:4], one[3] * one[4]), line) for one, line in rows]
        is_log, freedom = own.discard_error == -2, max(own.discard_error, 0)
        table = _table(draft, stem, "se" if is_log else "sd", rows, [], logged=is_log)
        likelihood: Section = {"model": "lognormal_se"} if is_log else {"sd": "#sd"}
        likelihood |= {"added_sd" if is_log else "added": added} if added else {}
        weight = fitted.weight("discards", fleet)
        likelihood |= _weighted(draft, weight, _spreads(rows) + added, freedom)
        section: Section = {"model": "discards", "fleet": draft.section_of(fleet), "data": table}
        section |= {"of": "numbers"} if own.in_numbers or own.discard_unit == 3 else {}
        section |= {"as_share": True} if own.discard_unit == 2 else {}
        yield stem, section | {"likelihood": likelihood}


def mean_sizes(draft: Draft, fitted: FittedRows, fleet: int) -> Iterator[tuple[str, Section]]:
    groups, added = (
        dict[tuple[str, str], list[Row]](),
        draft.control.adjustments.get((3, fleet), 0.0),
    )
    for values, line in fitted.of("body", fleet):
        part = PARTS[draft.in_data.as_whole(values[3], "the part", 0, 2, line)]
        of = ("length", "weight")[draft.in_data.as_whole(values[4], "the kind", 1, 2, line) - 1]
        groups.setdefault((part, of), []).append(Row(values[[0, 1, 2, 5, 6]], line))
    for (part, of), every in groups.items():
        for stem, rows in _one_a_year(f"{draft.names[fleet]}{part_name(part)}_mean_{of}", every):
            timing, column = fitted.timing_of(fleet, rows)
            sds = np.array([one[3] * (one[4] + added) for one, _ in rows])
            likelihood: Section = {"cv": "#cv"} | ({"added": added} if added else {})
            likelihood |= _weighted(
                draft, fitted.weight("body", fleet), sds, draft.data.body_freedom
            )
            section: Section = {"model": "mean_size", "fleet": draft.section_of(fleet), "of": of}
            section |= {"data": _table(draft, stem, "cv", rows, column, logged=True), "part": part}
            section |= {"timing": "#timing"} if column else timing
            yield stem, section | {"likelihood": likelihood}


def part_name(part: str) -> str:
    return "" if part == "all" else f"_{part}"


def _one_a_year(stem: str, rows: list[Row]) -> Iterator[tuple[str, list[Row]]]:
    """The rows as series. A second row of one year goes to a second series."""
    seen, series = Counter[float](), dict[int, list[Row]]()
    for row in rows:
        seen[row.values[0]] += 1
        series.setdefault(seen[row.values[0]], []).append(row)
    return ((stem if k == 1 else f"{stem}_{k}", own) for k, own in series.items())


def _spreads(rows: list[Row]) -> Floats:
    return np.array([row.values[4] for row in rows])


def _table(
    draft: Draft, stem: str, spread: str, rows: list[Row], timings: list[float], *, logged: bool
) -> str:
    """The reference to the values of a new table. Those that are `logged` must be above zero."""
    for values, line in rows:
        if logged and values[3] <= 0:
            raise draft.in_data.error("this observation must be above 0", line)
    cells = [
        [int(one[0]), *one[3:].tolist(), *timings[k : k + 1]] for k, (one, _) in enumerate(rows)
    ]
    header = ["year", "value", spread, *["timing"] * bool(timings)]
    return draft.table(stem, header, cells, [row.line for row in rows]) + "#value"


def _weighted(draft: Draft, weight: float, sds: Floats, freedom: float = 0) -> Section:
    """A likelihood's options of weight and of t. The constants of its density are accounted for."""
    each = betaln(0.5, freedom / 2) + math.log(freedom) / 2 if freedom else HALF_LOG_2PI
    log_sds = 0 if draft.control.log_sds_count else np.log(sds[sds > 0]).sum()
    draft.constant -= float(weight * (len(sds) * each + log_sds))
    options = {"degrees_of_freedom": freedom} if freedom else {}
    return options | ({"weight": weight} if weight != 1 else {})
