"""A bound on the calls of one kind that a user has open, since each holds one of our threads."""

import contextlib
import threading
from collections import Counter
from collections.abc import Iterator

from grpc import StatusCode

from baranov_server.service.refusals import RefusalError


class Slots:
    """Counts each user's open calls of one kind, and refuses any past `most`."""

    def __init__(self, most: int, reason: str, message: str) -> None:
        self._most, self._reason, self._message = most, reason, message
        self._held: Counter[str] = Counter()
        self._lock = threading.Lock()

    @contextlib.contextmanager
    def held_by(self, user: str) -> Iterator[None]:
        with self._lock:
            if self._held[user] >= self._most:
                raise RefusalError(StatusCode.RESOURCE_EXHAUSTED, self._reason, self._message)
            self._held[user] += 1
        try:
            yield
        finally:
            with self._lock:
                self._held[user] -= 1
