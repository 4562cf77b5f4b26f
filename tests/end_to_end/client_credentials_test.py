"""strutctl and the client library with TLS, client certificates and tokens."""
import hashlib

import pytest

from support.certificates import Authority
from support.outputs import list_vehicles

TOKEN = "test-token-" + "0123456789" * 3


@pytest.fixture
def secure(start_daemon, authority):
    server = authority.issue("pit", "DNS:pit.test,IP:127.0.0.1")
    return start_daemon({
        "tls": {"certificate": server.certificate, "key": server.key, "client_ca": authority.certificate},
        "identity": [
            {"name": "backend", "token_sha256": [hashlib.sha256(TOKEN.encode()).hexdigest()],
             "send": ["*"], "read": ["*"]},
            {"name": "box", "certificate_name": "box-1", "send": ["t1"], "read": ["t1"]}],
        "vehicle": [{"id": "t1", "profile": "haul4"}, {"id": "t2", "profile": "haul4"}]})


def test_every_subcommand_takes_a_token_or_a_certificate(secure, authority, strutctl, spawn_strutctl, reference,
                                                         tmp_path):
    token_file = tmp_path / "token"
    token_file.write_text(TOKEN + "\r\n", encoding="utf-16")  # As PowerShell saves it.
    box = authority.issue("box-1")
    tls = ("--server", secure.address, "--ca", authority.certificate)
    as_backend, as_box = (*tls, "--token-file", token_file), (*tls, "--cert", box.certificate, "--key", box.key)

    for credentials in (as_backend, as_box):
        watch = spawn_strutctl("watch", *credentials, "--vehicle", "t1", "--format", "csv", "--until-end")
        watch.wait_for_output("watching")
        replayed = strutctl("replay", *credentials, "--vehicle", "t1", "--fast", reference("haul4-laden-turn.csv", 50))
        watch.wait()
        assert watch.stdout() == replayed.stdout and replayed.stdout.count("\n") == 51
        strutctl("simulate", *credentials, "--vehicle", "t1", "--fast", "--duration", 0.1)

    assert list(list_vehicles(*as_box)) == ["t1"]
    assert list(list_vehicles(*tls, "--server-name", "pit.test", env={"STRUTD_TOKEN": TOKEN})) == ["t1", "t2"]
    strutctl("bench", *as_backend, "--trucks", 1, "--duration", 0.1, "--warm-up", 0)


def test_wrong_credentials_fail_at_once_and_say_why(secure, authority, strutctl, tmp_path):
    box = authority.issue("box-1")
    ca = ("--ca", authority.certificate)

    def error(subcommand, *options, token=""):
        stderr = strutctl(subcommand, "--server", secure.address, *options, env={"STRUTD_TOKEN": token},
                          status=1).stderr
        assert not token or token not in stderr
        return stderr

    for subcommand in ("vehicles", "watch", "simulate"):
        assert "wants a token or a client certificate" in error(subcommand, *ca)
        assert "does not accept these credentials" in error(subcommand, *ca, token=TOKEN + "x")
    assert "does it expect TLS?" in error("vehicles", token=TOKEN)
    assert "authority" in error("vehicles", "--ca", Authority(tmp_path / "other").certificate, token=TOKEN)
    assert "name" in error("vehicles", *ca, "--server-name", "quarry.test", token=TOKEN)
    assert "t2" in error("simulate", *ca, "--cert", box.certificate, "--key", box.key, "--vehicle", "t2")
    assert "both a certificate and its key" in error("vehicles", *ca, "--cert", box.certificate)
    assert "holds no CERTIFICATE" in error("vehicles", "--ca", box.key)
    assert "a token and nothing else" in error("vehicles", *ca, "--token-file", box.key)
    assert "No such file" in error("vehicles", *ca, "--token-file", tmp_path / "absent")
    assert "not printable ASCII" in error("vehicles", *ca, token="schlüssel")


def test_a_token_goes_unencrypted_only_to_what_is_plainly_this_machine(daemon, strutctl):
    # The test's own daemon, in a spelling that the guard does not take for loopback.
    server = daemon.address.replace("127.0.0.1", "[::ffff:127.0.0.1]")
    env = {"STRUTD_TOKEN": TOKEN, "no_grpc_proxy": "::ffff:127.0.0.1"}
    assert "unencrypted" in strutctl("vehicles", "--server", server, env=env, status=1).stderr
    strutctl("vehicles", "--server", server, "--allow-plaintext-token", env=env)
    strutctl("vehicles", "--server", daemon.address, env=env)
