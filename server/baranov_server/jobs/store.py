"""Jobs, as they are kept in the database."""

import secrets
import sqlite3
import time
from collections.abc import Mapping, Sequence

from baranov.v1 import model_pb2, service_pb2
from baranov_server.jobs.database import Database

EVERYONE = "*"
_JOB = """SELECT *, (SELECT group_concat(user, ' ') FROM shares WHERE job = id) AS readers
    FROM jobs"""
_VISIBLE = "(owner = ?1 OR EXISTS (SELECT 1 FROM shares WHERE job = id AND user IN (?1, '*')))"


def state_name(job: service_pb2.Job) -> str:
    return service_pb2.JobState.Name(job.state).removeprefix("JOB_STATE_").lower()


class Store:
    """Reads and writes jobs, their contents and who they are shared with, in the database."""

    def __init__(self, database: Database) -> None:
        self.database = database

    def add(
        self, job: service_pb2.Job, request_id: str, digest: str, contents: Mapping[str, bytes]
    ) -> str:
        job_id = secrets.token_hex(8)
        request = job.owner, request_id or None, digest
        with self.database.transaction() as connection:
            connection.execute(
                """INSERT INTO jobs
                (id, owner, request_id, request_digest, label, analysis, state, submitted_at)
                VALUES (?, ?, ?, ?, ?, ?, ?, ?)""",
                (job_id, *request, job.label, job.analysis, job.state, time.time()),
            )
            _add_contents(connection, job_id, contents)
        return job_id

    def find_request(self, owner: str, request_id: str) -> tuple[str, str] | None:
        """The job's id, and the digest of the request that made it."""
        query = "SELECT id, request_digest FROM jobs WHERE owner = ? AND request_id = ?"
        rows = self.database.rows(query, owner, request_id)
        return (rows[0]["id"], rows[0]["request_digest"]) if rows else None

    def get(self, user: str, job_id: str) -> service_pb2.Job | None:
        rows = self.database.rows(f"{_JOB} WHERE {_VISIBLE} AND id = ?2", user, job_id)
        return _job(rows[0]) if rows else None

    def page(
        self, user: str, label: str, before: int, size: int
    ) -> tuple[list[service_pb2.Job], int]:
        """A page of the jobs that this user may see, and the `before` of the next page, or 0."""
        query = f"""{_JOB} WHERE {_VISIBLE} AND instr(label, ?2) AND number < ?3
            ORDER BY number DESC LIMIT ?4"""
        rows = self.database.rows(query, user, label, before, size + 1)
        next_before = rows[size - 1]["number"] if len(rows) > size else 0
        return [_job(row) for row in rows[:size]], next_before

    def unfinished(self) -> list[service_pb2.Job]:
        query = f"{_JOB} WHERE state = ? ORDER BY number"
        return [_job(row) for row in self.database.rows(query, service_pb2.JOB_STATE_QUEUED)]

    def content(self, job_id: str, name: str) -> bytes:
        query = "SELECT content FROM contents WHERE job = ? AND name = ?"
        return next((row[0] for row in self.database.rows(query, job_id, name)), b"")

    def end(self, job: service_pb2.Job, contents: Mapping[str, bytes]) -> None:
        """Record how a job ended, unless it has already ended or been deleted."""
        failure = job.failure.SerializeToString() if job.HasField("failure") else None
        ending = job.state, failure, job.started_at, time.time()
        with self.database.transaction() as connection:
            changed = connection.execute(
                """UPDATE jobs SET state = ?, failure = ?, started_at = ?, ended_at = ?
                WHERE id = ? AND state = ?""",
                (*ending, job.id, service_pb2.JOB_STATE_QUEUED),
            )
            if changed.rowcount:
                _add_contents(connection, job.id, contents)

    def share(self, job_id: str, users: Sequence[str]) -> None:
        with self.database.transaction() as connection:
            connection.execute("DELETE FROM shares WHERE job = ?", (job_id,))
            connection.executemany(
                "INSERT INTO shares SELECT id, ? FROM jobs WHERE id = ?",
                [(u, job_id) for u in set(users)],
            )

    def delete(self, job_id: str) -> None:
        with self.database.transaction() as connection:
            connection.execute("DELETE FROM jobs WHERE id = ?", (job_id,))


def _add_contents(
    connection: sqlite3.Connection, job_id: str, contents: Mapping[str, bytes]
) -> None:
    rows = [(job_id, name, content) for name, content in contents.items() if content]
    connection.executemany("INSERT INTO contents VALUES (?, ?, ?)", rows)


def _job(row: sqlite3.Row) -> service_pb2.Job:
    plain = ("id", "owner", "label", "analysis", "state", "submitted_at", "started_at", "ended_at")
    return service_pb2.Job(
        **{name: row[name] for name in plain},
        failure=None if row["failure"] is None else model_pb2.Failure.FromString(row["failure"]),
        shared_with=sorted((row["readers"] or "").split()),
    )
