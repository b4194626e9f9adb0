"""A thread for each worker, feeding it from the queue."""

import logging
import queue
import threading
import uuid
from collections.abc import Callable

from baranov_server.jobs.fair_queue import FairQueue, Lane, Task
from baranov_server.jobs.messages import Call, Failed, Reply
from baranov_server.jobs.worker import Runner, Worker

# How many tasks are with the cluster at once. The rest wait in our own fair queue.
_CLUSTER_TASKS = 64
_log = logging.getLogger(__name__)


class Pool:
    """The workers, each with a thread that feeds it tasks from one queue.

    There is a spare worker for quick calls, so that a check never waits for a fit. The spare, and
    any workers past the first `warm`, start only when the others are busy. A `cluster` takes all
    the tasks that jobs fan out.
    """

    def __init__(
        self,
        n_workers: int,
        warm: int | None = None,
        *,
        logged: bool = False,
        cluster: Runner | None = None,
    ) -> None:
        self.queue = FairQueue()
        self.n_workers = n_workers
        self._threads: list[threading.Thread] = []
        lanes: tuple[Lane, ...] = ("quick", "job") if cluster else ("quick", "job", "refit")
        for k in range(n_workers):
            spare = warm is not None and k >= warm
            self._add(Worker(logged=logged), lanes, spare=spare)
        self._add(Worker(logged=logged), ("quick",), spare=True)
        if cluster is not None:
            for _ in range(_CLUSTER_TASKS):
                self._add(cluster, ("refit",))

    def _add(self, runner: Runner, lanes: tuple[Lane, ...], *, spare: bool = False) -> None:
        self._threads.append(
            threading.Thread(target=self._feed, args=(runner, lanes, spare), daemon=True)
        )
        self._threads[-1].start()

    def _feed(self, runner: Runner, lanes: tuple[Lane, ...], spare: bool) -> None:
        while not self.queue.closed:
            try:
                if not spare:
                    runner.keep_warm()
            except OSError:
                _log.exception("a worker could not be started")
            if task := self.queue.take(lanes, spare=spare, timeout=2):
                self._perform(runner, task)
                spare = spare and lanes == ("quick",)
        runner.close()

    def _perform(self, runner: Runner, task: Task) -> None:
        try:
            reply = None if task.stop.is_set() else runner.run(task.prepare(), task.stop, task.tell)
        except Exception as error:
            _log.exception("a task could not be run", extra={"job": task.job_id})
            reply = Failed("INTERNAL", f"The server could not run this work: {error}")
        try:
            if reply is not None and not task.stop.is_set():
                task.finish(reply)
        except Exception:
            _log.exception("a task could not be finished", extra={"job": task.job_id})
        self.queue.done(task)

    def call(self, owner: str, call: Call, wanted: Callable[[], bool]) -> Reply | None:
        """Run a short call ahead of its owner's jobs, and wait for as long as it is `wanted`."""
        replies: queue.SimpleQueue[Reply] = queue.SimpleQueue()
        task = Task(owner, uuid.uuid4().hex, "quick", lambda: call, replies.put)
        self.queue.put(task)
        while wanted() and not self.queue.closed:
            try:
                return replies.get(timeout=0.2)
            except queue.Empty:
                continue
        task.stop.set()
        self.queue.drop(task.job_id)
        return None

    def close(self) -> None:
        self.queue.close()
        for thread in self._threads:
            thread.join(10)
