import dataclasses
from pathlib import Path

import grpc
import pandas
import pytest

from baranov import BaranovError, InputError, Model
from baranov.v1 import model_pb2
from baranov.v1 import service_pb2 as api
from baranov_server.limits import Limits
from tests.servers import Latch, Server, as_message, eventually, refusal, small_model

LOW = {
    "message_bytes": 200_000,
    "spec_bytes": 50_000,
    "spec_depth": 6,
    "tables": 10,
    "table_cells": 3_000,
    "years": 100,
    "ages": 20,
    "parameters": 12,
    "random_effects": 200,
    "queued_jobs_per_user": 3,
    "watches_per_user": 2,
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("limits"), limits=LOW) as running:
        yield running.install_plugin().start()


@pytest.fixture(scope="module")
def tapeless(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("tapeless"), limits={"tape_operations": 1_000}) as running:
        yield running.install_plugin().start()


def with_tables(**tables):
    return dataclasses.replace(small_model(), tables=tables, data=())


def test_every_limit_is_published_and_documented(server):
    limits = server.connect().server_info().limits
    assert limits == dataclasses.asdict(Limits()) | LOW
    manual = (Path(__file__).parents[2] / "docs" / "server.md").read_text()
    for name, default in dataclasses.asdict(Limits()).items():
        assert f"| `{name}` | {default:,} |" in manual


@pytest.mark.parametrize(
    ("limit", "model"),
    [
        ("message_bytes", with_tables(big=pandas.DataFrame({"x": [0.5] * 30_000}))),
        ("spec_bytes", small_model(title="x" * 50_000)),
        ("spec_depth", small_model(title=[[[[[[[1]]]]]]])),
        ("tables", with_tables(**{f"t{k}": pandas.DataFrame({"x": [1]}) for k in range(11)})),
        ("table_cells", with_tables(big=pandas.DataFrame({"x": [0.5] * 3_001}))),
    ],
)
def test_an_oversize_request_is_refused_before_it_is_stored(server, limit, model):
    client = server.connect()
    with pytest.raises(InputError, match=f"`{limit}`"):
        client.submit(model, label=limit)
    assert not list(client.jobs(limit))


@pytest.mark.parametrize(
    ("limit", "changes"),
    [
        ("years", {"years": "1-9999"}),
        ("ages", {"ages": "3-99+"}),
        ("random_effects", {"years": "1990-2019"}),
        (
            "parameters",
            {"survey": {name: small_model().spec["survey"]["rv_combined"] for name in "abcd"}},
        ),
    ],
)
def test_an_oversize_model_fails_naming_the_limit(server, limit, changes):
    with pytest.raises(InputError, match=f"`{limit}`"):
        server.connect().fit(small_model(**changes))


def test_a_file_of_too_many_cells_fails_naming_the_limit(server, tmp_path):
    (tmp_path / "big.csv").write_text("year,3\n" + "2000,1\n" * 2_000)
    with pytest.raises(InputError, match="`table_cells`"):
        server.connect().fit(with_tables(**{"maturity.csv": tmp_path / "big.csv"}))


def test_too_long_a_tape_fails_naming_the_limit(tapeless):
    with pytest.raises(InputError, match="`tape_operations`"):
        tapeless.connect().fit(small_model())


@pytest.mark.parametrize("part", ["a.", '"a\\"" . ', "'a'."])
def test_a_long_dotted_key_is_refused_before_it_is_parsed(server, tmp_path, part):
    (tmp_path / "model.toml").write_text(part * 4_000 + "a = not even valid")
    with pytest.raises(InputError, match="`spec_depth`"):
        server.connect().submit(Model(tmp_path))


def test_the_server_refuses_a_large_message_from_a_client_that_does_not_check(server):
    request = api.ListInputsRequest(spec=model_pb2.Spec(content=bytes(200_001)))
    assert refusal(server.stub().ListInputs, request)[0] == "RESOURCE_EXHAUSTED"


@pytest.mark.parametrize("name", ["label", "request_id"])
def test_a_long_name_is_refused(server, name):
    with pytest.raises(InputError, match=f"{name}: this is over 200"):
        server.connect().submit(small_model(), **{name: "x" * 201})


def test_queued_jobs_and_watches_are_bounded_and_their_places_come_back(server, tmp_path):
    client, latch, stub = server.connect(), Latch(tmp_path), server.stub()
    jobs = [client.submit(latch.model, request_id=str(k)) for k in range(3)]
    with pytest.raises(BaranovError, match="`queued_jobs_per_user`"):
        client.submit(latch.model)
    assert client.submit(latch.model, request_id="2").id == jobs[2].id
    jobs[2].cancel()
    jobs[2] = client.submit(latch.model)

    request = api.WatchJobRequest(job_id=jobs[0].id)

    def watch():
        stream = stub.WatchJob(request)
        try:
            return next(stream) and stream
        except grpc.RpcError:
            return None

    watches = [eventually(watch) for _ in range(2)]
    assert refusal(stub.WatchJob, request) == ("RESOURCE_EXHAUSTED", "TOO_MANY_WATCHES")
    watches[0].cancel()
    eventually(watch)
    latch.release()
    eventually(lambda: jobs[2].status().state == "succeeded")


def test_waiting_checks_are_bounded_and_end_with_their_client(tapeless, tmp_path):
    stub, latch = tapeless.stub(), Latch(tmp_path)
    request = api.CheckModelRequest(model=as_message(latch.model))
    calls = [stub.CheckModel.future(request) for _ in range(33)]
    (refused,) = eventually(lambda: [call for call in calls if call.done()])
    assert refused.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
    worker = latch.worker()
    for call in calls:
        call.cancel()
    eventually(lambda: not worker.is_running())
