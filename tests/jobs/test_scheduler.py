"""The steps of a job, with the test playing the workers."""

import contextlib
import sqlite3
import threading
from types import SimpleNamespace

import pytest

from baranov.v1 import model_pb2
from baranov.v1 import service_pb2 as api
from baranov_server.jobs import database
from baranov_server.jobs.fair_queue import FairQueue
from baranov_server.jobs.messages import Done, Failed, Spread, Update
from baranov_server.jobs.scheduler import Scheduler
from baranov_server.jobs.store import Store
from baranov_server.limits import Limits
from tests.servers import eventually


class Bench:
    """One job, whose first step has been taken."""

    def __init__(self, store):
        self.store, self.queue = store, FairQueue()
        job = api.Job(owner="ann", state=api.JOB_STATE_QUEUED)
        self.id = store.add(job, "", "digest", {"request": b"model"})
        self.scheduler = Scheduler(store, SimpleNamespace(queue=self.queue), Limits())
        self.first = self.take()
        self.first.prepare()

    def take(self):
        return self.queue.take(("job", "refit"), spare=False, timeout=0)

    def job(self):
        return self.scheduler.get("ann", self.id)


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.setattr(database, "_BUSY_SECONDS", 0.05)
    with contextlib.closing(database.Database(tmp_path)) as opened:
        yield Bench(Store(opened))


def test_fanned_out_replies_are_gathered_in_order_with_their_failures(bench):
    bench.first.finish(Spread("peels", b"shared", (b"0", b"1", b"2"), b"then", seconds=1))
    tasks = [bench.take() for _ in range(3)]
    assert [task.prepare().arguments[1] for task in tasks] == [b"0", b"1", b"2"]
    replies = [Done(b"a", seconds=2), Failed("NUMERICAL", "no mode"), Done(b"c", seconds=4)]
    tasks[2].finish(replies[2])
    assert bench.job().progress == api.Progress(stage="peels", done=1, total=3)
    tasks[0].tell(Update("sampling", {"done": 1, "total": 2}))
    assert bench.job().progress == api.Progress(stage="peels", done=150, total=300)
    tasks[0].finish(replies[0])
    assert bench.take() is None
    tasks[1].finish(replies[1])
    last = bench.take()
    assert last.prepare().arguments == (b"shared", b"then", replies, 7)
    last.finish(Done(b"result"))
    assert bench.job().state == api.JOB_STATE_SUCCEEDED


def test_a_lost_task_is_run_again(bench):
    bench.first.finish(Spread("peels", b"shared", (b"0",), b"then"))
    bench.take().finish(Failed("CRASH", "died"))
    again = bench.take()
    assert again.prepare().arguments[1] == b"0"
    again.finish(Done(b"a"))
    assert bench.take().prepare().arguments[2] == [Done(b"a")]


@pytest.mark.parametrize(
    ("kind", "attempts"), [("CRASH", 3), ("LIMIT", 1), ("VERSION", 1), ("INTERNAL", 1)]
)
def test_a_task_that_stays_lost_fails_the_job(bench, kind, attempts):
    bench.first.finish(Spread("peels", b"shared", (b"0", b"1"), b"then"))
    bench.take().finish(Done(b"a"))
    for _ in range(attempts):
        assert bench.job().state == api.JOB_STATE_RUNNING
        bench.take().finish(Failed(kind, "gone"))
    assert bench.take() is None
    assert bench.job().failure.kind == model_pb2.FailureKind.Value(f"FAILURE_KIND_{kind}")
    assert "Task 2 of `peels` was lost" in bench.job().failure.message


def test_a_fan_out_of_nothing_goes_straight_on(bench):
    bench.first.finish(Spread("peels", b"", (), b""))
    assert bench.take().prepare().function == "continue_job"


def test_cancelling_stops_running_refits_and_drops_the_rest(bench):
    bench.first.finish(Spread("peels", b"", (b"",) * 200, b""))
    running = bench.take()
    bench.scheduler.cancel(bench.id)
    assert running.stop.is_set()
    assert bench.take() is None


def test_a_result_that_arrives_after_cancelling_is_not_kept(bench):
    bench.scheduler.cancel(bench.id)
    bench.first.finish(Done(b"result"))
    assert bench.job().state == api.JOB_STATE_CANCELLED
    assert not bench.store.content(bench.id, "result")


def test_a_result_that_cannot_be_stored_fails_the_job(bench):
    with bench.store.database.transaction() as connection:
        connection.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 10_000)
    bench.first.finish(Done(bytes(20_000)))
    assert bench.job().failure.kind == model_pb2.FAILURE_KIND_INTERNAL
    assert bench.scheduler.count("ann") == 0


def test_a_result_waits_for_a_database_that_another_program_has_locked(bench, tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / database.FILE_NAME)) as other:
        other.execute("BEGIN IMMEDIATE")
        threading.Thread(target=bench.first.finish, args=(Done(b"result"),)).start()
        eventually(lambda: "waiting" in bench.job().progress.stage)
    eventually(lambda: bench.job().state == api.JOB_STATE_SUCCEEDED)


def test_a_job_that_ends_while_it_is_looked_up_does_not_seem_queued(bench, monkeypatch):
    def get_then_end(*arguments):
        job = Store.get(bench.store, *arguments)
        bench.first.finish(Done(b"result"))
        return job

    monkeypatch.setattr(bench.store, "get", get_then_end)
    assert bench.job().state == api.JOB_STATE_RUNNING
