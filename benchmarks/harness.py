"""What every benchmark shares. A benchmark is a module here with `measure() -> list[Ratio]`."""

import compileall
import gc
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import riskopt as ro

ROOT = Path(__file__).parents[1]
SCENARIOS = ROOT / "scenarios"


@dataclass(frozen=True)
class Ratio:
    """A measured value with its goal, if it has one. The `note` gives the raw figures."""

    name: str
    value: float
    at_least: float | None = None
    at_most: float | None = None
    note: str = ""

    @property
    def met(self) -> bool:
        """Whether the goal holds."""
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )

    def __str__(self) -> str:
        bounds = {"at least": self.at_least, "at most": self.at_most}
        goal = ", ".join(f"{word} {bound:,g}" for word, bound in bounds.items() if bound is not None)
        verdict = f"{goal}: {'met' if self.met else 'MISSED'}" if goal else ""
        return f"| {self.name} | {self.value:,.4g} | {verdict} | {self.note} |"


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least time of some repeats. Results are dropped in between, so that no repeat reuses another's curves."""
    times = []
    for _ in range(repeats):
        gc.collect()
        with warnings.catch_warnings(action="ignore", category=ro.RiskoptWarning):
            start = time.perf_counter()
            work()
            times.append(time.perf_counter() - start)
    return min(times)


# A process inherits its parent's peak memory, so a small one in between does the measuring.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def process(*arguments: str | Path) -> tuple[float, float]:
    """The seconds and the peak memory in GiB of a new Python process, with the package compiled as `pip` leaves it."""
    compileall.compile_dir(Path(ro.__file__).parent, quiet=1)
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *arguments]
    taken, peak = map(float, subprocess.run(command, capture_output=True, check=True).stdout.split())
    return taken, peak / 2 ** (30 if sys.platform == "darwin" else 20)
