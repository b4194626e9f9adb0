import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.clients.programs import run
from tests.servers import PATIENCE, Server

ROOT = Path(__file__).parents[2]
R_PACKAGES = ("curl", "jsonlite", "RProtoBuf", "testthat")


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("shared")) as server:
        yield server.start()


@pytest.fixture
def shell(shared_server, tmp_path):
    """Run `baranov` in `tmp_path`, and hold it to a status."""

    def command(*words, status=0, **variables):
        done = subprocess.run(
            [sys.executable, "-m", "baranov", *map(str, words)],
            cwd=tmp_path,
            env=os.environ | {"BARANOV_SERVER": shared_server.address} | variables,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        assert done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done

    return command


@pytest.fixture(scope="session")
def tarball(tmp_path_factory):
    if shutil.which("Rscript") is None:
        pytest.skip("Rscript is not on the PATH")
    absent = "cat(Filter(function(name) !nzchar(system.file(package = name)), commandArgs(TRUE)))"
    if missing := run("Rscript", "-e", absent, *R_PACKAGES):
        pytest.skip(f"R lacks these packages: {missing}")
    folder = tmp_path_factory.mktemp("build")
    run("R", "CMD", "build", ROOT / "clients/r", cwd=folder)
    return next(folder.glob("baranov_*.tar.gz"))


@pytest.fixture(scope="session")
def library(tarball, tmp_path_factory):
    folder = tmp_path_factory.mktemp("library")
    run("R", "CMD", "INSTALL", "--no-docs", "--no-byte-compile", f"--library={folder}", tarball)
    return folder
