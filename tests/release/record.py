"""Records what a release promises, for release_test.py to hold later ones to.

usage: STRUTD_BUILD_DIR=RELEASE/build record.py RELEASE FOLDER

RELEASE is a built checkout. FOLDER gets surface.json and files.tar.gz; every_key.toml there is written by hand.
"""
import json
import shutil
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "end_to_end"))

from declarations import declarations  # noqa: E402
from support.daemon import Daemon  # noqa: E402
from support.paths import BUILD_DIR  # noqa: E402
from support.process import run, strutctl  # noqa: E402
from support.surface import read_surface  # noqa: E402

KEPT = ["proto/buf.yaml", "proto/strutd", "core/profiles", "deploy/can", "deploy/strutd.toml",
        "deploy/container/strutd.toml",
        "deploy/kubernetes/strutd.toml", "client/examples/stream_loads.cc", "client/examples/stream_loads.py",
        "tests/data/outside_project"]


def record(release, folder, scratch):
    files = scratch / "files"
    files.mkdir()
    run("cp", "--parents", "-r", *KEPT, files, cwd=release)
    run("cmake", "--install", BUILD_DIR, "--component", "libraries", "--prefix", scratch / "installed")
    source, symbols = declarations(scratch / "installed/include/strutd", list((scratch / "installed").rglob("*.a")))
    (files / "declarations.cc").write_text(source)
    (files / "symbols.txt").write_text("\n".join(symbols))
    with Daemon(scratch / "daemon") as daemon:
        (folder / "surface.json").write_text(json.dumps(read_surface(daemon), indent=0) + "\n")
        for command in ("events", "cycles"):
            (files / f"{command}.json").write_text(strutctl(command, "--server", daemon.address, "--format",
                                                            "json").stdout)
    shutil.copytree(daemon.state_dir, files / "state")
    run("tar", "--owner=0", "--group=0", "--sort=name", "-czf", folder / "files.tar.gz", "-C", files, ".")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        record(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve(), Path(temporary))
