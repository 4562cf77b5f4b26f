"""A TCP relay on loopback that stands in for a bad radio link."""
import contextlib
import select
import socket
import struct
import threading
import time
from collections.abc import Iterable

from support.ports import port_of


class _Link:
    """One connection. It is cut once `allowance` bytes have come from the server."""

    def __init__(self, client: socket.socket, server: socket.socket, allowance: int | None) -> None:
        self.client = client
        self.server = server
        self.allowance = allowance
        self.muted: set[socket.socket] = set()
        self.must_cut = False
        self.busy_until = {client: 0.0, server: 0.0}


class Relay:
    """Passes connections on to `target`. Each of the first ones is cut after its number of bytes in `cut_after`."""

    def __init__(self, target: str, cut_after: Iterable[int] = ()) -> None:
        self.target = target
        self._allowances = iter(cut_after)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._links: list[_Link] = []
        self._threads = [threading.Thread(target=self._accept)]
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.cuts = 0
        self.refusing = False
        self.bytes_per_s: float | None = None  # In each direction.
        self.sent_bytes = 0  # From the clients.

    def __enter__(self) -> "Relay":
        self._threads[0].start()
        return self

    def __exit__(self, *_: object) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)
        self._threads[0].join()
        self._listener.close()
        self.cut()
        for thread in self._threads:
            thread.join()

    def cut(self) -> None:
        """Resets the present connections."""
        for link in self._links:
            link.must_cut = True

    def lose_replies(self) -> None:
        """What the server sends on the present connections vanishes."""
        for link in self._links:
            link.muted.add(link.server)

    def go_silent(self) -> None:
        """Everything on the present connections vanishes, and neither end is told."""
        for link in self._links:
            link.muted.update((link.server, link.client))

    def _accept(self) -> None:
        while True:
            try:
                client, _ = self._listener.accept()
            except OSError:
                return
            server = socket.socket()
            if self.refusing or server.connect_ex(("127.0.0.1", port_of(self.target))) != 0:
                client.close()
                server.close()
                continue
            self._links.append(_Link(client, server, next(self._allowances, None)))
            self._threads.append(threading.Thread(target=self._carry, args=(self._links[-1],)))
            self._threads[-1].start()

    def _carry(self, link: _Link) -> None:
        ends = [link.client, link.server]
        with link.client, link.server, contextlib.suppress(OSError):
            for end in ends:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while ends and not link.must_cut:
                free = [end for end in ends if link.busy_until[end] <= time.monotonic()]
                for source in select.select(free, [], [], 0.05 if free == ends else 0.002)[0]:
                    if source in link.muted:
                        if not self._swallow(source):
                            ends.remove(source)
                    elif not self._pass_on(link, source):
                        return
            if link.must_cut:
                self.cuts += 1
                for end in ends:
                    end.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))

    @staticmethod
    def _swallow(source: socket.socket) -> bool:
        with contextlib.suppress(OSError):
            return bool(source.recv(65536))
        return False

    def _pass_on(self, link: _Link, source: socket.socket) -> bool:
        bytes_per_s = self.bytes_per_s
        data = source.recv(4096 if bytes_per_s else 65536)
        if bytes_per_s:
            link.busy_until[source] = time.monotonic() + len(data) / bytes_per_s
        if source is link.client:
            self.sent_bytes += len(data)
        if source is link.server and link.allowance is not None:
            data = data[:link.allowance]
            link.allowance -= len(data)
            link.must_cut |= link.allowance == 0
        (link.client if source is link.server else link.server).sendall(data)
        return bool(data)
