"""A server opens the job database of every release."""

import json
import shutil

import pytest

from tests.servers import Server
from tests.surface.stored_jobs import ADVICE, STORED, contents


@pytest.mark.parametrize("database", sorted(STORED.glob("*.sqlite")), ids=lambda path: path.stem)
def test_stored_jobs_are_read_whole_reported_and_built_on(database, tmp_path):
    expected = json.loads(database.with_suffix(".json").read_text())
    with Server(tmp_path) as server:
        server.home.mkdir()
        shutil.copy(database, server.home / "baranov.sqlite")
        client = server.start().connect()
        assert contents(client) == expected

        fit, projection = (client.job(expected[k]["id"]).result() for k in ("fit", "projection"))
        assert fit.summary.title in projection.report()
        again = client.refpoints(fit, changes=ADVICE, draws=20, allow_version_change=True)
        assert again.summary.objective == pytest.approx(fit.summary.objective, abs=1e-6)
        then, now = (one.tables["reference_points"].estimate.item() for one in (projection, again))
        assert now == pytest.approx(then, rel=1e-5)
