"""The time and the peak memory of a whole command, and the word for a target."""

import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

# A child starts with its parent's peak of memory, so a fresh, small process stands between.
WATCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)
print(f"\\n{time.perf_counter() - start} {usage.ru_maxrss} {status}")
"""


@dataclass
class Run:
    seconds: float
    peak_bytes: int
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s and {self.peak_bytes / 1e6:.0f} MB"


def measure(command: list[str], directory: Path | None = None) -> Run:
    environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    text = subprocess.check_output([sys.executable, "-c", WATCHER, *command], cwd=directory, env=environment, text=True)
    output, seconds, peak, status = text.rsplit(maxsplit=3)
    if status != "0":
        sys.exit(f"{command[0]} failed:\n{output[-2000:]}")
    return Run(float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024), output)


def verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"
