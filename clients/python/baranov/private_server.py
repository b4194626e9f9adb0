"""A server of one's own, as a subprocess on loopback, behind a token that nobody else has."""

import json
import os
import subprocess
import sys
import weakref
from functools import cached_property

from baranov.errors import UnavailableError

# -P keeps the working folder off the import path, where a user's files could shadow our modules.
SERVER_COMMAND = [sys.executable, "-P", "-m", "baranov_server"]
_MODEL_COMMANDS = ("fit", "check", "retro", "diagnose", "sample", "refpoints", "project", "mse")


class PrivateServer:
    """A server that this process starts for its own use.

    It stops when closed, and also when this process ends in any way.
    """

    def __init__(self) -> None:
        process = subprocess.Popen(
            [*SERVER_COMMAND, "serve", "--private-to", str(os.getpid())],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            start_new_session=True,  # so that Ctrl-C stops a call, not the server
        )
        self._process = process
        self.close = weakref.finalize(self, _stop, process)

    @classmethod
    def take_or_start(cls) -> "PrivateServer":
        """The server that `start_early` started, if there is one, or else a new one."""
        return _started_early.pop() if _started_early else cls()

    @cached_property
    def credentials(self) -> tuple[str, str]:
        """The address and the token, once the server has started."""
        assert self._process.stdout is not None
        with self._process.stdout as stream:
            line = stream.readline()
        if not line:
            raise UnavailableError("The private server did not start. Its error is printed above.")
        announced = json.loads(line)
        return announced["address"], announced["token"]


_started_early: list[PrivateServer] = []


def start_early(words: list[str]) -> None:
    """If this command line will need a private server, let it load while the command does."""
    flags = {word.partition("=")[0] for word in words}
    elsewhere = os.environ.get("BARANOV_SERVER") or flags & {"--server", "--detach", "--help", "-h"}
    if len(words) > 1 and words[0] in _MODEL_COMMANDS and not elsewhere:
        _started_early.append(PrivateServer())


def _stop(process: "subprocess.Popen[bytes]") -> None:
    process.terminate()
    try:
        process.wait(10)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
