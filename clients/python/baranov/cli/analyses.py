"""Commands that run an analysis. Each function lists only the options that are its own."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer import Option

from baranov.cli.session import analyse

commands = typer.Typer()
Posterior = Annotated[
    bool | None,
    Option(
        "--posterior/--no-posterior",
        help="Rest on the posterior, or on the fit. By default as the spec says.",
        show_default=False,
    ),
]
Draws = Annotated[int | None, Option(help="2000 from a fit, or all of a posterior.")]
Redraw = Annotated[bool, Option("--redraw", help="Draw new random effects too.")]


def _analysis(declared: Callable[..., None]) -> None:
    """Add a command with the declared options, after the model and before the common ones."""
    model, *common = list(inspect.signature(analyse).parameters.values())[1:-1]
    own = [
        one.replace(kind=one.KEYWORD_ONLY)
        for one in inspect.signature(declared).parameters.values()
    ]

    def command(**arguments: Any) -> None:
        analyse(declared.__name__, **arguments)

    vars(command)["__signature__"] = inspect.Signature([model, *own, *common])
    command.__annotations__ = {one.name: one.annotation for one in (model, *own, *common)}
    commands.command(declared.__name__.replace("_", "-"), help=declared.__doc__)(command)


@_analysis
def fit() -> None:
    """Fit by maximum likelihood."""


@_analysis
def residuals() -> None:
    """One-step-ahead residuals and process residuals."""


@_analysis
def retro(peels: Annotated[int | None, Option(help="How many (5).")] = None) -> None:
    """Retrospective peels, and Mohn's rho."""


@_analysis
def leave_out() -> None:
    """Refit without one survey at a time."""


@_analysis
def jitter(
    jitters: Annotated[int | None, Option(help="How many (10).")] = None,
    sd: Annotated[
        float | None, Option(help="Of the scatter, on the scale of estimation (0.3).")
    ] = None,
) -> None:
    """Refit from scattered starting values."""


@_analysis
def profile(
    parameter: Annotated[str, Option(help="Its name, as in the results.")],
    values: Annotated[
        list[float] | None,
        Option("--values", metavar="X", help="Repeatable (eleven over 3 SE either way)."),
    ] = None,
) -> None:
    """Profile the likelihood over a parameter, by component."""


@_analysis
def simulate(
    replicates: Annotated[int | None, Option(help="How many (1).")] = None,
    redraw: Redraw = False,
) -> None:
    """Simulate data from the fit."""


@_analysis
def self_test(
    replicates: Annotated[int | None, Option(help="How many (100).")] = None,
    redraw: Redraw = False,
) -> None:
    """Simulate, refit, and report bias and coverage."""


@_analysis
def hindcast(peels: Annotated[int | None, Option(help="How many years (5).")] = None) -> None:
    """Predict withheld survey years, and report MASE."""


@_analysis
def sensitivity(
    runs: Annotated[
        list[str] | None, Option(metavar="NAME", help="Compare only this run. Repeatable.")
    ] = None,
) -> None:
    """Fit the spec's runs and grid, and compare them."""


@_analysis
def diagnose(
    peels: Annotated[int | None, Option(help="Of the retrospective and the hindcast (5).")] = None,
    jitters: Annotated[int | None, Option(help="Jittered starts (10).")] = None,
    replicates: Annotated[int | None, Option(help="Of the self-test (20).")] = None,
) -> None:
    """Run the usual set of diagnostics."""


@_analysis
def sample(
    chains: Annotated[int | None, Option(help="How many (4).")] = None,
    draws: Annotated[int | None, Option(help="From each chain (1000).")] = None,
    warmup: Annotated[int | None, Option(help="Iterations before those (500).")] = None,
    target_accept: Annotated[
        float | None, Option(help="Raise it against divergences (0.85).")
    ] = None,
) -> None:
    """Sample the posterior of a model or an ensemble."""


@_analysis
def refpoints(draws: Draws = None, posterior: Posterior = None) -> None:
    """Reference points, and the stock's status."""


@_analysis
def project(draws: Draws = None, posterior: Posterior = None) -> None:
    """Project under the options, and give the decision table."""


@_analysis
def mse(
    replicates: Annotated[int | None, Option(help="By default as the spec says.")] = None,
    posterior: Posterior = None,
) -> None:
    """Test harvest rules in closed-loop simulation."""
