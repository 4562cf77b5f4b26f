"""Running programs, in the foreground and the background."""
import functools
import os
import re
import signal
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from support.paths import STRUTCTL
from support.waiting import DEADLINE_S, wait_until

_SANITIZER_REPORT = re.compile(r"(ERROR|WARNING): \w+Sanitizer|: runtime error: ")


def assert_no_sanitizer_report(stderr: str) -> None:
    assert not _SANITIZER_REPORT.search(stderr), stderr


def _environment(additions: Mapping[str, str] | None) -> dict[str, str]:
    """Leaves out the credentials of whoever runs the tests."""
    personal = {"STRUTD_TOKEN", "STRUTD_CA", "STRUTD_CERT", "STRUTD_KEY"}
    return {name: value for name, value in os.environ.items() if name not in personal} | dict(additions or {})


def run(*command: object, status: int | None = 0, env: Mapping[str, str] | None = None,
        timeout_s: float = 2 * DEADLINE_S, **options: Any) -> "subprocess.CompletedProcess[str]":
    """Runs a program to its end, and checks its exit status unless `status` is None."""
    result = subprocess.run([str(word) for word in command], capture_output=True, text=True, errors="replace",
                            env=_environment(env), timeout=timeout_s, **options)
    assert_no_sanitizer_report(result.stderr)
    assert status in (None, result.returncode), f"{command} ended with {result.returncode}:\n{result.stderr}"
    return result


@functools.cache
def is_sanitized(by: str = "san") -> bool:
    """Sanitizers reserve terabytes, and hold on to freed memory."""
    return f"{by}.so" in run("ldd", STRUTCTL).stdout


def strutctl(*arguments: object, **options: Any) -> "subprocess.CompletedProcess[str]":
    return run(STRUTCTL, *arguments, **options)


class Process:
    """A program in the background. Its output goes to files in `folder`, so it never blocks on a pipe."""

    def __init__(self, command: Sequence[object], folder: Path, env: Mapping[str, str] | None = None,
                 **options: Any) -> None:
        self._name = Path(str(command[0])).name
        output = Path(tempfile.mkdtemp(prefix=f"{self._name}-", dir=folder))
        self.stdout_file = output / "stdout"
        self.stderr_file = output / "stderr"
        with self.stdout_file.open("wb") as stdout, self.stderr_file.open("wb") as stderr:
            streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": stdout, "stderr": stderr}
            self.popen = subprocess.Popen([str(word) for word in command], env=_environment(env),
                                          **(streams | options))
        self.pid = self.popen.pid

    def __enter__(self) -> "Process":
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def stdout(self) -> str:
        return self.stdout_file.read_text(errors="replace")

    def stderr(self) -> str:
        return self.stderr_file.read_text(errors="replace")

    def is_running(self) -> bool:
        return self.popen.poll() is None

    def assert_running(self) -> None:
        assert self.is_running(), f"{self._name} ended with {self.popen.returncode}:\n{self.stderr()}"

    def wait_for_output(self, text: str, count: int = 1) -> None:
        """Waits until standard output and standard error together hold `text` `count` times."""
        def has_appeared() -> bool:
            was_running = self.is_running()
            found = self.stdout().count(text) + self.stderr().count(text) >= count
            if not found and not was_running:
                self.assert_running()
            return found

        wait_until(has_appeared, f"{text!r} from {self._name}")

    def wait(self, status: int | None = 0, timeout_s: float = 2 * DEADLINE_S) -> int:
        """Waits for the end, and checks the exit status unless `status` is None."""
        try:
            actual = self.popen.wait(timeout_s)
        except subprocess.TimeoutExpired:
            self.kill()
            raise AssertionError(f"{self._name} did not end in {timeout_s:g} s:\n{self.stderr()}") from None
        assert_no_sanitizer_report(self.stderr())
        assert status in (None, actual), f"{self._name} ended with {actual}:\n{self.stderr()}"
        return actual

    def stop(self, signal_number: int = signal.SIGTERM, status: int | None = 0) -> int:
        self.popen.send_signal(signal_number)
        return self.wait(status, DEADLINE_S)

    def kill(self) -> None:
        self.popen.kill()
        self.popen.wait()
        assert_no_sanitizer_report(self.stderr())

    def cpu_s(self) -> float:
        """User and system time so far."""
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def resident_bytes(self) -> int:
        return int(Path(f"/proc/{self.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    def descriptor_count(self) -> int:
        return len(os.listdir(f"/proc/{self.pid}/fd"))
