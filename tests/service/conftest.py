import pytest

from tests.servers import Server


@pytest.fixture(scope="session")
def department(tmp_path_factory):
    """A server with TLS and the test plugin. Its `tokens` are by user."""
    with Server(tmp_path_factory.mktemp("department"), tls=True) as server:
        server.tokens = {name: server.add_user(name) for name in ("ann", "bob", "cat")}
        yield server.install_plugin().start()


@pytest.fixture
def ann(department):
    with department.connect(department.tokens["ann"]) as client:
        yield client


@pytest.fixture
def bob(department):
    with department.connect(department.tokens["bob"]) as client:
        yield client
