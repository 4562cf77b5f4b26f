"""docs/security.md takes a newcomer to mutual TLS, exactly as it is written."""
import os
import re

from support.paths import SOURCE_DIR, STRUTCTL
from support.process import run


def test_from_nothing_to_mutual_tls(start_daemon, tmp_path):
    page = (SOURCE_DIR / "docs/security.md").read_text()
    certificates, config, use = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)[:3]
    run("sh", "-ec", certificates, cwd=tmp_path)
    for name, purpose, other in (("server", "sslserver", "sslclient"), ("truck-17", "sslclient", "sslserver")):
        verify = ("openssl", "verify", "-x509_strict", "-CAfile", "ca.crt", "-purpose")
        run(*verify, purpose, f"{name}.crt", cwd=tmp_path)
        run(*verify, other, f"{name}.crt", cwd=tmp_path, status=2)
    daemon = start_daemon(re.sub(r'"(\w+\.(crt|key))"', r'"../\1"', config))
    assert use.count("127.0.0.1:50051") == 1
    result = run("sh", "-ec", use.replace("127.0.0.1:50051", daemon.address), cwd=tmp_path,
                 env={"PATH": f"{STRUTCTL.parent}:{os.environ['PATH']}"})
    assert "truck-17" in result.stdout and daemon.metrics().value("strutd_samples_total") > 0
