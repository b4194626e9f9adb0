"""What comes back from the server."""

import dataclasses
import html
import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from baranov.channel import problems_from
from baranov.errors import BaranovError, Problem, bad_input
from baranov.frames import Tables, rows_of, write_csv
from baranov.model import PathLike
from baranov.text import aligned, figure
from baranov.v1 import analysis_pb2, service_pb2

if TYPE_CHECKING:
    import pandas

_HEADLINES = {"ssb": "SSB", "fbar": "Mean F", "recruitment": "Recruitment"}


@dataclass(frozen=True)
class Summary:
    title: str
    converged: bool
    verdict: str
    objective: float
    max_gradient: float
    n_fixed: int
    n_random: int
    n_observations: int
    seconds: float
    warnings: tuple[str, ...]
    mohns_rho: dict[str, float] | None = None
    max_rhat: float | None = None
    min_ess: float | None = None
    divergences: int | None = None


@dataclass(frozen=True)
class Provenance:
    spec: dict[str, Any]
    data_digest: str
    seed: int
    packages: dict[str, str]
    observation_digest: str


@dataclass(frozen=True)
class Figure:
    """It shows itself in a notebook."""

    svg: str = dataclasses.field(repr=False)

    def save(self, path: PathLike) -> None:
        if Path(path).suffix.lower() != ".svg":
            raise bad_input("a figure is SVG, so its name must end in .svg", path)
        Path(path).write_text(self.svg, "utf-8")

    def _repr_svg_(self) -> str:
        return self.svg


def _summary(message: analysis_pb2.Summary) -> Summary:
    figures = {
        field.name: getattr(message, field.name)
        for field in message.DESCRIPTOR.fields
        if not field.has_presence or message.HasField(field.name)  # type: ignore[arg-type]
    }
    rho = dict(sorted(message.mohns_rho.items())) or None
    return Summary(**figures | {"warnings": tuple(message.warnings), "mohns_rho": rho})


def _figures(report: Any) -> dict[str, Figure]:
    return {Path(file.name).stem: Figure(file.content.decode()) for file in report.figures}


