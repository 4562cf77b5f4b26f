"""Reading what strutctl prints."""
import csv
import io
import itertools
import json
import re
from typing import Any

from support.process import strutctl


def csv_rows(text: str) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(text)))


def json_lines(text: str) -> list[Any]:
    """Leaves out a last line that is still being written."""
    return [json.loads(line) for line in text.split("\n")[:-1]]


def assert_same_lines(actual: str, expected: str) -> None:
    """Shows the first difference; pytest would take minutes to compare megabytes."""
    for number, (line, wanted) in enumerate(itertools.zip_longest(actual.split("\n"), expected.split("\n")), 1):
        assert line == wanted, f"line {number} is\n{line}\nand should be\n{wanted}"


def fleet_summary(stderr: str) -> dict[str, int]:
    """The counts with which `simulate` ends."""
    return {name: int(count) for name, count in re.findall(r"(\w+) (\d+)", stderr.splitlines()[-1])}


def list_vehicles(*options: object, **run_options: Any) -> dict[str, Any]:
    """What `vehicles` says, by id."""
    listing = strutctl("vehicles", "--format", "json", *options, **run_options).stdout
    return {entry["vehicle"]: entry for entry in json_lines(listing)}
