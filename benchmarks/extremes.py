"""Sixty years of ten-minute wind speeds, from a CSV file to yearly maxima, peaks and fits, beside pyextremes."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

from benchmarks.harness import Ratio, process

SCENARIO = """\
format = 1

[analyses.station]
kind = "extremes"
data = "station.csv"
column = "speed"
threshold = 22
"""

# The same fits and return values. It is not asked for intervals, rates or threshold trials, which ours always gives.
PEER = """\
import sys
import pandas as pd
from pyextremes import EVA

speeds = pd.read_csv(sys.argv[1], index_col=0, parse_dates=True).squeeze()
model = EVA(speeds)
model.get_extremes("BM")
for dist in ("gumbel_r", "genextreme"):
    model.fit_model(distribution=dist)
    model.get_return_value([10, 50, 100])
model.get_extremes("POT", threshold=22, r="24h")
model.fit_model(distribution="genpareto")
model.get_return_value([10, 50, 100])
"""


def write_record(path: str) -> None:
    """Speeds with a Weibull distribution of shape 2, which stay alike for some hours."""
    times = np.arange("1961-01-01", "2021-01-01", 10, dtype="datetime64[m]")
    memory = np.exp(-1 / 48)
    noise = np.random.default_rng(0).normal(0, np.sqrt(1 - memory**2), (2, times.size))
    speeds = 6 * np.hypot(*signal.lfilter([1], [1, -memory], noise))
    pd.DataFrame({"time": times.astype("datetime64[s]"), "speed": speeds.round(2)}).to_csv(path, index=False)


def measure() -> list[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        record, scenario = Path(folder, "station.csv"), Path(folder, "station.toml")
        # Another process writes the record, since a child's peak memory counts from its parent's size.
        process("-c", f"from benchmarks.extremes import write_record; write_record({str(record)!r})")
        scenario.write_text(SCENARIO)
        runs = [(process("-m", "riskopt", "run", scenario, "--json"), process("-c", PEER, record)) for _ in range(3)]
    (ours, memory), (theirs, their_memory) = (min(side) for side in zip(*runs, strict=True))
    return [
        Ratio(
            "Three million values to fits: peak memory in GiB", memory, at_most=1, note=f"pyextremes {their_memory:.2f}"
        ),
        Ratio("The same: times as fast as pyextremes", theirs / ours, at_least=1, note=f"{ours:.1f} s, {theirs:.1f} s"),
    ]
