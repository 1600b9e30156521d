"""How soon the workbench answers, on the 810 situations of the 2024 Eurocodes.

Each time runs from the user's action to the HTML of the answer, through the engine's process. The browser is left out.
"""

import asyncio
import statistics
import tempfile
import time
from pathlib import Path

from benchmarks import peers
from benchmarks.harness import Ratio
from riskopt.app.editing.entering import with_typed
from riskopt.app.tryout_figures import tryout_html
from riskopt.app.workbench import Workbench
from riskopt.app.working_folder import WorkingFolder
from riskopt.scenario.examples import shipped

_POSITIONS = 50  # of a slider
_COVS = ("0.15", "0.16", "0.17", "0.18")  # of the wind. Each is new, so that nothing solved before can serve
_CELL = ("states", "load", "branches", "wind", "V_Q")


async def _slider(workbench: Workbench) -> float:
    """The median of the seconds that a position takes."""
    tryout = workbench.tryout
    tryout.code = "eq813"
    tryout.take_up(workbench.source, workbench.tables)
    await tryout.follow()
    times = []
    for position in range(1, _POSITIONS + 1):
        start = time.perf_counter()
        tryout.moved["gamma_Q.wind"] = 1.5 + position / 100
        await tryout.follow()
        tryout_html(tryout.answer, tryout.setup, 3.8)
        times.append(time.perf_counter() - start)
        assert tryout.answer.request == tryout.request
    return statistics.median(times)


async def _calibration(workbench: Workbench, analysis: str, cov: str) -> tuple[float, float]:
    """The seconds from a cell's change to the section with its check, and to the figures and the report too."""
    answered = []

    def note_time() -> None:
        if workbench.runs.under_way and workbench.runs.under_way.outcome:
            answered.append(time.perf_counter())

    workbench.observers[:] = [note_time]
    start = time.perf_counter()
    workbench.edit(with_typed(workbench.draft.text, _CELL, cov))  # which has the scenario checked meanwhile
    await workbench.run([analysis])
    assert workbench.runs.latest.drawn
    return answered[0] - start, time.perf_counter() - start


def _in_solves(name: str, taken: float, at_most: float | None = None) -> Ratio:
    solve = peers.solve_time(peers.pystra_index)
    return Ratio(f"{name}, in Pystra's solves", taken / solve, at_most=at_most, note=f"{1e3 * taken:,.1f} ms")


async def _measure(folder: Path) -> list[Ratio]:
    workbench = Workbench(WorkingFolder(folder))
    workbench.open_example(shipped()["eurocode-2024"])
    workbench.start()
    try:
        ratios = [_in_solves("The workbench: a slider's answer", await _slider(workbench), 10)]
        for analysis, rules in (("one_rule", "one combination"), ("two_rules", "two combinations")):
            times = [await _calibration(workbench, analysis, cov) for cov in _COVS]
            answered, drawn = map(min, zip(*times, strict=True))
            ratios.append(_in_solves(f"A calibration with {rules} after a changed CoV", answered, 300))
            ratios.append(_in_solves("The same with its figures and its report", drawn))
    finally:
        workbench.close()
    return ratios


def measure() -> list[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        return asyncio.run(_measure(Path(folder).resolve()))
