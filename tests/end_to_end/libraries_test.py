"""Another CMake project fetches the core library. release_test.py has one that finds it installed."""
import csv
import io
import shutil

import pytest

from support.paths import SOURCE_DIR
from support.process import run

BUILD_TIMEOUT_S = 1200
WITHOUT_GRPC = ["-DCMAKE_DISABLE_FIND_PACKAGE_gRPC=ON", "-DCMAKE_DISABLE_FIND_PACKAGE_Protobuf=ON"]


@pytest.fixture(scope="module")
def drive(reference):
    return reference("haul4-laden-turn.csv", rows=1000)


@pytest.fixture(scope="module")
def expected_loads(strutctl, drive):
    rows = csv.DictReader(io.StringIO(strutctl("estimate", "--profile", "haul4", drive).stdout))
    return pytest.approx([float(row["1L_load_n"]) for row in rows], rel=1e-4)


def printed_loads(*command):
    return [float(line) for line in run(*command).stdout.split()]


def configure(folder, *options):
    run("cmake", "-S", SOURCE_DIR / "tests/data/outside_project", "-B", folder, "-G", "Ninja", *options)


def build(folder):
    result = run("cmake", "--build", folder, "--parallel", 2, status=None, timeout_s=BUILD_TIMEOUT_S)
    assert result.returncode == 0, result.stdout


def test_fetch_content_builds_core_without_grpc(tmp_path, drive, expected_loads):
    # A repository of the files as they are now, so that uncommitted changes are tested too.
    repository = tmp_path / "strutd"
    for folder in ("cmake", "core"):
        shutil.copytree(SOURCE_DIR / folder, repository / folder)
    shutil.copy(SOURCE_DIR / "CMakeLists.txt", repository)
    for command in (["init", "--initial-branch=main"], ["add", "."], ["commit", "--message=Snapshot"]):
        run("git", "-c", "user.name=test", "-c", "user.email=test@example.org", *command, cwd=repository,
            env={"GIT_CONFIG_GLOBAL": "/dev/null"})

    configure(tmp_path / "build", f"-DSTRUTD_GIT_URL={repository.as_uri()}", "-DCMAKE_UNITY_BUILD=ON", *WITHOUT_GRPC)
    build(tmp_path / "build")
    assert printed_loads(tmp_path / "build/offline", drive) == expected_loads
