"""The Debian package and the container set-ups, as far as they can be checked without installing them."""
import gzip
import re
import shlex
import shutil
import socket
import tomllib
from pathlib import Path

import yaml

from support.metrics import http_get
from support.paths import BUILD_DIR, SOURCE_DIR, STRUTD
from support.ports import free_address
from support.process import run
from support.waiting import DEADLINE_S

DEPLOY_DIR = SOURCE_DIR / "deploy"
DEFAULT_CONFIG = (DEPLOY_DIR / "strutd.toml").read_text()


def check_contents(package, root):
    for path in ("usr/share/strutd/profiles/haul4.toml", "usr/share/strutd/proto/strutd/v1/estimator_service.proto",
                 "usr/share/strutd/can/strutd_results.dbc", "usr/share/strutd/prometheus/alerts.yml",
                 "usr/share/strutd/grafana/dashboards/strutd.json", "usr/share/doc/strutd/docs/operations.md"):
        assert (root / path).is_file(), path
    version = run("dpkg-deb", "--field", package, "Version").stdout.strip()
    for program in ("strutd", "strutctl"):
        assert run(root / "usr/bin" / program, "--version").stdout == f"{program} {version}\n"
    depends = run("dpkg-deb", "--field", package, "Depends").stdout
    assert "-dev" not in depends
    for library in ("libgrpc++", "libpq5", "libmosquitto1", "librdkafka1", "libcurl"):
        assert library in depends


def check_man_pages(root):
    commands = re.findall(r"^  ([a-z]+) ", run(root / "usr/bin/strutctl", "--help").stdout, re.MULTILINE)
    assert "estimate" in commands
    for words in (["strutd"], ["strutctl"], *(["strutctl", command] for command in commands)):
        [page] = root.glob(f"usr/share/man/man?/{'-'.join(words)}.?.gz")
        text = gzip.decompress(page.read_bytes()).decode().replace("\\-", "-")
        options = re.findall(r"--[a-z-]+", run(root / "usr/bin" / words[0], *words[1:], "--help").stdout)
        assert [option for option in options if option not in text] == []


def verified_unit(root, name, tmp_path):
    unit = tmp_path / name
    unit.write_text(re.sub(r" ?(/usr/|/etc/)", lambda found: found[0].replace("/", f"{root}/", 1),
                           (root / "lib/systemd/system" / name).read_text()))
    assert run("systemd-analyze", "verify", "--man=no", unit).stderr == ""
    run("systemd-analyze", "security", "--offline=true", "--threshold=15", unit)
    return unit


def check_forwarder(root, tmp_path):
    """The shipped settings get as far as the profile, which is the user's to supply."""
    unit = verified_unit(root, "strutd-forward.service", tmp_path).read_text()
    [settings], [program] = (re.findall(f"^{key}=(.*)", unit, re.MULTILINE) for key in ("EnvironmentFile", "ExecStart"))
    env = dict(word.split("=", 1) for word in shlex.split(Path(settings).read_text(), comments=True))
    env |= {"OPTIONS": env["OPTIONS"].replace("/etc/", f"{root}/etc/"), "CAN_INTERFACE": "",
            "STATE_DIRECTORY": str(tmp_path), "PATH": f"{root}/usr/bin"}
    assert "truck.toml" in run(program, env=env, status=1).stderr


def check_unit(root, spawn, tmp_path):
    """Plays systemd's part: runs the unit's own commands, and waits for the notifications."""
    unit = verified_unit(root, "strutd.service", tmp_path)
    config = root / "etc/strutd/strutd.toml"
    config.write_text(re.sub(r'#listen = ".*"', lambda _: f'listen = "{free_address()}"', config.read_text())
                      .replace('"/var/lib/strutd"', f'"{tmp_path}/state"'))

    def commands(key):
        return [shlex.split(line) for line in re.findall(f"^{key}=(.*)", unit.read_text(), re.MULTILINE)]

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("")
        manager.settimeout(DEADLINE_S)
        daemon = spawn(*commands("ExecStart")[0], env={"NOTIFY_SOCKET": "@" + manager.getsockname()[1:].decode()})
        assert manager.recv(100) == b"READY=1"
        for command in commands("ExecReload"):
            run(*command, env={"MAINPID": str(daemon.pid)})
        assert manager.recv(100).startswith(b"RELOADING=1")
        assert manager.recv(100) == b"READY=1"
        daemon.wait_for_output("configuration reloaded")
        daemon.stop()


def test_the_package_is_whole_and_its_unit_runs_the_daemon(tmp_path, spawn):
    package = run(DEPLOY_DIR / "debian/build-package.sh", BUILD_DIR, tmp_path, timeout_s=900).stdout.strip()
    root = tmp_path / "root"
    run("dpkg-deb", "--extract", package, root)
    check_contents(package, root)
    check_man_pages(root)
    check_unit(root, spawn, tmp_path)
    check_forwarder(root, tmp_path)


