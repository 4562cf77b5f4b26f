"""A DNS server on loopback, which stands in for a cluster's."""
import socket
import socketserver
import struct
import threading


class NameServer(socketserver.UDPServer):
    """Answers questions for an IPv4 address from `addresses`, which a test may change at any time."""

    def __init__(self, addresses: dict[str, str]) -> None:
        super().__init__(("127.0.0.1", 0), socketserver.BaseRequestHandler)
        self.addresses = addresses
        self.address = f"127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=(0.05,)).start()

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()

    def finish_request(self, request, client_address) -> None:
        query, labels, at = request[0], [], 12
        while length := query[at]:
            labels.append(query[at + 1:at + 1 + length].decode())
            at += 1 + length
        address = self.addresses.get(".".join(labels))
        answer = b""
        if address and query[at + 1:at + 3] == b"\0\1":
            answer = struct.pack("!HHHIH", 0xC00C, 1, 1, 1, 4) + socket.inet_aton(address)
        header = query[:2] + struct.pack("!5H", 0x8180 if address else 0x8183, 1, bool(answer), 0, 0)
        self.socket.sendto(header + query[12:at + 5] + answer, client_address)
