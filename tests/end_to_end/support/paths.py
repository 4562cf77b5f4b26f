"""Where the sources and the built programs are."""
import os
from pathlib import Path

SOURCE_DIR = Path(__file__).resolve().parents[3]
BUILD_DIR = Path(os.environ.get("STRUTD_BUILD_DIR", SOURCE_DIR / "build")).resolve()
STRUTD = BUILD_DIR / "bin" / "strutd"
STRUTCTL = BUILD_DIR / "bin" / "strutctl"
