"""What the workbench shows is of the scenario and its files as they are now, or says that it is not."""

import asyncio

import pytest

from riskopt.app.workbench import Workbench
from riskopt.app.working_folder import WorkingFolder

TEXT = """format = 1
states.row.table = "loads.csv"
variables.R = { dist = "normal", mean = 1, std = 0.1 }
limit_states.g.python = "model.py:g"
factors.gamma = 2
codes.c = "gamma"
analyses.today.kind = "assess"
"""
MODEL = "import helper\ndef g(p, R, load):\n    return p * R - load * helper.SCALE\n"


async def checked(workbench):
    """Wait for the check of the draft as it stands."""
    earlier, changed = workbench.findings, asyncio.Event()
    workbench.observers[:] = [changed.set]
    workbench.draft_changed()
    while workbench.findings is earlier or not workbench.is_checked:
        changed.clear()
        await changed.wait()


async def tried(workbench):
    workbench.tryout.take_up(workbench.source, workbench.tables or {})
    await workbench.tryout.follow()
    return workbench.tryout.answer and workbench.tryout.answer.tried.by[()].mean_beta[0]


async def story(workbench, folder):
    await workbench.run()
    await checked(workbench)
    assert "cannot read the file" in workbench.fault.cause

    (folder / "loads.csv").write_text("load\n1.4\n")
    await checked(workbench)
    assert workbench.fault is None  # though the last run has met it
    await workbench.run()
    run = workbench.runs.latest
    assert (run.is_current, run.outcome.answers["today"]["β"]) == (True, pytest.approx((2 - 1.4) / 0.2, abs=1e-4))

    workbench.tryout.moved["gamma"] = 2.5
    assert await tried(workbench) == pytest.approx((2.5 - 1.4) / 0.25, abs=1e-4)
    (folder / "helper.py").write_text("SCALE = 1.25\n")
    assert not run.is_current
    assert await tried(workbench) == pytest.approx((2.5 - 1.75) / 0.25, abs=1e-4)

    workbench.tryout.target = 4.7
    workbench.edit(f"reference_period = 50\n{TEXT}")
    workbench.tryout.take_up(workbench.source, workbench.tables)
    assert workbench.tryout.target is None  # which was for one year

    workbench.edit("not TOML")
    assert await tried(workbench) is None
    workbench.edit(TEXT)
    assert await tried(workbench) == pytest.approx(3, abs=1e-4)  # the slider has stayed where it was


def test_results_and_errors_follow_the_files(tmp_path):
    for name, text in {"a.toml": TEXT, "model.py": MODEL, "helper.py": "SCALE = 1\n"}.items():
        (tmp_path / name).write_text(text)

    async def served():
        workbench = Workbench(WorkingFolder(tmp_path.resolve()), allow_python=True)
        workbench.open_file("a.toml")
        workbench.start()
        try:
            await story(workbench, tmp_path)
        finally:
            workbench.close()

    asyncio.run(served())
