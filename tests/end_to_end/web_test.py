"""The live page's server: access on every route, limits, and junk."""
import base64
import http.client
import json
import random
import shutil
import socket
import ssl
from urllib.parse import urlencode

import pytest

from support.certificates import Authority
from support.mine import SITE_PROFILES, replay_run
from support.paths import SOURCE_DIR, STRUTD
from support.process import run
from support.records import store_dead_sensors, token_identity
from support.waiting import DEADLINE_S, wait_until

ASSETS = ["/", "/uPlot.iife.min.js", "/uPlot.min.css", "/leaflet.js", "/leaflet.css", "/shift_report.css",
          *(f"/{path.name}" for path in (SOURCE_DIR / "server/outputs/page/assets").iterdir())]
ROUTES = [*ASSETS, "/api/fleet", "/api/vehicle?id=north-1", "/api/records", "/api/records?id=north-1",
          "/api/roads", "/api/report", "/api/report?file=html", "/api/incidents"]
OWNER = token_identity("owner", "owner-token", send=["*"], read=["*"])
NORTH = token_identity("north", "north-token", read=["north-*"])


def fetch(daemon, path, method="GET", tls=None, **headers):
    connection = (http.client.HTTPSConnection(daemon.web_address, timeout=DEADLINE_S, context=tls) if tls
                  else http.client.HTTPConnection(daemon.web_address, timeout=DEADLINE_S))
    try:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        response.body = response.read()
        return response
    finally:
        connection.close()


def fetch_json(daemon, route, token="", **parameters):
    response = fetch(daemon, f"/api/{route}?{urlencode(parameters)}", Authorization=basic(token))
    assert response.status == 200, response.body
    return json.loads(response.body)


def basic(password, user="dispatcher"):
    return "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()


def connect(daemon):
    host, port = daemon.web_address.rsplit(":", 1)
    return socket.create_connection((host, int(port)), DEADLINE_S)


def exchange(daemon, request):
    """Everything that the daemon answers before it hangs up."""
    with connect(daemon) as connection:
        connection.sendall(request)
        connection.shutdown(socket.SHUT_WR)
        return connection.makefile("rb").read()


def client_tls(authority, pair=None):
    context = ssl.create_default_context(cafile=authority.certificate)
    if pair:
        context.load_cert_chain(pair.certificate, pair.key)
    return context


def drops(daemon, reason):
    return daemon.metrics().value("strutd_web_dropped_connections_total", reason=reason)


def test_every_route_refuses_every_wrong_credential(start_daemon):
    daemon = start_daemon({"identity": [OWNER, NORTH]})
    store_dead_sensors(daemon.channel(), ["north-1"], "owner-token")
    wrong = ["", "Bearer", "Bearer north-toke", "Bearer north-token2", "north-token", "Digest north-token",
             f"Bearer {NORTH['token_sha256'][0]}", "Basic north-token", "Basic ====", basic(""), basic("wrong"),
             basic("", user="north-token")]
    for route in [*ROUTES, "/absent"]:
        assert fetch(daemon, route, "HEAD").status == 401
        for authorization in wrong:
            response = fetch(daemon, route, Authorization=authorization)
            assert response.status == 401 and b"north" not in response.body, (route, authorization)
            assert response.headers["WWW-Authenticate"].startswith("Basic ")
    for route in ROUTES:
        for authorization in ("Bearer north-token", basic("north-token")):
            response = fetch(daemon, route, Authorization=authorization)
            assert response.status == 200, route
            policy = response.headers["Content-Security-Policy"]
            assert "default-src 'none'" in policy and "unsafe" not in policy
    assert "-toke" not in daemon.log()


def test_an_identity_sees_only_its_own_vehicles_until_a_reload_withdraws_it(start_daemon, cleanup):
    daemon = start_daemon({"identity": [OWNER, NORTH]})
    store_dead_sensors(daemon.channel(), ["south-1", "north-1"], "owner-token")
    fleet = fetch_json(daemon, "fleet", "north-token")
    assert [vehicle["id"] for vehicle in fleet["vehicles"]] == ["north-1"]
    assert fleet["counts"]["live"] + fleet["counts"].get("silent", 0) == fleet["matching"] == 1
    assert fetch_json(daemon, "fleet", "north-token", search="SOUTH")["matching"] == 0
    assert fetch_json(daemon, "fleet", "owner-token", search="SOUTH")["matching"] == 1
    assert [record["vehicle_id"] for record in fetch_json(daemon, "records", "north-token")["records"]] == ["north-1"]
    # A vehicle that does not exist gets the same answer, so that nobody can probe for ids.
    for path in ("/api/vehicle?id=south-1", "/api/vehicle?id=south-9", "/api/records?id=south-1"):
        assert fetch(daemon, path, Authorization=basic("north-token")).status == 403

    browser = http.client.HTTPConnection(daemon.web_address, timeout=DEADLINE_S)
    cleanup.callback(browser.close)

    def status():
        browser.request("GET", "/api/fleet", headers={"Authorization": basic("north-token")})
        response = browser.getresponse()
        response.read()
        return response.status

    assert status() == 200
    daemon.reload({"identity": [OWNER]})
    wait_until(lambda: status() == 401, "the token to be withdrawn")


