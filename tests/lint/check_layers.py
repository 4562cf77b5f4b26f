"""Checks that includes run one way: among the folders inside any one folder, none leads back to itself.

Files that lie directly in a folder wire its subfolders together, or serve them all, and are left out of that folder's
graph. It also checks that `server` and `client` do not meet, that nothing but `core/compat` uses a deprecated
header, and that every lock is one that Clang can check.
"""
import graphlib
import re
import sys
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
MAY_USE = {"core": {"core"}, "proto": {"core", "proto"}, "server": {"core", "proto", "server"},
           "client": {"core", "proto", "client"}}
COMPAT = Path("core/compat")
LOCKS = Path("core/annotated_mutex.h")


def faults(root: Path) -> list[str]:
    found = []
    uses: dict[tuple[str, ...], set[tuple[str, ...]]] = defaultdict(set)
    for tree in MAY_USE:
        for path in sorted((root / tree).rglob("*")):
            source = path.relative_to(root)
            if path.suffix not in (".h", ".cc") or source.is_relative_to(COMPAT):
                continue
            text = path.read_text()
            # The lock of spdlog's base_sink is spdlog's own.
            if source != LOCKS and re.search(r"(?<!base_sink<)std::\w*mutex\b", text):
                found.append(f"{source} has a lock that is not the Mutex of {LOCKS}")
            for header in map(Path, re.findall(r'^#include "((?:core|proto|server|client)/.+)"', text, re.MULTILINE)):
                if header.parts[0] not in MAY_USE[tree]:
                    found.append(f"{source} may not include {header}")
                if (root / COMPAT / header).exists():
                    found.append(f"{source} includes {header}, which is deprecated")
                for depth, (own, other) in enumerate(zip(source.parent.parts, header.parent.parts), 1):
                    if own != other:
                        uses[source.parts[:depth]].add(header.parts[:depth])
                        break
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        found.append("these folders include each other: " + " <- ".join("/".join(part) for part in error.args[1]))
    return found


if __name__ == "__main__":
    sys.exit("\n".join(faults(ROOT)) or None)
