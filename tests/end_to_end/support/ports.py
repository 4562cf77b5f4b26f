"""Loopback ports that tests running in parallel cannot take from each other."""
import socket

_reservations: list[socket.socket] = []


def free_port() -> int:
    """A port for TCP or UDP, reserved until this process ends.

    A socket that is bound but not listening keeps the kernel from handing the port out, while a server that sets
    SO_REUSEADDR can still listen on it, and again after a restart.
    """
    while True:
        reservation = socket.socket()
        reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        reservation.bind(("127.0.0.1", 0))
        _reservations.append(reservation)
        port: int = reservation.getsockname()[1]
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port


def free_address() -> str:
    return f"127.0.0.1:{free_port()}"


def port_of(address: str) -> int:
    return int(address.rpartition(":")[2])


def is_listening(address: str) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((address.rpartition(":")[0], port_of(address))) == 0
