import contextlib
import sqlite3

import pytest

from baranov.v1 import service_pb2 as api
from baranov_server.jobs import database
from baranov_server.jobs.database import FILE_NAME, MIGRATIONS, Database, HomeError, back_up
from baranov_server.jobs.store import Store
from tests.servers import Server

CURRENT = len(MIGRATIONS)


def query(file, text):
    with contextlib.closing(sqlite3.connect(file, isolation_level=None)) as connection:
        return connection.execute(text).fetchall()


def add_job(opened, content=b"model"):
    job = api.Job(owner="ann", state=api.JOB_STATE_QUEUED)
    return Store(opened).add(job, "", "digest", {"request": content})


@pytest.fixture
def home(tmp_path):
    with contextlib.closing(Database(tmp_path / "home")) as opened:
        add_job(opened)
    return tmp_path / "home"


def next_release(monkeypatch, script):
    monkeypatch.setattr(database, "MIGRATIONS", [*MIGRATIONS, script])


def test_a_home_is_private_to_its_account(home):
    assert all(path.stat().st_mode & 0o077 == 0 for path in (home, *home.iterdir()))


def test_migration_keeps_the_jobs_and_a_copy_in_the_old_format(home, monkeypatch):
    next_release(monkeypatch, "ALTER TABLE jobs ADD COLUMN note TEXT DEFAULT 'new';\n")
    Database(home, migrate=True).close()
    assert query(home / FILE_NAME, "SELECT owner, note FROM jobs") == [("ann", "new")]
    assert query(home / FILE_NAME, "PRAGMA user_version") == [(CURRENT + 1,)]
    old = home / f"{FILE_NAME}.format{CURRENT}"
    assert query(old, "PRAGMA user_version") == [(CURRENT,)]
    assert query(old, "SELECT owner FROM jobs") == [("ann",)]


def test_a_migration_that_fails_changes_nothing(home, monkeypatch):
    next_release(monkeypatch, "DELETE FROM jobs;\nDELETE FROM nowhere;\n")
    with pytest.raises(HomeError, match="nowhere"):
        Database(home, migrate=True)
    assert query(home / FILE_NAME, "SELECT owner FROM jobs") == [("ann",)]
    assert query(home / FILE_NAME, "PRAGMA user_version") == [(CURRENT,)]


def test_only_a_starting_server_migrates(home, tmp_path, monkeypatch):
    next_release(monkeypatch, "DELETE FROM jobs;\n")
    with pytest.raises(HomeError, match="Restart its server"):
        Database(home)
    back_up(home, tmp_path / "copy")
    for file in (home / FILE_NAME, tmp_path / "copy"):
        assert query(file, "PRAGMA user_version") == [(CURRENT,)]


def test_a_server_refuses_a_newer_format_and_a_damaged_file(home, tmp_path):
    query(home / FILE_NAME, "PRAGMA user_version = 999")
    with Server(tmp_path) as server:
        newer = server.run("serve")
        (home / FILE_NAME).write_bytes(b"not a database" * 100)
        damaged = server.run("serve")
    assert newer.returncode == damaged.returncode == 2
    assert "format 999" in newer.stderr
    assert "cannot open the database" in damaged.stderr


def test_deleting_gives_the_space_back(home):
    with contextlib.closing(Database(home)) as opened:
        Store(opened).delete(add_job(opened, bytes(30 * 2**20)))
        opened.shrink()
        assert sum(path.stat().st_size for path in home.iterdir()) < 2**20
