"""A worker process: all model code and all differentiation run here, one call at a time."""

import ctypes
import gc
import os
import queue
import signal
import sys
import threading
import time
import traceback
from typing import IO, Any

from baranov_server.jobs.deferred_imports import defer_unused_imports
from baranov_server.jobs.messages import RELOAD_STATUS, Accepted, Update, receive, send

_PR_SET_PDEATHSIG = 1
_UPDATE_SECONDS = 0.1


def main() -> None:
    if sys.platform == "linux":
        # The kernel kills us with the server, even in the middle of compiled code.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    # A service manager signals all our processes at once. Dying first would fail the job, whereas
    # one that the server stops runs again.
    signal.signal(signal.SIGTERM, lambda *_: None)
    if hasattr(os, "nice"):
        os.nice(5)  # so that the server answers promptly while every core is busy
    # Keep the streams for ourselves, so that a plugin's print() or input() cannot corrupt them.
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(source, inbox), daemon=True).start()

    # What is loaded now stays for good, so the collector need never look through it.
    gc.disable()
    defer_unused_imports()
    from baranov_server.jobs import calls

    calls.warm_up()
    gc.freeze()
    gc.enable()
    while True:
        call = inbox.get()
        if calls.has_stale_plugins():
            os._exit(RELOAD_STATUS)  # before the call is accepted, so that a new worker takes it
        send(sink, Accepted())
        send(sink, calls.execute(call, _Reporter(sink)))


def _listen(source: IO[bytes], inbox: "queue.SimpleQueue[Any]") -> None:
    while (call := receive(source)) is not None:
        inbox.put(call)
    os._exit(0)


class _Reporter:
    """The `Progress` of a worker: it sends each new stage, and at most ten updates a second."""

    def __init__(self, sink: IO[bytes]) -> None:
        self._sink, self._stage, self._time = sink, "", 0.0

    def __call__(self, stage: str, **figures: float) -> None:
        if stage != self._stage or time.monotonic() > self._time + _UPDATE_SECONDS:
            self._stage, self._time = stage, time.monotonic()
            send(self._sink, Update(stage, {name: float(x) for name, x in figures.items()}))


if __name__ == "__main__":
    try:
        main()
    except BaseException as error:
        traceback.print_exc()
        # An orderly exit would wait for any thread that a plugin has started.
        code = error.code if isinstance(error, SystemExit) else 1
        os._exit(code if isinstance(code, int) else 1)
