"""Small jobs on the simulated stock, and their reports."""

import functools
from collections.abc import Mapping

from baranov_server.jobs import wire
from baranov_server.report import page
from baranov_server.report.vega.pictures import svg_of
from baranov_server.report.words import Words
from tests.in_process import from_files, run, trial

ADVICE = {
    "reference_point": {
        "LRP": {"model": "fixed", "value": 600},
        "USR": {"model": "fixed", "value": 1200},
        "F0.1": {"model": "f01"},
    },
    "status": {"limit": "LRP", "upper": "USR", "removal": "F0.1"},
    "curve": {"ricker": {"model": "ricker"}},
    "projection": {"sweep": {"catch": [0, 250.5, 1e6]}},
    "mse": {
        "last_year": 2035,
        "rules": {
            "closed": {"model": "steps", "points": [[0, 0]]},
            "hard": {"model": "steps", "points": [[0, 1.9]]},
        },
    },
}
RUNS = {"high_m": {"natural_mortality": {"values": 0.3}}, "later": {"years": "2005-2025"}}
PRIOR = {"survey.trawl.sd": {"prior": {"median": 0.3, "log_sd": 0.5}}}

JOBS = {
    "fit": lambda: run(trial()),
    "diagnose": lambda: run(trial(), "diagnose", peels=2, jitters=2, replicates=3),
    "profile": lambda: run(trial(), "profile", parameter="survey.trawl.sd", values=[0.2, 0.3]),
    "sensitivity": lambda: run(trial(runs=RUNS), "sensitivity"),
    "sample": lambda: run(trial(parameters=PRIOR), "sample", chains=2, draws=20, warmup=20),
    "ensemble": lambda: run(
        trial(parameters=PRIOR, runs=RUNS, ensemble={"runs": ["high_m", "base"]}),
        "sample",
        chains=2,
        draws=20,
        warmup=20,
    ),
    "project": lambda: run(trial(**ADVICE), "project", draws=100),
    "mse": lambda: run(trial(**ADVICE), "mse", replicates=40),
    "delay_difference": lambda: run(from_files("examples/pacific-cod/model.toml")),
}


@functools.cache
def outcome(job):
    return JOBS[job]().outcome


def report(outcome, language="en"):
    """The page, its figures, and the phrases that had no translation."""
    message, words = wire.result_message(outcome, 1), Words(language)
    sections = page.contents(message, wire.tables_from(message), words)
    specs = page.figure_specs(sections, words)
    html = page.html_page(message, sections, dict.fromkeys(specs, ""), words)
    return html, _Drawn(specs), words.untranslated


class _Drawn(Mapping):
    """Figures as SVG. Each is drawn only if it is looked at, since that is slow."""

    def __init__(self, specs):
        self.specs = specs

    def __getitem__(self, name):
        return svg_of(self.specs[name])

    def __iter__(self):
        return iter(self.specs)

    def __len__(self):
        return len(self.specs)

    def __contains__(self, name):
        return name in self.specs
