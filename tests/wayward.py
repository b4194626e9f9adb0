"""A plugin that misbehaves to order. `tests.servers.install_plugin` copies it to a server."""

import os
import signal
import sys
import threading
import time
from pathlib import Path

from baranov_server.sdk import Array, NaturalMortality, Scope, Source, hookimpl


class Wayward(NaturalMortality):
    """A known M, after doing as it is told."""

    name = "wayward"

    values: Source
    """M, per year."""
    act: str = "nothing"
    """What to do."""
    latch: str = ""
    """A folder. The process's id is written there as `pid`, and it acts once `go` exists."""

    def rate(self, scope: Scope) -> Array:
        if self.latch:
            self._hold(Path(self.latch))
        if self.act == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        if self.act == "fork and crash":
            if not os.fork():
                time.sleep(120)
                os._exit(0)
            os.kill(os.getpid(), signal.SIGKILL)
        if self.act == "exit":
            threading.Thread(target=time.sleep, args=(120,)).start()
            sys.exit(7)
        if self.act == "hang":
            sum(range(10**15))  # never lets another thread or a signal handler run
        if self.act == "hog":
            hoard = [b"x" * 2**24 for _ in range(64)]
            time.sleep(120 + len(hoard))
        if self.act == "raise":
            raise ZeroDivisionError("as ordered")
        if self.act == "print":
            print("chatter from a plugin")
        return scope.by_age(self.values)

    def _hold(self, folder: Path) -> None:
        (folder / "pid.partial").write_text(str(os.getpid()))
        (folder / "pid.partial").replace(folder / "pid")
        while not (folder / "go").exists():
            time.sleep(0.02)


@hookimpl
def baranov_components() -> list[type[Wayward]]:
    return [Wayward]
