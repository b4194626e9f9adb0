"""What a worker can be asked to do. Each function takes and returns bytes."""

import dataclasses
import functools
import io
import logging
import pickle
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from baranov.v1 import analysis_pb2, model_pb2, service_pb2
from baranov_server.analyses import catalogue, data_use
from baranov_server.analyses.fit import NumericalError
from baranov_server.analyses.outcome import FanOut, Outcome, Progress, TaskFailure
from baranov_server.engine.warm_up import load_kernels
from baranov_server.jobs import wire
from baranov_server.jobs.dispatch import VersionError, begin
from baranov_server.jobs.failures import problem_messages
from baranov_server.jobs.messages import Call, Done, Failed, Reply, Spread
from baranov_server.limits import Limits
from baranov_server.model.blame import PluginError
from baranov_server.model.model import Model
from baranov_server.model.registry import installed
from baranov_server.problems import InputError

_log = logging.getLogger(__name__)
_KINDS = {NumericalError: "NUMERICAL", PluginError: "PLUGIN", VersionError: "VERSION"}


@dataclasses.dataclass(frozen=True)
class _Context:
    limits: Limits
    progress: Progress
    began: float

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.began


def warm_up() -> None:
    load_kernels()
    installed()


def execute(call: Call, progress: Progress) -> Reply:
    context = _Context(call.limits, progress, time.perf_counter())
    reply: Reply
    try:
        reply = _FUNCTIONS[call.function](context, *call.arguments)
    except InputError as error:
        reply = Failed("INPUT", str(error), error.problems)
    except (NumericalError, PluginError, VersionError) as error:
        reply = Failed(_KINDS[type(error)], str(error))
    except MemoryError:
        reply = Failed("LIMIT", "The worker ran out of memory.")
    except Exception as error:
        _log.exception("a call failed")
        reply = Failed("INTERNAL", f"A bug in the server: {type(error).__name__}: {error}")
    return dataclasses.replace(reply, seconds=context.seconds)


def begin_job(context: _Context, request: bytes, base_state: bytes) -> Reply:
    submitted = service_pb2.SubmitJobRequest.FromString(request)
    base = dict(np.load(io.BytesIO(base_state))) if base_state else None
    context.progress("reading")
    step = begin(
        submitted, wire.inputs_from(submitted.model, context.limits), base, context.progress
    )
    return _reply(context, step, submitted.seed, 0.0)


def run_task(context: _Context, shared: bytes, task: bytes) -> Reply:
    return Done(pickle.dumps(pickle.loads(task)(_opened(shared), context.progress)))


def continue_job(
    context: _Context, shared: bytes, then: bytes, replies: list[Done | Failed], seconds: float
) -> Reply:
    values = [
        pickle.loads(r.value) if isinstance(r, Done) else TaskFailure(r.message) for r in replies
    ]
    function, seed = pickle.loads(then)
    return _reply(context, function(_opened(shared), values), seed, seconds)


_opened: Callable[[bytes], Any] = functools.lru_cache(maxsize=2)(pickle.loads)


def _reply(context: _Context, step: Outcome | FanOut, seed: int, earlier_seconds: float) -> Reply:
    if isinstance(step, FanOut):
        tasks = tuple(map(pickle.dumps, step.tasks))
        return Spread(step.stage, pickle.dumps(step.shared), tasks, pickle.dumps((step.then, seed)))
    state = io.BytesIO()
    np.savez(state, allow_pickle=False, **step.state)
    result = wire.result_message(step, seed)
    result.summary.seconds = earlier_seconds + context.seconds
    return Done(result.SerializeToString(), state.getvalue())


def validate(context: _Context, request: bytes) -> Reply:
    submitted = service_pb2.ValidateRequest.FromString(request)
    try:
        model = Model(wire.inputs_from(submitted.model, context.limits), installed())
        model.record()
    except InputError as error:
        return Done(
            service_pb2.ValidateResponse(
                problems=problem_messages(error.problems)
            ).SerializeToString()
        )
    tables = {
        "data": data_use.data_table(model),
        "cells": data_use.cell_table(model),
        "parameters": data_use.start_table(model),
    }
    response = service_pb2.ValidateResponse(
        warnings=model.warnings,
        n_fixed=len(model.parameters.free),
        n_random=model.random.size,
        n_observations=model.data.size,
        tables=wire.table_messages(tables),
    )
    return Done(response.SerializeToString())


def list_plugins(context: _Context, request: bytes) -> Reply:
    registry, response = installed(), service_pb2.ListPluginsResponse()
    for (kind, name), entry in sorted(registry.entries.items()):
        options = catalogue.options_of(entry.component)
        response.components.add(
            kind=kind,
            name=name,
            description=catalogue.description(entry.component),
            options=[service_pb2.Option(**dataclasses.asdict(option)) for option in options],
            package=analysis_pb2.Package(name=entry.package, version=entry.version),
        )
    for failure in registry.failures:
        response.failures.add(package=failure.package, reason=failure.reason)
    return Done(response.SerializeToString())


def report(context: _Context, request: bytes, result: bytes) -> Reply:
    from baranov_server.report.page import render
    from baranov_server.report.words import Words

    stored = analysis_pb2.Result.FromString(result)
    language = service_pb2.GetReportRequest.FromString(request).language or "en"
    html, figures = render(stored, wire.tables_from(stored), Words(language))
    files = [
        model_pb2.File(name=f"{name}.svg", content=svg.encode()) for name, svg in figures.items()
    ]
    return Done(service_pb2.GetReportResponse(html=html, figures=files).SerializeToString())


_FUNCTIONS: dict[str, Callable[..., Reply]] = {
    function.__name__: function
    for function in (begin_job, run_task, continue_job, validate, list_plugins, report)
}