class Result:
    """A job's summary and tables. It can be pickled; `report` then needs the server again."""

    def __init__(
        self, job_id: str, message: analysis_pb2.Result, call: Callable[[str, Any], Any] | None
    ) -> None:
        self.job_id, self._message, self._call = job_id, message, call
        self.summary = _summary(message.summary)
        origin = message.provenance
        packages = {package.name: package.version for package in origin.packages}
        self.provenance = Provenance(
            json.loads(origin.spec_json),
            origin.data_digest,
            origin.seed,
            packages,
            origin.observation_digest,
        )
        self._tables = Tables(message.tables)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Result, (self.job_id, self._message, None)

    @property
    def tables(self) -> Mapping[str, "pandas.DataFrame"]:
        return self._tables

    @property
    def series(self) -> "pandas.DataFrame":
        return self._tables["series"]

    @property
    def parameters(self) -> "pandas.DataFrame":
        return self._tables["parameters"]

    def report(self, language: str = "en") -> str:
        """One self-contained HTML page, in "en" or "fr"."""
        return str(self._report(language).html)

    def figures(self, language: str = "en") -> dict[str, Figure]:
        """The report's figures, by name."""
        return _figures(self._report(language))

    def _report(self, language: str) -> Any:
        if self._call is None:
            raise BaranovError(
                "This result was unpickled. Get it again: `client.job(id).result()`."
            )
        request = service_pb2.GetReportRequest(job_id=self.job_id, language=language)
        return self._call("GetReport", request)

    def save(self, folder: PathLike, language: str = "en") -> None:
        """Write summary.json, provenance.json, each table as CSV, report.html and figures/."""
        out = Path(folder)
        out.mkdir(parents=True, exist_ok=True)
        for name, record in (("summary", self.summary), ("provenance", self.provenance)):
            fields = {
                key: _finite(x) for key, x in dataclasses.asdict(record).items() if x is not None
            }
            (out / f"{name}.json").write_text(json.dumps(fields, indent=2) + "\n", "utf-8")
        for name in self._tables:
            write_csv(self._tables.columns(name), out / f"{Path(name).name}.csv")
        if self._call is not None:
            report = self._report(language)
            (out / "report.html").write_text(report.html, "utf-8")
            (out / "figures").mkdir(exist_ok=True)
            for name, drawn in _figures(report).items():
                drawn.save(out / "figures" / f"{name}.svg")

    def _headlines(self) -> list[list[str]]:
        """The last year's estimates: name, year, estimate and limits."""
        last = {row["quantity"]: row for row in rows_of(self._tables.columns("series"))}
        return [
            [
                label,
                str(row["year"]),
                figure(row["estimate"]),
                f"{figure(row['low'])} to {figure(row['high'])}",
            ]
            for quantity, label in _HEADLINES.items()
            if (row := last.get(quantity))
        ]

    def _size(self) -> str:
        summary = self.summary
        return f"Objective {summary.objective:.5f}; {_counts(summary)}; {summary.seconds:.2f} s"

    def __repr__(self) -> str:
        summary = self.summary
        opening = "\n".join(filter(None, [summary.title, summary.verdict, self._size()]))
        table = aligned([["", "Year", "Estimate", "95% limits"], *self._headlines()])
        warnings = "\n".join(f"Warning: {warning}" for warning in summary.warnings)
        return "\n\n".join(filter(None, [opening, table, *self._message.findings, warnings]))

    def _repr_html_(self) -> str:
        summary, text = self.summary, html.escape
        rows = "".join(
            f"<tr><td>{'</td><td>'.join(map(text, row))}</td></tr>" for row in self._headlines()
        )
        return (
            f"<p><b>{text(summary.title)}</b></p><p>{text(summary.verdict)}<br>{self._size()}</p>"
            "<table><tr><th></th><th>Year</th><th>Estimate</th><th>95% limits</th></tr>"
            f"{rows}</table>"
            + "".join(f"<pre>{text(finding)}</pre>" for finding in self._message.findings)
            + "".join(f"<p><b>Warning:</b> {text(warning)}</p>" for warning in summary.warnings)
        )


@dataclass(frozen=True)
class Check:
    """Either the model's problems, or its size and the tables `data`, `cells` and `parameters`."""

    problems: tuple[Problem, ...]
    warnings: tuple[str, ...] = ()
    n_fixed: int = 0
    n_random: int = 0
    n_observations: int = 0
    tables: Tables = dataclasses.field(default_factory=lambda: Tables([]))

    @property
    def ok(self) -> bool:
        return not self.problems

    def __repr__(self) -> str:
        if self.problems:
            return "\n".join(map(str, self.problems))
        rows = rows_of(self.tables.columns("data"))
        shown = ("fleet", "years", "ages", "supplied", "used", "pooled", "outside", "dropped")
        table = aligned(
            [
                [name.capitalize() for name in shown],
                *([str(row[k]) for k in shown] for row in rows),
            ],
            3,
        )
        notes = [f"{row['fleet']}: {row['notes']}" for row in rows if row["notes"]]
        size = f"The model is sound: {_counts(self)}."
        remarks = "\n".join([*notes, *(f"Warning: {warning}" for warning in self.warnings)])
        return "\n\n".join(filter(None, [size, table, remarks]))


def check_from(response: service_pb2.ValidateResponse) -> Check:
    sizes = response.n_fixed, response.n_random, response.n_observations
    return Check(
        tuple(problems_from(response.problems)),
        tuple(response.warnings),
        *sizes,
        Tables(response.tables),
    )


def _counts(model: Summary | Check) -> str:
    unknowns = f"{model.n_fixed} parameters, {model.n_random} random effects"
    return f"{unknowns}, {model.n_observations} observations"


def _finite(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
