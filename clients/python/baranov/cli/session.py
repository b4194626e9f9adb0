"""What commands do in common: connect, show progress, and deliver a result."""

import contextlib
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from baranov.cli import flags
from baranov.errors import InputError, bad_input
from baranov.private_server import PrivateServer
from baranov.result_folder import holds_other_tables

if TYPE_CHECKING:
    from baranov.client import Client
    from baranov.job import JobStatus
    from baranov.result import Result


def connected(server: str | None, *, needed_for: str = "") -> "Client":
    if server is None and needed_for:
        raise bad_input(
            f"{needed_for} needs --server HOST:PORT, since a private server keeps no jobs"
        )
    # The private server starts up while gRPC is being imported here.
    private = None if server else PrivateServer.take_or_start()
    from baranov.client import connect, connect_privately

    return connect(server) if private is None else connect_privately(private)


def analyse(
    analysis: str,
    model: flags.ModelOrJob,
    *,
    data: flags.Data = None,
    out: flags.Out = None,
    language: flags.Language = "en",
    run: flags.Run = None,
    merge: flags.Merge = None,
    settings: flags.Settings = None,
    seed: flags.Seed = 1,
    server: flags.Server = None,
    detach: flags.Detach = False,
    label: flags.Label = "",
    allow_version_change: flags.AllowVersionChange = False,
    **options: Any,
) -> None:
    stored = model.startswith("job:")
    if detach and out:
        raise bad_input("--out has no effect with --detach")
    if stored and data:
        raise bad_input("--data has no effect on a stored job, which has its own data")
    prepare(out)
    with connected(
        server, needed_for="--detach" if detach else "job:ID" if stored else ""
    ) as client:
        from baranov.model import Model

        source = client.job(model) if stored else Model(model, data=data or ())
        changed: dict[str, Any] = {"run": run, "changes": changes_from(merge, settings)}
        options |= changed | {
            "seed": seed,
            "label": label,
            "allow_version_change": allow_version_change,
        }
        if not detach:
            with progress_display(server) as show:
                result = client.run(source, analysis, progress=show, **options)
            return deliver(result, out, language)
        if isinstance(source, Model) and (problems := client.check(source, **changed).problems):
            raise InputError(problems)
        return print(client.submit(source, analysis, **options).id)


def changes_from(files: list[Path] | None, settings: list[str] | None) -> list[Any]:
    """In `--set KEY=VALUE`, a value that is not TOML is taken as text."""
    import json
    import tomllib

    changes: list[Any] = list(files or ())
    for setting in settings or ():
        key, _, value = setting.partition("=")
        for line in (setting, f"{key}={json.dumps(value.strip())}")[: 2 * bool(value)]:
            with contextlib.suppress(ValueError, RecursionError):
                changes.append(tomllib.loads(line))
                break
        else:
            raise bad_input(f"write --set KEY=VALUE as a line of TOML, not {setting!r}")
    return changes


def prepare(out: Path | None) -> None:
    """Find out now, and not after an hour's work, that the results cannot be written."""
    if out is not None:
        try:
            with tempfile.TemporaryFile(
                dir=next(p for p in (out, *out.absolute().parents) if p.exists())
            ):
                pass
        except OSError as error:
            raise bad_input(f"cannot be written to: {error.strerror}", out) from None
        if holds_other_tables(out):
            raise bad_input("this has tables that results could overwrite. Use another --out", out)


def deliver(result: "Result", out: Path | None, language: str) -> None:
    print(result, flush=True)
    if out is not None:
        result.save(out, language)
        print(f"\nThe tables and report.html are in {out}")
    if not result.summary.converged:
        raise typer.Exit(1)


def _describe(status: "JobStatus") -> str:
    progress = status.progress
    text = progress.stage or status.state
    if progress.objective is not None:
        text += f": objective {progress.objective:.4f}, gradient {progress.max_gradient:.1e}"
    return text


@contextlib.contextmanager
def progress_display(server: str | None) -> Iterator[Callable[["JobStatus"], None]]:
    """On a terminal, one line that moves. Elsewhere, a line for each stage."""
    seen: set[str] = set()

    def log(status: "JobStatus") -> None:
        if server and not seen:
            print(f"Job {status.id}", file=sys.stderr)
        stage = status.progress.stage
        if stage and stage not in seen and not sys.stderr.isatty():
            print(f"{stage}...", file=sys.stderr)
        seen.add(stage)

    if not sys.stderr.isatty():
        yield log
        return
    from rich import progress as bars
    from rich.console import Console

    text = bars.TextColumn("{task.description}", markup=False)
    columns = (
        bars.SpinnerColumn(),
        text,
        bars.BarColumn(20),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(*columns, console=Console(stderr=True), transient=True) as display:
        task = display.add_task("sending", total=None)

        def show(status: "JobStatus") -> None:
            log(status)
            display.tasks[0].total = status.progress.total or None
            display.update(task, description=_describe(status), completed=status.progress.done)

        yield show
