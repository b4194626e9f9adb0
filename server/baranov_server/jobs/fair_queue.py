"""Tasks waiting for a worker, taken in turn between users and between each user's jobs."""

import itertools
import threading
import time
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from baranov_server.jobs.messages import Call, Reply, Update

Lane = Literal["quick", "job", "refit"]
"""Calls that someone is waiting on; a job's own steps; and the tasks that it fans out."""


@dataclass(eq=False)
class Task:
    """A call that waits in the queue, with the callbacks for its progress and its reply."""

    owner: str
    job_id: str
    lane: Lane
    prepare: Callable[[], Call]
    """Called when the task's turn comes, so that a waiting job's data stay on disk."""
    finish: Callable[[Reply], None]
    stop: threading.Event = field(default_factory=threading.Event)
    tell: Callable[[Update], None] = lambda update: None
    since: float = field(default_factory=time.monotonic)
    """When its job was queued. All the steps of a job keep that place."""


class FairQueue:
    """The queue of tasks, which gives each user, and each of a user's jobs, a fair turn.

    Turns are kept for each kind of worker, known by its lanes. So a check on the spare worker does
    not cost its user a turn at the others.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._waiting: dict[str, deque[Task]] = {}
        self._running: dict[Task, tuple[Lane, ...]] = {}
        self._served: dict[tuple[tuple[Lane, ...], str], int] = {}
        self._turns = itertools.count(1)
        self._idle = 0
        self._closed = False

    def put(self, task: Task) -> None:
        with self._changed:
            self._waiting.setdefault(task.job_id, deque()).append(task)
            self._changed.notify_all()

    def drop(self, job_id: str) -> None:
        with self._changed:
            self._waiting.pop(job_id, None)

    def take(self, lanes: tuple[Lane, ...], *, spare: bool, timeout: float) -> Task | None:
        """The next task in these lanes. A `spare` worker acts only while no other is idle."""
        counted = "quick" in lanes and not spare
        with self._changed:
            self._idle += counted
            self._changed.wait_for(lambda: self._closed or self._next(lanes, spare), timeout)
            if spare and self._next(lanes, spare):
                # Another worker may be just about to come free, which beats starting a process.
                self._changed.wait_for(lambda: not self._next(lanes, spare), 0.02)
            self._idle -= counted
            if self._closed or (task := self._next(lanes, spare)) is None:
                return None
            self._waiting[task.job_id].popleft()
            if not self._waiting[task.job_id]:
                del self._waiting[task.job_id]
            self._running[task] = lanes
            self._served[lanes, task.owner] = next(self._turns)
            self._changed.notify_all()
            return task

    def _next(self, lanes: tuple[Lane, ...], spare: bool) -> Task | None:
        if spare and self._idle:
            return None
        by_owner = Counter(task.owner for task, kind in self._running.items() if kind == lanes)
        by_job = Counter(task.job_id for task in self._running)

        def turn(task: Task) -> tuple[int, int, bool, int, float]:
            user = by_owner[task.owner], self._served.get((lanes, task.owner), 0)
            return *user, task.lane != "quick", by_job[task.job_id], task.since

        heads = (tasks[0] for tasks in self._waiting.values() if tasks[0].lane in lanes)
        return min(heads, key=turn, default=None)

    def done(self, task: Task) -> None:
        with self._changed:
            del self._running[task]

    @property
    def closed(self) -> bool:
        return self._closed

    def close(self) -> None:
        """Take no more tasks, and stop those that are running."""
        with self._changed:
            self._closed = True
            for task in self._running:
                task.stop.set()
            self._changed.notify_all()
