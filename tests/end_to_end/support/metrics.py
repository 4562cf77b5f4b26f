"""Scraping and reading Prometheus's text format."""
import json
import re
import urllib.request

from support.waiting import DEADLINE_S

_SERIES = re.compile(r"^(\w+)(?:\{(.*)\})? (\S+)", re.MULTILINE)
_LABEL = re.compile(r'(\w+)=("(?:[^"\\]|\\.)*")')


def http_get(url: str) -> str:
    """Goes straight to the server, whatever proxy the environment names."""
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=DEADLINE_S) as response:
        body: bytes = response.read()
    return body.decode()


class Metrics:
    """One scrape."""

    def __init__(self, text: str) -> None:
        self.text = text

    def series(self, name: str) -> list[tuple[dict[str, str], float]]:
        """The labels and value of each series called `name`."""
        return [({key: json.loads(quoted, strict=False) for key, quoted in _LABEL.findall(labels)}, float(value))
                for found, labels, value in _SERIES.findall(self.text) if found == name]

    def value(self, name: str, **labels: str) -> float:
        """The sum of the series that have these labels. A name that is absent is an error, not a zero."""
        series = self.series(name)
        assert series, f"there is no metric {name}"
        return sum(value for found, value in series if labels.items() <= found.items())
