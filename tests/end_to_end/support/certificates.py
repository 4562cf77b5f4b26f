"""Certificates for tests, made by openssl."""
import secrets
from dataclasses import dataclass
from pathlib import Path

from support.process import run

_NEW_KEY = ("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes")


@dataclass(frozen=True)
class KeyPair:
    certificate: Path
    key: Path


class Authority:
    """A certificate authority. Make a second one for credentials that must be refused."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder
        self._key = folder / "ca.key"
        self.certificate = folder / "ca.crt"
        run("openssl", "req", "-x509", *_NEW_KEY, "-days", 2, "-subj", f"/CN=test authority {secrets.token_hex(4)}",
            "-keyout", self._key, "-out", self.certificate)

    def issue(self, common_name: str, alternative_names: str = "", days: int = 2) -> KeyPair:
        """The common name may be empty. A negative `days` gives a certificate that has expired."""
        serial = secrets.token_hex(8)
        pair = KeyPair(self._folder / f"{serial}.crt", self._folder / f"{serial}.key")
        extension = ("-addext", f"subjectAltName={alternative_names}") if alternative_names else ()
        subject = f"/CN={common_name}" if common_name else "/O=mine"
        request = run("openssl", "req", "-new", *_NEW_KEY, "-subj", subject, *extension, "-keyout", pair.key).stdout
        run("openssl", "x509", "-req", "-CA", self.certificate, "-CAkey", self._key, "-set_serial", f"0x{serial}",
            "-days", days, "-copy_extensions", "copy", "-out", pair.certificate, input=request)
        return pair

    def issue_server(self) -> KeyPair:
        return self.issue("localhost", "DNS:localhost,IP:127.0.0.1")