def test_mutual_tls_and_renewal_without_a_restart(start_daemon, authority, tmp_path):
    server, rogue = authority.issue_server(), Authority(tmp_path / "rogue")
    identities = [OWNER, {"name": "north", "certificate_name": "dispatch", "read": ["north-*"]}]
    tls = {"certificate": server.certificate, "key": server.key, "client_ca": authority.certificate}
    daemon = start_daemon({"tls": tls, "identity": identities})
    store_dead_sensors(daemon.channel(authority.certificate), ["south-1", "north-1"], "owner-token")

    dispatcher = client_tls(authority, authority.issue("dispatch"))
    unknown = [client_tls(authority), client_tls(authority, authority.issue("visitor"))]
    unacceptable = [None, client_tls(authority, rogue.issue("dispatch")),
                    client_tls(authority, authority.issue("dispatch", days=-1))]
    for route in ROUTES:
        assert fetch(daemon, route, tls=dispatcher).status == 200
        assert fetch(daemon, route, tls=dispatcher, Authorization="Bearer wrong").status == 401
        assert [fetch(daemon, route, tls=context).status for context in unknown] == [401, 401]
        for context in unacceptable:
            with pytest.raises((OSError, http.client.HTTPException)):
                fetch(daemon, route, tls=context)
    assert fetch(daemon, "/api/vehicle?id=south-1", tls=dispatcher).status == 403
    assert fetch(daemon, "/", tls=unknown[0], Authorization="Bearer owner-token").status == 200
    assert drops(daemon, "tls") > 0

    def answers(context, **headers):
        try:
            return fetch(daemon, "/", tls=context, **headers).status == 200
        except OSError:
            return False

    renewed = rogue.issue_server()
    shutil.copy(renewed.certificate, server.certificate)
    wait_until(lambda: "the page keeps its old certificates" in daemon.log(), "half a renewal to be noticed")
    assert answers(dispatcher)
    shutil.copy(renewed.key, server.key)
    wait_until(lambda: answers(client_tls(rogue), Authorization="Bearer owner-token"), "the new certificate")


def test_a_foreign_host_name_is_refused_unless_it_is_listed(start_daemon):
    daemon = start_daemon({"web": {"allowed_hosts": ["Pit.example.org"]}})
    for route in ROUTES:
        response = fetch(daemon, route, Host="rebound.example.org:8080")
        assert response.status == 421 and b"web.allowed_hosts" in response.body
    for host in ("localhost:8080", "[::1]", "pit.example.org"):
        assert fetch(daemon, "/api/fleet", Host=host).status == 200


def test_listening_beyond_loopback_needs_protection(tmp_path):
    config = tmp_path / "strutd.toml"
    config.write_text('[web]\nlisten = "0.0.0.0:8080"\n')
    assert "allow_unauthenticated" in run(STRUTD, "--config", config, "--check-config", status=1).stderr


