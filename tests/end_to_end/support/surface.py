"""The names by which scripts and dashboards know the programs, read off a running daemon and strutctl."""
import re

from support.metrics import http_get
from support.paths import SOURCE_DIR, STRUTCTL, STRUTD
from support.process import run, strutctl

RUNS = SOURCE_DIR / "tests/data/reference"


def _options(*command):
    text = run(*command, "--help").stdout
    name = " ".join([command[0].name, *command[1:]])
    found = [f"{name} {option}" for line in re.findall(r"^  (-\S+)", text, re.MULTILINE) for option in line.split(",")]
    for subcommand in re.findall(r"^  (\w\S*)", text.partition("\nSubcommands:")[2].partition("\n\n")[0], re.MULTILINE):
        found += _options(*command, subcommand)
    return found


def read_surface(daemon):
    """Drives a truck that rolls over, one that hauls a load, and a strut on a bench through `daemon`."""
    server = ("--server", daemon.address)
    tables = {}
    for profile, name in (("haul4", "haul4-rollover"), ("haul4", "haul4-cycle-30hz"), ("bench", "bench-30c-5hz")):
        log = ("--profile", profile, RUNS / f"{name}.csv.gz")
        tables[f"replay {name}"] = strutctl("replay", *server, "--vehicle", name, "--fast", *log).stdout
        tables[f"estimate {name}"] = strutctl("estimate", *log).stdout
    for command in ("events", "cycles", "vehicles"):
        tables[command] = strutctl(command, *server, "--format", "csv").stdout
    truth = daemon.folder / "truth.csv"
    tables["simulate"] = strutctl("simulate", "--duration", 0.1, "--with-lateral", "--with-temperature", "--truth",
                                  truth).stdout
    tables["simulate --truth"] = truth.read_text()
    for route in ("", "api/fleet", "api/vehicle?id=haul4-rollover", "api/records?id=haul4-rollover"):
        http_get(f"http://{daemon.web_address}/{route}")
    series = re.findall(r"^(\w+)(?:\{(.*)\})? ", daemon.metrics().text, re.MULTILINE)
    metrics = {" ".join([name, *re.findall(r'(\w+)="', labels)]) for name, labels in series}
    return {"options": sorted(_options(STRUTCTL) + _options(STRUTD)), "metrics": sorted(metrics),
            "columns": {name: text.partition("\n")[0] for name, text in tables.items()}}
