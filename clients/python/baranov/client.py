"""A connection to a server."""

import contextlib
import os
import uuid
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from baranov.channel import Channel
from baranov.errors import BaranovError, InputError, bad_input
from baranov.job import Job, JobStatus, status_from
from baranov.model import Model, PathLike, model_message
from baranov.private_server import PrivateServer
from baranov.result import Check, Result, check_from
from baranov.v1 import analysis_pb2, model_pb2
from baranov.v1 import service_pb2 as api

ModelLike = Model | PathLike | Mapping[str, Any]
Source = ModelLike | Job | Result
"""A model, or a stored job whose model and estimates are taken."""


@dataclass(frozen=True)
class ServerInfo:
    version: str
    user: str
    workers: int
    limits: dict[str, int]


@dataclass(frozen=True)
class Option:
    name: str
    type: str
    default: str
    description: str


@dataclass(frozen=True)
class Component:
    kind: str
    name: str
    description: str
    options: tuple[Option, ...]
    package: str
    version: str


@dataclass(frozen=True)
class Plugins:
    components: tuple[Component, ...]
    failures: tuple[str, ...]
    """Why each plugin that did not load did not."""


def connect(
    server: str | None = None,
    *,
    token: str | None = None,
    ca: PathLike | None = None,
    tls: bool | None = None,
    patience: float = 60.0,
) -> "Client":
    """Connect to HOST:PORT, or with no address start a private server.

    The defaults of `server`, `token` and `ca` are BARANOV_SERVER, BARANOV_TOKEN and BARANOV_CA.
    `ca` is the file of the authority that signed the server's certificate. TLS is used if that is
    given or the host is not this machine, unless `tls` (or BARANOV_TLS, 0 or 1) says otherwise.
    Calls wait `patience` seconds for a server that restarts.
    """
    server = server or os.environ.get("BARANOV_SERVER")
    if not server:
        return connect_privately(PrivateServer())
    tls = {"0": False, "1": True}.get(os.environ.get("BARANOV_TLS", "")) if tls is None else tls
    ca = ca or os.environ.get("BARANOV_CA")
    token = (token or os.environ.get("BARANOV_TOKEN", "")).strip()
    return Client(Channel(server, token, Path(ca).expanduser() if ca else None, tls, patience))


def connect_privately(private: PrivateServer) -> "Client":
    return Client(Channel(*private.credentials, None, False, 0, private))


class Client:
    """Get one from `connect`. Closing it stops its private server, if it has one."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._channel.close()

    @cached_property
    def info(self) -> ServerInfo:
        reply = self._channel.call("DescribeServer", api.DescribeServerRequest())
        limits = {name: int(value) for name, value in sorted(reply.limits.items())}
        return ServerInfo(reply.version, reply.user, reply.workers, limits)

    def plugins(self) -> Plugins:
        reply = self._channel.call("ListPlugins", api.ListPluginsRequest())
        components = tuple(
            Component(
                one.kind,
                one.name,
                one.description,
                tuple(Option(o.name, o.type, o.default_value, o.description) for o in one.options),
                one.package.name,
                one.package.version,
            )
            for one in reply.components
        )
        return Plugins(components, tuple(f"{f.package}: {f.reason}" for f in reply.failures))

    def check(self, model: ModelLike) -> Check:
        """Build the model without fitting it. Problems are returned, not raised."""
        try:
            return check_from(
                self._channel.call("Validate", api.ValidateRequest(model=self._model(model)))
            )
        except InputError as error:
            return Check(error.problems)

    def submit(
        self,
        source: Source,
        analysis: str = "fit",
        *,
        label: str = "",
        seed: int = 1,
        request_id: str | None = None,
        allow_version_change: bool = False,
        **options: Any,
    ) -> Job:
        """Queue a job and return at once. `options` are those of the analysis."""
        try:
            request = api.SubmitJobRequest(
                request_id=request_id or uuid.uuid4().hex,
                label=label,
                seed=seed,
                allow_version_change=allow_version_change,
                analysis=analysis_pb2.Analysis(**{analysis: options}),  # type: ignore[arg-type]
            )
        except (TypeError, ValueError) as error:
            raise bad_input(str(error), key=analysis) from None
        if isinstance(source, Job | Result):
            request.base_job_id = source.id if isinstance(source, Job) else source.job_id
        else:
            request.model.CopyFrom(self._model(source))
        return Job(self._channel, self._channel.call("SubmitJob", request).job.id)

    def run(
        self,
        source: Source,
        analysis: str,
        *,
        progress: Callable[[JobStatus], None] | None = None,
        **options: Any,
    ) -> Result:
        """Submit and wait. An interrupt cancels the job."""
        job = self.submit(source, analysis, **options)
        try:
            return job.result(progress)
        except KeyboardInterrupt:
            with contextlib.suppress(BaranovError):
                job.cancel()
            raise

    def fit(self, source: Source, **options: Any) -> Result:
        return self.run(source, "fit", **options)

    def job(self, job_id: str) -> Job:
        return Job(self._channel, job_id)

    def jobs(self, label: str = "") -> Iterator[JobStatus]:
        """Your jobs and those shared with you, newest first; or those whose label has this text."""
        request = api.ListJobsRequest(label=label)
        while True:
            page = self._channel.call("ListJobs", request)
            yield from map(status_from, page.jobs)
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def _model(self, model: ModelLike) -> model_pb2.Model:
        def files_needed(spec: model_pb2.Spec) -> list[str]:
            return list(self._channel.call("ListInputs", api.ListInputsRequest(spec=spec)).names)

        whole = model if isinstance(model, Model) else Model(model)
        return model_message(whole, files_needed, self.info.limits["message_bytes"])
