"""All 32 calibrations of the timber formats, against Pystra's time for 6,000 solves."""

import riskopt as ro
from benchmarks.harness import SCENARIOS, Ratio, seconds
from benchmarks.peers import pystra_index, solve_time


def measure() -> list[Ratio]:
    """The time includes the 16 assessments of the Eurocodes and the comparisons."""
    ours = seconds(lambda: ro.run(SCENARIOS / "timber-simplified-formats.toml", only="all_cases"), repeats=1)
    theirs = 6000 * solve_time(pystra_index)
    note = f"{ours:.1f} s against {theirs:.1f} s"
    return [Ratio("32 timber calibrations, over Pystra's time for 6,000 solves", ours / theirs, at_most=1, note=note)]
