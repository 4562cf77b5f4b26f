"""What a benchmark is given, and what it yields."""
import tempfile
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Setup:
    folder: Path
    duration_s: float
    scale: float

    def scaled(self, count: int) -> int:
        return max(1, round(count * self.scale))

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.folder))


@dataclass(frozen=True)
class Figure:
    label: str
    value: float
    at_least: float | None = None
    at_most: float | None = None

    def is_missed(self) -> bool:
        """Not a number misses every target."""
        return not ((self.at_least is None or self.value >= self.at_least) and
                    (self.at_most is None or self.value <= self.at_most))

    def line(self) -> str:
        number = f"{self.value:,.0f}" if abs(self.value) >= 100 else f"{self.value:.3g}"
        bounds = [f"{sign} {bound:g}" for sign, bound in ((">=", self.at_least), ("<=", self.at_most))
                  if bound is not None]
        verdict = f"   {', '.join(bounds):<16}{'MISSED' if self.is_missed() else 'met'}" if bounds else ""
        return f"  {self.label:<56}{number:>12}{verdict}"
