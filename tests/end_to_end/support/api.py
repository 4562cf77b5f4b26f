"""Python stubs of the API, generated from the .proto files alone.

`pb` holds every message, enum value and stub: pb.SampleBatch, pb.FLAG_GAP, pb.EstimatorServiceStub.
"""
import fcntl
import hashlib
import importlib
import sys
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from support.paths import BUILD_DIR, SOURCE_DIR
from support.process import run

_PROTOS = sorted((SOURCE_DIR / "proto").glob("strutd/v1/*.proto"))


def _generate() -> Path:
    digest = hashlib.sha256(b"".join(proto.read_bytes() for proto in _PROTOS)).hexdigest()[:16]
    folder = BUILD_DIR / "python" / digest
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "complete").exists():
            run("protoc", f"-I{SOURCE_DIR / 'proto'}", f"--python_out={folder}", f"--grpc_out={folder}",
                "--plugin=protoc-gen-grpc=/usr/bin/grpc_python_plugin", *_PROTOS)
            (folder / "complete").touch()
    return folder


def _load() -> Any:
    names: dict[str, Any] = {}
    for proto in _PROTOS:
        for suffix in ("_pb2", "_pb2_grpc"):
            names |= vars(importlib.import_module(f"strutd.v1.{proto.stem}{suffix}"))
    return SimpleNamespace(**names)


STUB_DIR = _generate()
sys.path.insert(0, str(STUB_DIR))
pb = _load()
