"""Waiting on conditions, with deadlines that suit a loaded machine."""
import time
from collections.abc import Callable
from typing import TypeVar

DEADLINE_S = 120.0

T = TypeVar("T")


def wait_until(condition: Callable[[], T | None], what: str = "the condition", timeout_s: float = DEADLINE_S) -> T:
    """Returns the first value of `condition` that is true."""
    deadline = time.monotonic() + timeout_s
    pause_s = 0.005
    while True:
        if value := condition():
            return value
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout_s:g} s in vain for {what}")
        time.sleep(pause_s)
        pause_s = min(pause_s * 1.5, 0.1)
