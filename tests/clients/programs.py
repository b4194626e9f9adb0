"""Other programs, run as a user of this Python would run them."""

import os
import subprocess
import sys
from pathlib import Path

# Scripts find the `baranov` that is beside this Python.
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def run(*command, cwd=None, **variables):
    done = subprocess.run(
        command,
        cwd=cwd,
        env=os.environ | {"PATH": PATH} | variables,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
