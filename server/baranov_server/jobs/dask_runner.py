"""Run the tasks that jobs fan out on a Dask cluster, in place of local worker processes."""

import threading
import time
from collections.abc import Callable
from typing import Any

from baranov_server.jobs.messages import Call, Failed, Reply, Update

_ONE_AT_A_TIME = threading.Lock()


def _on_worker(call: Call) -> tuple[str, Reply]:
    from distributed import get_worker

    from baranov_server.analyses.outcome import silent
    from baranov_server.jobs import calls

    # autograd's tracing is not safe between threads, however many a Dask worker was given.
    with _ONE_AT_A_TIME:
        return get_worker().address, calls.execute(call, silent)


class DaskRunner:
    """Shared by the threads that feed the cluster. Dask itself reruns what a dead worker had."""

    def __init__(self, scheduler: str) -> None:
        self._scheduler, self._lock = scheduler, threading.Lock()
        self._client: Any = None

    def keep_warm(self) -> None:
        """The cluster keeps its own workers."""

    def _connected(self) -> Any:
        from distributed import Client

        with self._lock:
            if self._client is None or self._client.status != "running":
                self._client = Client(self._scheduler, timeout=10, set_as_default=False)
            return self._client

    def run(
        self, call: Call, stop: threading.Event, tell: Callable[[Update], None]
    ) -> Reply | None:
        """A worker whose versions differ refuses the task, which then goes to the others."""
        refused: set[str] = set()
        allowed = None
        while True:
            try:
                client = self._connected()
                future = client.submit(_on_worker, call, pure=False, workers=allowed)
                if (late := _waited(future, stop, call.limits.task_seconds)) or stop.is_set():
                    future.cancel()
                    message = "The task was given up at this server's limit `task_seconds`."
                    return Failed("LIMIT", message) if late else None
                worker, reply = future.result()
                refused.add(worker)
                if not (isinstance(reply, Failed) and reply.kind == "VERSION"):
                    return reply  # type: ignore[no-any-return]
                if not (allowed := sorted(set(client.nthreads()) - refused)):
                    return reply
            except Exception as error:
                return Failed("CRASH", f"The Dask cluster could not run the task: {error}")

    def close(self) -> None:
        with self._lock:
            client, self._client = self._client, None
        if client is not None:
            client.close(timeout=2)


def _waited(future: Any, stop: threading.Event, seconds: float) -> bool:
    """Whether the time ran out."""
    deadline = time.monotonic() + seconds
    while not future.done() and not stop.wait(0.02):
        if time.monotonic() > deadline:
            return True
    return False
