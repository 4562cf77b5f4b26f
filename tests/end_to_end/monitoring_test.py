"""The shipped Prometheus set-up and Grafana dashboard, against the real Prometheus and daemon."""
import json
import math
import re
import shutil
import urllib.parse

import yaml

from support.metrics import http_get
from support.paths import SOURCE_DIR
from support.ports import free_address, is_listening
from support.process import run
from support.waiting import wait_until

PROMETHEUS_DIR = SOURCE_DIR / "deploy/prometheus"
DASHBOARD = json.loads((SOURCE_DIR / "deploy/grafana/dashboards/strutd.json").read_text())
RULES = [rule for group in yaml.safe_load((PROMETHEUS_DIR / "alerts.yml").read_text())["groups"]
         for rule in group["rules"]]


def test_every_alert_passes_cases_in_which_it_fires():
    run("promtool", "check", "config", PROMETHEUS_DIR / "prometheus.yml")
    run("promtool", "test", "rules", PROMETHEUS_DIR / "alerts_test.yml")
    cases = [case for test in yaml.safe_load((PROMETHEUS_DIR / "alerts_test.yml").read_text())["tests"]
             for case in test["alert_rule_test"]]
    assert {case["alertname"] for case in cases if "exp_alerts" in case} == {rule["alert"] for rule in RULES}


def test_every_dashboard_query_returns_data_and_a_real_warning_fires(start_daemon, spawn, spawn_strutctl, tmp_path):
    daemon = start_daemon({
        "output": [{"kind": "webhook", "url": f"http://{free_address()}", "records": ["cycles"]}],
        "vehicle": [{"id": "by-gateway", "profile": SOURCE_DIR / "deploy/can/example.toml"}],
        "gateway": [{"listen": free_address(), "format": "cannelloni", "vehicle": "by-gateway"}]})
    folder = shutil.copytree(PROMETHEUS_DIR, tmp_path / "prometheus")
    (folder / "targets.yml").write_text(json.dumps([{"targets": [daemon.metrics_address]}]))
    address = free_address()
    spawn("prometheus", f"--config.file={folder / 'prometheus.yml'}", f"--storage.tsdb.path={folder / 'data'}",
          f"--web.listen-address={address}").wait_for_output("Server is ready")
    assert is_listening(address)
    spawn_strutctl("simulate", "--server", daemon.address, "--vehicle", "turning", "--scenario", "fast-turn",
                   "--duration", 600)

    def api(path, **parameters):
        return json.loads(http_get(f"http://{address}/api/v1/{path}?{urllib.parse.urlencode(parameters)}"))["data"]

    def has_numbers(expression):
        expression = expression.replace("$__rate_interval", "1m").replace("$vehicle", "turning")
        values = [float(series["value"][1]) for series in api("query", query=expression)["result"]]
        return values and all(map(math.isfinite, values))

    queries = [target["expr"] for panel in DASHBOARD["panels"] for target in panel.get("targets", [])]
    assert len(queries) > 20
    # Each series that an alert selects must exist, labels included, or the alert could never fire.
    selectors = {selector for rule in RULES
                 for selector in re.findall(r"(?:strutd_\w+|\bup)(?:\{.*?\})?", rule["expr"])}
    for expression in [*queries, *selectors]:
        wait_until(lambda: has_numbers(expression), f"data for {expression}")

    [variable] = [entry for entry in DASHBOARD["templating"]["list"] if entry["type"] == "query"]
    metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable["query"]).groups()
    assert api(f"label/{label}/values", **{"match[]": metric}) == ["by-gateway", "turning"]

    firing = wait_until(lambda: [alert["labels"] for alert in api("alerts")["alerts"] if alert["state"] == "firing"],
                        "an alert")
    assert firing == [{"alertname": "StrutdRolloverWarning", "severity": "critical", "vehicle": "turning"}]
    assert {rule["health"] for group in api("rules")["groups"] for rule in group["rules"]} == {"ok"}
