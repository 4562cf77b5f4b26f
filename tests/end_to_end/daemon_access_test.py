"""Credentials on every RPC, each identity's own vehicles, and TLS."""
import contextlib
import http.client
import re
import shutil
import ssl

import grpc
import pytest

from support.api import pb
from support.certificates import Authority
from support.paths import STRUTD
from support.process import run
from support.standard_api import check_health, health_pb
from support.streams import (LANE_CHANGE, Stream, assert_serves, bearer, failure, joined, list_vehicles, subscribe,
                             token_hash, until_end)
from support.waiting import DEADLINE_S, wait_until

CODE = grpc.StatusCode
# From the descriptors, so that a new RPC is tested without being listed here.
METHODS = [f"/{service.full_name}/{method.name}"
           for message in (pb.EstimateRequest, pb.ListRecordsRequest)
           for service in message.DESCRIPTOR.file.services_by_name.values() for method in service.methods]
METHODS += [f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo" for version in ("v1", "v1alpha")]


def identity(name, **rights):
    return {"name": name, "token_sha256": [token_hash(f"{name}-secret")], **rights}


def as_(name):
    return bearer(f"{name}-secret")


def statuses(channel, metadata=()):
    """How each RPC answers an empty request."""
    def status(method):
        call = channel.stream_stream(method)(iter([b""]), metadata=metadata, timeout=DEADLINE_S)
        try:
            next(call, None)
        except grpc.RpcError as error:
            return error.code()
        call.cancel()
        return CODE.OK

    return {status(method) for method in METHODS}


def tls_table(authority, **more):
    server = authority.issue_server()
    return {"certificate": server.certificate, "key": server.key, **more}


def test_every_wrong_token_is_refused_on_every_rpc_and_none_is_logged(start_daemon):
    daemon = start_daemon({"log": {"level": "debug"}, "identity": [identity("backend", send=["*"], read=["*"])]})
    channel = daemon.channel()
    wrong = [[], bearer("wrong-secret"), bearer("backend-secre"), bearer("backend-secret2"), bearer("x" * 4000),
             bearer(token_hash("backend-secret")), [("authorization", "Bearer")], [("authorization", "")],
             [("authorization", "backend-secret")], [("authorization", "Basic backend-secret")]]
    assert len(METHODS) >= 8
    for metadata in wrong:
        assert statuses(channel, metadata) == {CODE.UNAUTHENTICATED}
    assert statuses(channel, as_("backend")) <= {CODE.OK, CODE.INVALID_ARGUMENT}
    assert check_health(channel) == health_pb.HealthCheckResponse.SERVING
    assert daemon.metrics().value("strutd_rejections_total", reason="unauthenticated") == len(wrong) * len(METHODS)
    daemon.stop()
    assert "secret" not in daemon.log()
    assert 0 < daemon.log().count("refused") < len(wrong) * len(METHODS)


def test_a_new_token_works_as_printed(start_daemon):
    made = run(STRUTD, "--new-token")
    assert made.stdout != run(STRUTD, "--new-token").stdout
    line = re.search(r"token_sha256 = .*", made.stderr)[0]
    daemon = start_daemon(f'[[identity]]\nname = "a"\nsend = ["*"]\n{line}')
    assert_serves(daemon.channel(), bearer(made.stdout.strip()))


def test_an_identity_has_only_its_own_vehicles(start_daemon):
    daemon = start_daemon({"identity": [identity("mine", send=["mine-*"], read=["mine-*"]),
                                        identity("hired", send=["hired-1"]), identity("viewer", read=["*"])]})
    channel = daemon.channel()
    stub = pb.EstimatorServiceStub(channel)
    subscription = subscribe(channel, as_("mine"))
    mine, hired = Stream(channel, as_("mine")), Stream(channel, as_("hired"))
    mine.reply(LANE_CHANGE.batch("mine-1"))
    hired.reply(LANE_CHANGE.batch("hired-1"))
    for intruder in (hired, Stream(channel, as_("viewer"))):
        assert intruder.fault(LANE_CHANGE.batch("mine-1")).code == pb.FAULT_CODE_PERMISSION_DENIED
    mine.reply(LANE_CHANGE.batch("mine-1", 36, end_of_recording=True))

    responses = until_end(subscription)
    assert {item.vehicle_id for item in joined(responses, "batches") + joined(responses, "vehicles")} == {"mine-1"}
    assert [list(list_vehicles(channel, as_(name))) for name in ("mine", "hired", "viewer")] == [
        ["mine-1"], [], ["hired-1", "mine-1"]]
    for vehicle in ("hired-1", "absent"):
        assert failure(lambda: subscribe(channel, as_("mine"), vehicle_id=vehicle))[0] == CODE.PERMISSION_DENIED
        assert failure(lambda: stub.GetProfile(pb.GetProfileRequest(vehicle_id=vehicle),
                                               metadata=as_("mine")))[0] == CODE.PERMISSION_DENIED
    assert stub.GetProfile(pb.GetProfileRequest(vehicle_id="hired-1"), metadata=as_("hired")).name == "wishbone6"


def test_a_reload_applies_to_open_calls(start_daemon):
    daemon = start_daemon({"identity": [identity("kept", send=["*"], read=["*"]),
                                        identity("gone", send=["*"], read=["*"])]})
    channel = daemon.channel()
    kept, gone = Stream(channel, as_("kept")), Stream(channel, as_("gone"))
    kept.replies(LANE_CHANGE.batch("a"), LANE_CHANGE.batch("b"))
    gone.reply(LANE_CHANGE.batch("c"))
    revoked, narrowed = subscribe(channel, as_("gone")), subscribe(channel, as_("kept"))
    denied = subscribe(channel, as_("kept"), vehicle_id="b")

    daemon.reload({"identity": [identity("kept", send=["a"], read=["a"]), identity("new", send=["*"])]})
    daemon.process.wait_for_output("configuration reloaded")
    assert gone.ending()[0] == failure(lambda: revoked)[0] == CODE.UNAUTHENTICATED
    assert failure(lambda: denied)[0] == CODE.PERMISSION_DENIED
    assert kept.fault(LANE_CHANGE.batch("b", 36)).code == pb.FAULT_CODE_PERMISSION_DENIED
    assert_serves(channel, as_("new"), "b")
    kept.reply(LANE_CHANGE.batch("a", 36, end_of_recording=True))
    assert {batch.vehicle_id for batch in joined(until_end(narrowed), "batches")} == {"a"}


@pytest.mark.parametrize("required", [False, True])
def test_every_wrong_certificate_is_refused_on_every_rpc(start_daemon, authority, tmp_path, required):
    ca = authority.certificate
    daemon = start_daemon({
        "tls": tls_table(authority, client_ca=ca, require_client_certificate=required),
        "identity": [{"name": "stolen", "certificate_name": "truck-9"}, identity("backend", send=["*"]),
                     {"name": "boxes", "certificate_name": "truck-*", "send": ["{certificate_name}"]}]})
    for pair in (Authority(tmp_path / "other").issue("truck-1"), authority.issue("truck-1", days=-1)):
        assert statuses(daemon.channel(ca, pair)) <= {CODE.UNAVAILABLE, CODE.UNAUTHENTICATED}
    for name in ("stranger", "truck-*"):
        assert statuses(daemon.channel(ca, authority.issue(name))) == {CODE.UNAUTHENTICATED}
    assert statuses(daemon.channel(ca)) == {CODE.UNAVAILABLE if required else CODE.UNAUTHENTICATED}
    assert statuses(daemon.channel(), as_("backend")) == {CODE.UNAVAILABLE}

    box = daemon.channel(ca, authority.issue("truck-1"))
    assert_serves(box, vehicle="truck-1")
    assert Stream(box).fault(LANE_CHANGE.batch("truck-2")).code == pb.FAULT_CODE_PERMISSION_DENIED
    assert statuses(box, bearer("wrong")) == {CODE.UNAUTHENTICATED}
    stolen = Stream(daemon.channel(ca, authority.issue("truck-9")))
    assert stolen.fault(LANE_CHANGE.batch("truck-9")).code == pb.FAULT_CODE_PERMISSION_DENIED
    assert_serves(box if required else daemon.channel(ca), as_("backend"))


@pytest.mark.parametrize("alternative_name", ["URI:spiffe://mine.example/truck/{}", "DNS:{}.boxes.mine.example"])
def test_an_alternative_name_is_an_identity(start_daemon, authority, alternative_name):
    ca = authority.certificate
    rule = {"name": "boxes", "certificate_name": alternative_name[4:].format("*"), "send": ["{certificate_match}"],
            "read": ["{certificate_match}"]}
    daemon = start_daemon({"tls": tls_table(authority, client_ca=ca), "identity": [rule]})
    pair = authority.issue("", "DNS:elsewhere.example," + alternative_name.format("truck-1"))
    box = daemon.channel(ca, pair)
    assert_serves(box, vehicle="truck-1")
    assert Stream(box).fault(LANE_CHANGE.batch("truck-2")).code == pb.FAULT_CODE_PERMISSION_DENIED
    stranger = daemon.channel(ca, authority.issue("", "DNS:elsewhere.example"))
    assert failure(lambda: list_vehicles(stranger)) == (
        CODE.UNAUTHENTICATED, 'no identity has the certificate name "elsewhere.example"')

    tls = ssl.create_default_context(cafile=ca)
    tls.load_cert_chain(pair.certificate, pair.key)
    for vehicle, status in (("truck-1", 200), ("truck-2", 403)):
        with contextlib.closing(http.client.HTTPSConnection(daemon.web_address, context=tls)) as page:
            page.request("GET", f"/api/records?id={vehicle}")
            assert page.getresponse().status == status


def test_certificates_are_renewed_without_a_restart(start_daemon, authority, tmp_path):
    old, successor = tls_table(authority), Authority(tmp_path / "successor")
    new = tls_table(successor)
    daemon = start_daemon({"tls": old})
    stream = Stream(daemon.channel(authority.certificate))
    stream.reply(LANE_CHANGE.batch("truck"))

    shutil.copy(new["certificate"], old["certificate"])
    daemon.process.wait_for_output("keeping the old certificates")
    assert_serves(daemon.channel(authority.certificate))

    shutil.copy(new["key"], old["key"])
    wait_until(lambda: "certificates reloaded" in daemon.log(), "the new certificate")
    assert_serves(daemon.channel(successor.certificate))
    assert failure(lambda: check_health(daemon.channel(authority.certificate)))[0] == CODE.UNAVAILABLE
    assert stream.reply(LANE_CHANGE.batch("truck", 36)).flags


@pytest.mark.parametrize("section", ["grpc", "web"])
def test_listening_beyond_loopback_needs_protection_or_consent(tmp_path, section):
    def check(text, status):
        (tmp_path / "strutd.toml").write_text(f'[{section}]\nlisten = "0.0.0.0:1"\n{text}')
        return run(STRUTD, "--config", tmp_path / "strutd.toml", "--check-config", status=status).stderr

    with_token = f'[[identity]]\nname = "a"\ntoken_sha256 = ["{token_hash("a")}"]\n'
    assert re.search("strutd.toml:2: .*allow_unauthenticated", check("", 1))
    check("allow_unauthenticated = true\n", 0)
    assert "allow_plaintext" in check(with_token, 1)
    check("allow_plaintext = true\n" + with_token, 0)