def test_junk_is_refused_and_the_page_goes_on(daemon):
    def get(target, more=b""):
        return b"GET " + target + b" HTTP/1.1\r\nHost: localhost\r\n" + more + b"\r\n"

    for request, status in [(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", 400), (b"\x16\x03\x01\x02\x00\r\n\r\n", 400),
                            (get(b"/" + b"a" * 20_000), 431), (get(b"/", b"A: b\r\n" * 5000), 431),
                            (get(b"/", b"Content-Length: 5\r\n") + b"hello", 413),
                            (get(b"/", b"Transfer-Encoding: chunked\r\n"), 413), (get(b"/", b"Host: other\r\n"), 400),
                            (b"POST / HTTP/1.1\r\nHost: localhost\r\n\r\n", 405), (get(b"/../strutd.toml"), 404),
                            (get(b"/api/fleet?search=%ff"), 400), (get(b"/api/records?cursor=x"), 400),
                            (get(b"/api/vehicle"), 404), (get(b"?"), 404)]:
        assert exchange(daemon, request).startswith(b"HTTP/1.1 %d " % status), request[:50]

    noise = random.Random(1)
    valid = get(b"/api/records?id=a%20b&cursor=0123456789abcdef-1", b"Authorization: Basic dTpw\r\n")
    for _ in range(300):
        mutant = bytearray(valid)
        for _ in range(noise.randrange(1, 4)):
            mutant[noise.randrange(len(mutant))] = noise.randrange(256)
        for request in (mutant, noise.randbytes(noise.randrange(1, 3000))):
            assert not exchange(daemon, request).startswith(b"HTTP/1.1 5"), request

    answers = exchange(daemon, get(b"/api/records") + get(b"/").replace(b"GET", b"HEAD") + get(b"/api/fleet"))
    assert answers.count(b"HTTP/1.1 200 OK") == 3 and b"<html" not in answers
    wait_until(lambda: daemon.metrics().value("strutd_web_connections") == 0, "every connection to be freed")


def test_stalled_clients_delay_nobody_and_are_cut_off(start_daemon, cleanup):
    daemon = start_daemon({"web": {"timeout_s": 2}})
    deaf, slow = cleanup.enter_context(connect(daemon)), cleanup.enter_context(connect(daemon))
    deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    deaf.sendall(b"GET /uPlot.iife.min.js HTTP/1.1\r\nHost: localhost\r\n\r\n" * 1000)
    slow.sendall(b"GET / HTTP/1.1\r\nHost: loc")
    assert fetch_json(daemon, "fleet")["vehicles"] == []
    wait_until(lambda: drops(daemon, "timeout") == 2, "both to be cut off")
    assert daemon.metrics().value("strutd_web_responses_total") < 500


def test_idle_strangers_cannot_lock_a_dispatcher_out(start_daemon, cleanup):
    daemon = start_daemon({"web": {"max_connections": 4, "timeout_s": 600}})
    for _ in range(20):
        cleanup.enter_context(connect(daemon))
    for _ in range(4):
        dispatcher = cleanup.enter_context(connect(daemon))
        dispatcher.sendall(b"HEAD / HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert dispatcher.recv(4096).startswith(b"HTTP/1.1 200 ")
    assert cleanup.enter_context(connect(daemon)).recv(1) == b""
    wait_until(lambda: drops(daemon, "limit") == 21, "each refusal to be counted")
    assert daemon.metrics().value("strutd_web_connections") == 4


def test_positions_roads_reports_and_incidents_follow_the_read_rights(start_daemon):
    daemon = start_daemon(SITE_PROFILES | {"identity": [OWNER, NORTH]})
    replay_run(daemon, "haul4", "switchback", "south-1", "owner-token")
    (incident,) = fetch_json(daemon, "incidents", "owner-token")
    assert fetch_json(daemon, "roads", "owner-token")["cells"]
    wait_until(lambda: b"south-1" in fetch(daemon, "/api/report?days=2", Authorization=basic("owner-token")).body)
    assert fetch_json(daemon, "incident", "owner-token", id=incident["id"])["frames"][-1]["position"]
    assert fetch_json(daemon, "incidents", "north-token") == fetch_json(daemon, "roads", "north-token")["cells"] == []
    assert b"south-1" not in fetch(daemon, "/api/report?days=2", Authorization=basic("north-token")).body
    for query in (f"id={incident['id']}", f"id={incident['id']}&file=csv", "id=", "id=%00"):
        assert fetch(daemon, f"/api/incident?{query}", Authorization=basic("north-token")).status == 404
    for query in ("days=-1", "days=10000", "shifts_ago=1e3", "from=noon", "to=9999-01-01", "file=absent"):
        assert fetch(daemon, f"/api/report?{query}", Authorization=basic("north-token")).status == 400, query


@pytest.mark.parametrize("url", ["tiles/{z}/{x}/{y}", "https://a/{z}/{x}", "https://{s}.a/{z}/{x}/{y}",
                                 "https://a; script-src */{z}/{x}/{y}"])
def test_a_tile_address_must_name_one_host(tmp_path, url):
    (tmp_path / "strutd.toml").write_text(f"web.tile_url = '{url}'")
    assert "tile_url" in run(STRUTD, "--config", tmp_path / "strutd.toml", "--check-config", status=1).stderr
