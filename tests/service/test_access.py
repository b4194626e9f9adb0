"""TLS, tokens, and who can reach a server."""

import pytest
import trustme

import baranov
from baranov import AccessError, InputError, UnavailableError
from baranov_server.service.config import Config
from baranov_server.service.server import check_exposure
from tests.servers import Latch, Server, small_model


def test_a_client_without_the_right_authority_or_without_tls_is_refused(department, tmp_path):
    other = tmp_path / "other.pem"
    trustme.CA().cert_pem.write_to_path(other)
    for ca in (other, None):
        with (
            baranov.connect(department.address, token=department.tokens["ann"], ca=ca) as client,
            pytest.raises(UnavailableError, match="TLS"),
        ):
            list(client.jobs())


def test_a_key_that_is_not_the_certificates_is_refused_at_start(department, tmp_path):
    with Server(tmp_path, tls=True) as server:
        done = server.run("serve", "--tls-key", department.folder / "key.pem")
    assert done.returncode == 2
    assert "not a readable PEM certificate and its key" in done.stderr


def test_no_token_is_stored_or_listed(department, ann):
    assert ann.server_info().user == "ann"
    stored = b"".join(path.read_bytes() for path in department.home.iterdir())
    listed = department.run("user", "list").stdout
    for token in department.tokens.values():
        _, token_id, secret = token.split("_", 2)
        assert token_id in listed
        assert token_id.encode() in stored
        assert secret not in listed
        assert secret.encode() not in stored


def test_revoking_takes_effect_at_once_even_on_an_open_watch(department, tmp_path):
    tokens = [department.add_user("dan") for _ in range(2)]
    laptop, desktop = map(department.connect, tokens)
    latch = Latch(tmp_path)
    job = laptop.submit(latch.model)
    watch = job.watch()
    next(watch)
    assert department.run("user", "revoke", tokens[0].split("_")[1]).returncode == 0
    with pytest.raises(AccessError, match="revoked"):
        list(watch)
    latch.release()
    assert desktop.job(job.id).result().summary.converged
    assert department.run("user", "revoke", "dan").returncode == 0
    with pytest.raises(AccessError, match="revoked"):
        list(desktop.jobs())
    assert department.run("user", "revoke", "dan").returncode == 2


def test_sharing_with_an_unknown_user_is_refused(ann):
    with pytest.raises(InputError, match="no user `bobb`"):
        ann.submit(small_model()).share("bobb")


def test_a_server_is_single_user_and_says_so_until_it_has_a_user(tmp_path, department):
    assert not department.log("single-user mode")
    with Server(tmp_path) as server:
        anyone = server.start().connect()
        job = anyone.submit(small_model())
        assert server.log("single-user mode")
        owner = server.connect(server.add_user("ann", "--adopt"))
        assert owner.job(job.id).status().owner == "ann"
        server.run("user", "revoke", "ann")
        with pytest.raises(AccessError, match="needs a token"):
            job.status()


@pytest.mark.parametrize(("tls", "lacking"), [(False, "TLS"), (True, "a user")])
def test_an_address_beyond_loopback_is_refused_at_start(tmp_path, tls, lacking):
    with Server(tmp_path, tls=tls) as server:
        if not tls:
            server.add_user("ann")
        done = server.run("serve", "--host", "0.0.0.0")
    assert done.returncode == 2
    assert f"needs {lacking}" in done.stderr
    assert "--insecure" in done.stderr


def test_tokens_with_tls_or_the_flag_allow_any_address(tmp_path):
    check_exposure(Config(host="0.0.0.0", tls_cert=tmp_path, tls_key=tmp_path), has_users=True)
    check_exposure(Config(host="0.0.0.0", insecure=True), has_users=False)


@pytest.mark.parametrize("host", ["", "::", "[::]", "0", "localhost.example.org"])
def test_no_other_spelling_passes_for_loopback(host):
    assert not Config(host=host).loopback