def test_every_commented_setting_of_the_default_configuration_is_valid(tmp_path, authority):
    pair = authority.issue_server()
    shutil.copy(pair.certificate, tmp_path / "server.pem")
    shutil.copy(pair.key, tmp_path / "server.key")
    (tmp_path / "profiles").mkdir()
    shutil.copy(SOURCE_DIR / "core/profiles/haul4.toml", tmp_path / "profiles/truck.toml")
    text = re.sub(r"^##?(?=[a-z\[])", "", DEFAULT_CONFIG, flags=re.MULTILINE)
    text = text.replace("/usr/share/strutd", str(DEPLOY_DIR))
    assert {"tls", "identity", "vehicle", "gateway"} <= tomllib.loads(text).keys()
    (tmp_path / "strutd.toml").write_text(text)
    run(STRUTD, "--config", tmp_path / "strutd.toml", "--check-config")


def listening_ports(folder):
    run(STRUTD, "--config", folder / "strutd.toml", "--check-config")
    config = tomllib.loads((folder / "strutd.toml").read_text())
    return {name: int(config[name]["listen"].removeprefix("0.0.0.0:")) for name in ("grpc", "web", "metrics")}


def test_the_compose_file_fits_its_configuration_and_its_fleet_runs(daemon, strutctl):
    folder = DEPLOY_DIR / "container"
    ports = listening_ports(folder)
    services = yaml.safe_load((folder / "compose.yaml").read_text())["services"]
    for service in services.values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        sources = [volume.split(":")[0] for volume in service.get("volumes", [])]
        assert all((folder / source).exists() for source in sources if source.startswith("."))
    assert {int(port.split(":")[2]) for port in services["strutd"]["ports"]} == {ports["grpc"], ports["web"]}
    assert yaml.safe_load((folder / "targets.yml").read_text()) == [{"targets": [f"strutd:{ports['metrics']}"]}]

    fleet = services["fleet"]["command"][1:]
    fleet[fleet.index(f"strutd:{ports['grpc']}")] = daemon.address
    strutctl(*fleet, "--duration", 1, "--fast")
    assert "sim-12" in strutctl(*services["strutd"]["healthcheck"]["test"][2:], "--server", daemon.address).stdout


def test_the_kubernetes_pod_fits_its_configuration_and_image(authority, daemon, tmp_path):
    folder = DEPLOY_DIR / "kubernetes"
    # What the pod's volume holds. A secret of the type "tls" has these two names.
    pair = authority.issue_server()
    for source, name in ((folder / "strutd.toml", "strutd.toml"), (pair.certificate, "tls.crt"), (pair.key, "tls.key")):
        shutil.copy(source, tmp_path / name)
    ports = listening_ports(tmp_path)
    assert "allow_plaintext" not in (folder / "strutd.toml").read_text(), "HAProxy speaks TLS to its nodes"
    pod = yaml.safe_load((folder / "statefulset.yaml").read_text())["spec"]["template"]["spec"]
    [container] = pod["containers"]
    assert {port["name"]: port["containerPort"] for port in container["ports"]} == ports
    assert container["startupProbe"]["tcpSocket"]["port"] == "grpc"
    for probe in ("readinessProbe", "livenessProbe"):
        assert container[probe]["httpGet"]["port"] == "metrics"
        assert http_get(f"http://{daemon.metrics_address}{container[probe]['httpGet']['path']}").strip() == "ok"
    mounts = {mount["name"]: mount["mountPath"] for mount in container["volumeMounts"]}
    assert mounts["state"] == tomllib.loads((folder / "strutd.toml").read_text())["state_dir"]
    dockerfile = (DEPLOY_DIR / "container/Dockerfile").read_text()
    assert f"USER {pod['securityContext']['runAsUser']}:" in dockerfile
    assert f'"{mounts["config"]}/strutd.toml"' in dockerfile


def test_the_kubernetes_proxy_names_every_pod():
    folder = DEPLOY_DIR / "haproxy"
    nodes = yaml.safe_load((DEPLOY_DIR / "kubernetes/statefulset.yaml").read_text())
    [replicas] = yaml.safe_load((folder / "kustomization.yaml").read_text())["replicas"]
    assert replicas["name"] == nodes["metadata"]["name"]
    _, proxy = yaml.safe_load_all((folder / "proxy.yaml").read_text())
    [container] = proxy["spec"]["template"]["spec"]["containers"]
    config = (folder / "haproxy.cfg").read_text()
    pods = {entry["name"]: entry["value"].split(".")[:2] for entry in container["env"] if "value" in entry}
    assert list(pods) == re.findall(r"server node\d \"\$\{(\w+)", config)
    assert list(pods.values()) == [[f"{replicas['name']}-{index}", nodes["spec"]["serviceName"]]
                                   for index in range(replicas["count"])]
    assert f"${{STRUTD_TLS-{container['volumeMounts'][0]['mountPath']}}}" in config
