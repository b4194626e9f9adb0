import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.servers import PATIENCE, Server


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("shared")) as server:
        yield server.start()


@pytest.fixture(scope="session")
def user_environment(shared_server):
    """That of a user who has this Python's `baranov` on the PATH, and names the shared server."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return os.environ | {"PATH": path, "BARANOV_SERVER": shared_server.address}


@pytest.fixture
def shell(user_environment, tmp_path):
    """Run `baranov` in `tmp_path`, and hold it to a status."""

    def run(*words, status=0, **variables):
        done = subprocess.run(
            [sys.executable, "-m", "baranov", *map(str, words)],
            cwd=tmp_path,
            env=user_environment | variables,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        assert done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run
