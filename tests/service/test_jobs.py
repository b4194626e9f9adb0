"""Request ids, labels, pages and deleting."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from baranov import AccessError, BaranovError
from baranov.v1 import service_pb2 as api
from tests.servers import Latch, Server, bearer, eventually, refusal, small_model


def test_a_request_id_repeated_by_many_at_once_makes_one_job(ann):
    def submit(_):
        return ann.submit(small_model(), label="repeated", request_id="again").id

    with ThreadPoolExecutor(8) as threads:
        ids = set(threads.map(submit, range(8)))
    assert [job.id for job in ann.jobs("repeated")] == list(ids)
    with pytest.raises(BaranovError) as raised:
        ann.submit(small_model(title="another"), request_id="again")
    assert raised.value.reason == "REQUEST_ID_REUSED"


def test_pages_are_newest_first_and_steady_while_jobs_come_and_go(department, ann):
    def add(label):
        job = ann.submit(small_model(), label=label)
        job.cancel()
        return job

    def page(token):
        request = api.ListJobsRequest(page_size=2, page_token=token, label="morue à 5%")
        response = department.stub().ListJobs(request, metadata=bearer(department.tokens["ann"]))
        return [job.label[-1] for job in response.jobs], response.next_page_token

    jobs = [add(f"morue à 5% {k}") for k in range(6)]
    add("morue à 50 7")
    labels, token = page("")
    assert labels == ["5", "4"]
    jobs[4].delete()
    add("morue à 5% 6")
    labels, token = page(token)
    assert labels == ["3", "2"]
    assert page(token) == (["1", "0"], "")


def test_a_deleted_job_is_gone_but_work_built_on_it_stands(ann, tmp_path):
    job, latch = ann.job(ann.fit(small_model()).job_id), Latch(tmp_path)
    ann.submit(latch.model)
    further = ann.submit(job)
    job.delete()
    latch.release()
    assert further.result().summary.converged
    assert job.id not in [listed.id for listed in ann.jobs()]
    for attempt in (job.status, job.result, job.delete):
        with pytest.raises(AccessError):
            attempt()


def test_a_delete_that_is_repeated_after_a_restart_is_no_error(tmp_path):
    with Server(tmp_path) as server, ThreadPoolExecutor() as threads:
        job = server.start().connect().submit(small_model())
        job.delete()  # stands for the attempt whose answer was lost
        server.kill()
        repeated = threads.submit(job.delete)
        eventually(repeated.running)
        server.start()
        repeated.result()


def test_an_unfinished_job_has_no_result_to_read_or_build_on(department, ann, tmp_path):
    latch, stub, token = Latch(tmp_path), department.stub(), department.tokens["ann"]
    job = ann.submit(latch.model)
    expected = "FAILED_PRECONDITION", "NO_RESULT"
    assert refusal(stub.GetResult, api.GetResultRequest(job_id=job.id), token) == expected
    assert refusal(stub.SubmitJob, api.SubmitJobRequest(base_job_id=job.id), token) == expected
    latch.release()
