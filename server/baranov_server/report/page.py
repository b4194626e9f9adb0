"""One self-contained HTML page for any result."""

import base64
import functools
from dataclasses import replace
from importlib import resources
from typing import Any

import jinja2
import numpy as np
import tomli_w

from baranov.v1 import analysis_pb2
from baranov_server.analyses.outcome import Table
from baranov_server.report.chart import Figure
from baranov_server.report.sections import (
    closed_loop,
    fits,
    optimum,
    posterior,
    projections,
    records,
    refits,
    residuals,
    skill,
    status,
    stock,
)
from baranov_server.report.svg import draw
from baranov_server.report.view import View
from baranov_server.report.words import Words

_SECTIONS = {
    "": records.headlines,
    "Status and reference points": status.status,
    "Projections": projections.projections,
    "Closed-loop simulation": closed_loop.closed_loop,
    "The stock": stock.history,
    "Recruitment, selectivity and catchability": stock.dynamics,
    "Fits to the data": fits.fits,
    "Residuals": residuals.of_observations,
    "Process residuals": residuals.of_processes,
    "Retrospective": refits.retrospective,
    "Leaving out a survey": refits.leave_out,
    "Sensitivity": refits.sensitivity,
    "Jittered starts": optimum.jitter,
    "Likelihood profile": optimum.profile,
    "Self-test": skill.self_test,
    "Hindcast": skill.hindcast,
    "Refits": refits.account,
    "The posterior": posterior.posterior,
    "Parameters": records.parameters,
    "Data used": records.data,
    "Provenance": records.provenance,
}


def render(
    result: analysis_pb2.Result, tables: dict[str, Table], words: Words
) -> tuple[str, dict[str, str]]:
    """The page, and each of its figures as SVG."""
    view, figures = View(result, tables, words), dict[str, str]()

    def shown(item: Any) -> dict[str, Any]:
        item = view.shortened(item)
        if not isinstance(item, Figure):
            return {"listing": item}
        while item.name in figures:
            item = replace(item, name=f"{item.name}_")
        svg = figures[item.name] = draw(item, words)
        wide = item.wide or min(item.columns, len(item.panels)) > 1
        return {"figure": item, "wide": wide, "source": base64.b64encode(svg.encode()).decode()}

    with np.errstate(all="ignore"):
        sections = [
            (words(title), list(map(shown, items(view)))) for title, items in _SECTIONS.items()
        ]
    page = _template().render(
        words=words,
        summary=result.summary,
        sections=[(title, items) for title, items in sections if items],
        spec=tomli_w.dumps(_without_nulls(view.spec)),
    )
    return page, figures


def _without_nulls(value: Any) -> Any:
    """A spec that came as JSON may have nulls, and TOML has none."""
    if isinstance(value, dict):
        return {key: _without_nulls(item) for key, item in value.items() if item is not None}
    return [_without_nulls(item) for item in value] if isinstance(value, list) else value


@functools.cache
def _template() -> jinja2.Template:
    text = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    return jinja2.Environment(
        autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    ).from_string(text)
