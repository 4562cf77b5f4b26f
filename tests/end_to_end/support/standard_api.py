"""gRPC's health and reflection protocols, from the definitions that it publishes."""
import importlib.util
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import grpc

from support.process import run
from support.waiting import DEADLINE_S


def _load(stem: str) -> Any:
    """By its path, as the package `grpc` is taken."""
    with tempfile.TemporaryDirectory() as folder:
        run("protoc", "-I/usr/share/grpc-proto", f"--python_out={folder}", f"{stem}.proto")
        spec = importlib.util.spec_from_file_location(Path(stem).name, Path(folder) / f"{stem}_pb2.py")
        assert spec and spec.loader
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module


health_pb = _load("grpc/health/v1/health")
reflection_pb = _load("grpc/reflection/v1alpha/reflection")


def check_health(channel: grpc.Channel, service: str = "") -> Any:
    request = health_pb.HealthCheckRequest(service=service).SerializeToString()
    response = channel.unary_unary("/grpc.health.v1.Health/Check")(request, timeout=DEADLINE_S)
    return health_pb.HealthCheckResponse.FromString(response).status


def watch_health(channel: grpc.Channel) -> Any:
    return channel.unary_stream("/grpc.health.v1.Health/Watch",
                                response_deserializer=health_pb.HealthCheckResponse.FromString)(b"", timeout=DEADLINE_S)


def reflect(channel: grpc.Channel, requests: Iterable[Any], version: str = "v1") -> list[Any]:
    call = channel.stream_stream(f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo",
                                 reflection_pb.ServerReflectionRequest.SerializeToString,
                                 reflection_pb.ServerReflectionResponse.FromString)
    return list(call(iter(requests), timeout=DEADLINE_S))
