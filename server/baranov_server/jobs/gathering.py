"""The replies to tasks that a job has fanned out."""

import threading
from collections.abc import Callable

from baranov.v1.service_pb2 import Progress
from baranov_server.jobs.messages import Reply, Update


class Gathering:
    """Collects the replies of one fan-out's tasks, and announces their joint progress.

    When the last task has replied, `go_on` is given all replies in the order of the tasks.
    """

    def __init__(
        self,
        stage: str,
        count: int,
        announce: Callable[[Progress], None],
        go_on: Callable[[list[Reply]], None],
    ) -> None:
        self.stage, self._count, self._announce, self._go_on = stage, count, announce, go_on
        self._replies: dict[int, Reply] = {}
        self._shares: dict[int, float] = {}
        self._lock = threading.Lock()
        self._changed()

    def note(self, k: int, update: Update) -> None:
        if total := update.figures.get("total"):
            with self._lock:
                self._shares[k] = update.figures.get("done", 0) / total
                self._changed()

    def collect(self, k: int, reply: Reply) -> None:
        with self._lock:
            self._replies[k] = reply
            self._changed()

    def _changed(self) -> None:
        # Tasks that tell of their own progress, as chains do, are counted in hundredths.
        unit = 100 if self._shares else 1
        done = sum((self._shares | dict.fromkeys(self._replies, 1.0)).values())
        self._announce(Progress(stage=self.stage, done=int(unit * done), total=unit * self._count))
        if len(self._replies) == self._count:
            self._go_on([self._replies[k] for k in range(self._count)])
