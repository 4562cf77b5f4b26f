"""What was written against a release, or stored with it, still works. tests/release/record.py made the records."""
import json
import re
import shutil
import sys
import tarfile

import pytest

from support.daemon import Daemon
from support.paths import BUILD_DIR, SOURCE_DIR, STRUTD
from support.process import run
from support.surface import read_surface

RELEASES = SOURCE_DIR / "tests/release"
sys.path.append(str(RELEASES))

from declarations import defined_symbols, stands_alone  # noqa: E402

BUILD_TIMEOUT_S = 1200


@pytest.fixture(params=["0.1.0"])
def release(request, tmp_path):
    folder = tmp_path / "release"
    shutil.copytree(RELEASES / request.param, folder)
    with tarfile.open(folder / "files.tar.gz") as files:
        files.extractall(folder)
    return folder


def test_options_metrics_routes_and_columns_stay(release, daemon):
    old, new = json.loads((release / "surface.json").read_text()), read_surface(daemon)
    assert set(old["options"]) <= set(new["options"])
    assert set(old["metrics"]) <= set(new["metrics"])
    for table, header in old["columns"].items():
        assert (new["columns"][table] + ",").startswith(header + ","), table


def test_configurations_and_profiles_load(release, authority, strutctl):
    pair = authority.issue_server()
    for source, name in ((pair.certificate, "server.pem"), (pair.key, "server.key"), (authority.certificate, "ca.pem")):
        shutil.copy(source, release / name)
    configurations = [release / "every_key.toml", *release.rglob("strutd.toml")]
    profiles = [release / "deploy/can/example.toml", *release.glob("core/profiles/*.toml")]
    assert len(configurations) == len(profiles) == 4
    for configuration in configurations:
        run(STRUTD, "--config", configuration, "--check-config")
    for profile in profiles:
        strutctl("profile", "check", "--profile", profile)


def test_its_store_opens_whole(release, strutctl):
    def check(*source):
        for command in ("events", "cycles"):
            old = [json.loads(line) for line in (release / f"{command}.json").read_text().splitlines()]
            new = [json.loads(line) for line in strutctl(command, *source, "--format", "json").stdout.splitlines()]
            assert len(new) == len(old) > 0
            assert [{key: record[key] for key in was} for record, was in zip(new, old)] == old

    store, = release.glob("state/*.sqlite")
    check(store)
    with Daemon(release, {"store": {"max_age_days": 0}}) as daemon:
        check("--server", daemon.address)
    check(store)


def test_its_python_example_runs_on_its_own_stubs(release, daemon):
    run("protoc", f"-I{release / 'proto'}", f"--python_out={release}", f"--grpc_out={release}",
        "--plugin=protoc-gen-grpc=/usr/bin/grpc_python_plugin", *release.glob("proto/strutd/v1/*.proto"))
    output = run(release / "client/examples/stream_loads.py", daemon.address,
                 env={"PYTHONPATH": str(release), "no_grpc_proxy": "127.0.0.1"}).stdout
    assert len(re.findall(r"[12][LR] [1-9]\d+ N", output.splitlines()[-2])) == 4


def test_its_headers_and_programs_build_against_the_installed_libraries(release, tmp_path, daemon, reference, strutctl):
    run("cmake", "--install", BUILD_DIR, "--component", "libraries", "--prefix", tmp_path / "staged")
    prefix = (tmp_path / "staged").rename(tmp_path / "moved")
    # Kind "i" is a function with a version for each instruction set.
    defined = defined_symbols(list(prefix.rglob("*.a")), "TDRBi")
    assert not set((release / "symbols.txt").read_text().split()) - defined
    every_header = "".join(f'#include "{path}"\n' for path in sorted(prefix.rglob("*.h")) if stands_alone(path))
    run("g++", "-std=c++20", f"-I{prefix}/include/strutd", "-fsyntax-only", "-w", "-xc++", "-", cwd=tmp_path,
        input=(release / "declarations.cc").read_text() + every_header, timeout_s=BUILD_TIMEOUT_S)

    project = release / "tests/data/outside_project"
    with (project / "CMakeLists.txt").open("a") as lists:
        lists.write(f"if(TARGET strutd::client)\nadd_executable(example {release}/client/examples/stream_loads.cc)\n"
                    "target_link_libraries(example PRIVATE strutd::client)\nendif()\n")
    cmake = ["cmake", "-S", project, "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}"]
    cache = (BUILD_DIR / "CMakeCache.txt").read_text()
    if sanitizers := re.search(r"^STRUTD_SANITIZE:\w+=(.+)", cache, re.MULTILINE):
        compiler = re.search(r"^CMAKE_CXX_COMPILER:\w+=(.+)", cache, re.MULTILINE)[1]
        cmake += [f"-DCMAKE_CXX_FLAGS=-fsanitize={sanitizers[1]}", f"-DCMAKE_CXX_COMPILER={compiler}"]
    run(*cmake, "-B", tmp_path / "core", "-DSTRUTD_COMPONENTS=core", "-DCMAKE_DISABLE_FIND_PACKAGE_gRPC=ON",
        "-DCMAKE_DISABLE_FIND_PACKAGE_Protobuf=ON")
    built = tmp_path / "both"
    run(*cmake, "-B", built)
    result = run("cmake", "--build", built, "--parallel", 2, status=None, timeout_s=BUILD_TIMEOUT_S)
    assert result.returncode == 0, result.stdout

    drive = reference("haul4-laden-turn.csv", rows=1000)
    header, *rows = [line.split(",") for line in strutctl("estimate", "--profile", "haul4", drive).stdout.splitlines()]
    expected_n = pytest.approx([float(row[header.index("1L_load_n")]) for row in rows], rel=1e-4)
    assert list(map(float, run(built / "offline", drive).stdout.split())) == expected_n
    assert list(map(float, run(built / "online", drive, daemon.address).stdout.split())) == expected_n
    assert "LTR" in run(built / "example", daemon.address).stdout
