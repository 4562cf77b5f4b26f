"""The examples and the demo, run as their comments say."""
import os
import re
import signal
from pathlib import Path

import pytest

from support.metrics import http_get
from support.outputs import list_vehicles
from support.paths import BUILD_DIR, SOURCE_DIR
from support.ports import free_port, is_listening, port_of
from support.process import run
from support.relay import Relay
from support.waiting import wait_until

EXAMPLES = SOURCE_DIR / "client/examples"
TRUCKS = ["electric", "heavy", "hurried", "loader", "speeder", "tandem", "wishbone"]


def check_loads(output):
    lines = output.splitlines()
    assert len(lines) in (5, 6)
    loads_n = [float(load) for load in re.findall(r"[12][LR] (\d+) N", lines[-2])]
    # A front strut of haul4 stands on its wheel: gauge pressure on the rod, and the wheel's own weight.
    assert loads_n[:2] == pytest.approx([4.3e6 * 3.1416 / 4 * 0.22**2 + 3000 * 9.81] * 2, rel=0.03)
    assert loads_n[2] == pytest.approx(loads_n[3], rel=0.01)
    assert re.search(r"LTR [+-]0.00\d", lines[-2])


def test_the_cpp_example(daemon):
    check_loads(run(BUILD_DIR / "examples/stream_loads", daemon.address).stdout)


def test_the_python_example_needs_only_the_proto_files_and_resumes(start_daemon, spawn, cleanup, tmp_path):
    daemon = start_daemon({"fleet": {"save_interval_s": 3600}})
    run("protoc", f"-I{SOURCE_DIR / 'proto'}", f"--python_out={tmp_path}", f"--grpc_out={tmp_path}",
        "--plugin=protoc-gen-grpc=/usr/bin/grpc_python_plugin", *SOURCE_DIR.glob("proto/strutd/v1/*.proto"))
    env = {"PYTHONPATH": str(tmp_path), "no_grpc_proxy": "127.0.0.1"}
    relay = cleanup.enter_context(Relay(daemon.address))
    example = spawn(EXAMPLES / "stream_loads.py", relay.address, env=env)
    example.wait_for_output("LTR")
    relay.cut()
    example.wait_for_output("reconnecting")
    # The cut saves the vehicle, and nothing after it does.
    saved = daemon.metrics().value("strutd_samples_total")
    wait_until(lambda: daemon.metrics().value("strutd_samples_total") >= saved + 50, "five answered batches")
    daemon.kill()
    daemon.start()
    example.wait()
    check_loads(example.stdout())
    assert example.stderr().count("reconnecting") >= 2
    assert daemon.metrics().value("strutd_samples_total") >= 500 - saved


@pytest.fixture
def start_demo(spawn, cleanup, tmp_path):
    (tmp_path / "scratch").mkdir()

    def start(*arguments):
        demo = spawn(EXAMPLES / "demo.sh", *arguments, start_new_session=True,
                     env={"STRUTD_BUILD_DIR": str(BUILD_DIR), "TMPDIR": str(tmp_path / "scratch")})
        cleanup.callback(demo.stop, status=None)
        demo.wait_for_output("Ctrl-C")
        return demo, re.search(r"gRPC +(\S+)", demo.stderr())[1]

    return start


def test_the_demo_shows_a_warning_and_a_loading_and_cleans_up_on_ctrl_c(start_demo, tmp_path):
    demo, server = start_demo("--ports", "0,0,0")
    wait_until(lambda: list(list_vehicles("--server", server)) == TRUCKS, "the trucks")
    assert "<html" in http_get(re.search(r"Live page +(\S+)", demo.stderr())[1])
    wait_until(lambda: re.search(r"^speeder .* WARNING", demo.stdout(), re.MULTILINE), "a rollover warning")
    wait_until(lambda: re.search(r"^loader .* loading", demo.stdout(), re.MULTILINE), "the loading")

    children = Path(f"/proc/{demo.pid}/task/{demo.pid}/children")
    started = children.read_text().split() if children.exists() else []
    os.killpg(demo.pid, signal.SIGINT)
    demo.wait()
    assert not any(Path("/proc", pid).exists() for pid in started)
    assert not is_listening(server)
    assert not any((tmp_path / "scratch").iterdir())


def test_the_demo_ends_after_its_duration_and_moves_off_a_taken_port(daemon, start_demo):
    demo, server = start_demo("--duration", 1, "--ports", f"{port_of(daemon.address)},{free_port()},{free_port()}")
    demo.wait()
    assert server != daemon.address and not is_listening(server)
