"""Memory and time at a million situations."""

import tempfile
from functools import partial
from pathlib import Path

import riskopt as ro
from benchmarks import eurocode
from benchmarks.harness import Ratio, process, seconds


def measure() -> list[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        small, large = (eurocode.scenario(Path(folder), size) for size in (100_000, 1_000_000))
        _, alone = process("-m", "riskopt", "run", large, "--json")
        _, reported = process("-m", "riskopt", "run", large, "--out", Path(folder, "out"))
        short, long = (seconds(partial(ro.run, path)) for path in (small, large))
    return [
        Ratio("A million situations: peak memory in GiB", alone, at_most=1),
        Ratio("The same with the report and its CSV files", reported, at_most=1),
        Ratio("Ten times the situations: times as long", long / short, at_most=12, note=f"{short:.2f} s, {long:.2f} s"),
    ]
