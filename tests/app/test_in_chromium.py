"""The workbench from the command, worked in Chromium. The rods are lognormal, so their numbers have closed forms."""

import json
import re
import tomllib

import numpy as np
import pytest
from scipy import optimize

import lognormal_rods
from served_workbench import LAPTOP, Server, User

MARKUP = "<img src=x onerror=alert(1)> {{ 7 * 7 }} `$x` </script>"
RODS = """\
# Rods.
format = 1

[states.kind.branches]
light = { size = 2 }  # the usual one
heavy = { size = 3 }

[variables]
R = { dist = "lognormal", mean = 1, cov = 0.15 }
S = { dist = "lognormal", mean = 1, cov = 0.3 }

[limit_states]
g = "p * R - S"

[factors]
gamma = 1.2

[codes]
rod = "gamma * size"

[analyses.today]
kind = "assess"
"""
# A model that ends its process, or that waits, as the constant `mode` tells it.
MODEL = """
import os, time

def g(R, mode):
    if mode == 1:
        os._exit(7)
    if mode == 2:
        time.sleep(600)
    return R - 2
"""
WITH_MODEL = """format = 1
constants.mode = 1
variables.R = { dist = "normal", mean = 5, std = 1 }
limit_states.g.python = "model.py:g"
analyses.today.kind = "assess"
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("workbench"), "--allow-python")
    yield server
    assert "Traceback" not in server.stop()


@pytest.fixture
def user(browser, server):
    user = User(browser, server)
    yield user
    user.context.close()
    assert not user.faults


def open_file(user, server, name, text=RODS):
    (server.folder / name).write_text(text, encoding="utf-8")
    user.page.reload()
    user.wait_for_socket()
    user.start_from(name)
    user.status_is("No error")
    return server.folder / name


def the_command_agrees(user, server, command, name):
    """Run, download and save. The command must make the very same files from the saved scenario."""
    user.save_as(name)
    user.sees(f"{name}.toml (saved)")
    user.run_all()
    report, results = user.download("Download the report"), user.download("JSON")

    folder = server.folder / f"{name}-results"
    assert command("run", server.folder / f"{name}.toml", "--out", folder).exit_code == 0
    assert (report, results) == ((folder / "report.html").read_bytes(), (folder / "results.json").read_bytes())
    return json.loads(results)["results"]


def test_a_calibration_from_an_empty_start(user, server, command):
    user.start_from("An empty scenario")
    user.paste("New name in Variables", "Name\tDistribution\tMean\tCoV\nR\tlognormal\t1\t0,15\nS\tlognormal\t1\t30 %\n")
    user.expect(user.page.get_by_role("img", name="Lognormal. Mean 1; CoV 0.3")).to_be_visible()
    user.tab("States")
    user.type("New name in States", "size")
    user.type("Values of size", "2, 3")
    user.tab("Limit states")
    user.type("New name in Limit states", "g")
    user.cell("Formula of g").press_sequentially("p * R / S - 1")
    user.expect(user.page.locator(".typeset mfrac")).to_be_visible()  # before the cell is left
    user.type("Formula of g", "p * R - Z")
    user.expect(user.page.locator(".has-error")).to_contain_text("unknown name 'Z'")
    user.type("Formula of g", "p * R - S")
    user.tab("Factors and codes")
    user.type("New name in Factors", "gamma")
    user.type("Value of gamma", "1,2")
    user.type("New name in Codes", "rod")
    user.type("Formula of rod", "gamma * size")
    user.tab("Analyses")
    user.choose("Kind of analysis", "calibrate:")
    user.press("Add this analysis")
    user.cell("Free factors of calibrate").focus()
    user.press("gamma")
    user.type("Target of calibrate", "3.8")
    user.status_is("No error. 2 design situations")

    gamma = lognormal_rods.design(3.8) / np.sqrt(2 * 3)  # the reliability index is linear in log p
    found = the_command_agrees(user, server, command, "calibration")["calibrate"]
    assert found["factors"]["gamma"] == pytest.approx(gamma, abs=1e-3)
    user.sees(f"= {gamma:.3f}")
    user.sees("Checked by the full model")


def test_a_target_from_an_empty_start_by_keyboard_alone(user, server, command):
    page, keyboard = user.page, user.page.keyboard

    def go_to(element, key="Tab"):
        element.wait_for()
        for _ in range(60):
            if element.evaluate("element => element === document.activeElement"):
                return
            keyboard.press(key)
        pytest.fail(f"the keyboard does not reach {element}")

    def open_tab(name, current, arrow):
        go_to(page.get_by_role("tab", name=current, exact=True), "Shift+Tab")
        go_to(page.get_by_role("tab", name=name, exact=True), arrow)
        keyboard.press("Enter")

    def fill(label, *texts):
        go_to(user.cell(label))
        for text in texts:
            keyboard.type(text)
            keyboard.press("Tab")

    user.start_from("An empty scenario")
    fill("New name in Variables", "R", "lognormal", "1", "0.15")
    fill("New name in Variables", "S", "lognormal", "1", "0.3")
    open_tab("Limit states", "Variables", "ArrowDown")
    fill("New name in Limit states", "g", "p * R - S")
    open_tab("Costs", "Limit states", "ArrowDown")
    fill("Construction cost of costs", "1 + 0.01 * p", "3 %", "3", "", "", "0.02")
    open_tab("Analyses", "Model", "ArrowRight")
    go_to(page.get_by_role("combobox", name="Kind of analysis"))
    keyboard.press("Enter")
    page.get_by_role("listbox").wait_for()
    for key in ("ArrowDown", "ArrowDown", "Enter"):
        keyboard.press(key)
    go_to(page.get_by_role("button", name="Add this analysis"))
    keyboard.press("Enter")
    fill("Title of target")
    keyboard.type("Typed, and still in its cell")
    keyboard.press("Control+Enter")

    beta = optimize.minimize_scalar(lognormal_rods.cost, bounds=(2, 6), method="bounded").x
    user.sees(f"The target reliability index is {beta:.2f}")
    user.sees("Typed, and still in its cell")
    keyboard.press("Control+s")
    user.expect(user.cell("File name")).to_be_focused()
    keyboard.type("target\n")
    user.sees("target.toml (saved)")
    user.wait_for_report()
    assert the_command_agrees(user, server, command, "target")["target"]["beta"] == pytest.approx(beta, abs=2e-3)


def test_sliders_a_sweep_and_a_comparison(user, server):
    def mean_beta(gamma):
        return lognormal_rods.index(gamma * np.array([2, 3])).mean()

    def cells(row):
        return user.page.get_by_role("row", name=row).locator("td.number")

    two_codes = RODS.replace('size"\n', 'size"\ntwice = "2 * gamma * size"\n') + 'code = "rod"\n'
    open_file(user, server, "sliders.toml", two_codes)
    user.tab("Try factors")
    user.cell("Value of gamma").select_text()
    for keys, factor in {"0,3": 0.3, "7": 0.37}.items():  # beyond the slider's end, and with a pause in typing
        user.page.keyboard.type(keys)
        user.expect(cells("The whole class").nth(1)).to_have_text(f"{mean_beta(factor):.2f}")
    user.cell("Value of gamma").fill("1,49")
    user.sees("+24.2 %")
    user.page.get_by_role("slider", name="gamma").press("ArrowRight")
    today, tried = (f"{lognormal_rods.index(3 * gamma):.2f}" for gamma in (1.2, 1.5))
    user.expect(cells("heavy")).to_have_text([today, tried, tried, "+25.0 %"])

    # A second page shows the same sliders, and the two do not undo each other's choices.
    other = user.context.new_page()
    other.goto(server.address)
    user.choose("Code to try", "twice")
    twice = f"{lognormal_rods.index(2 * 3 * 1.5):.2f}"
    on_other = other.get_by_role("row", name="heavy").locator("td.number")
    user.expect(on_other).to_have_text([today, twice, twice, "+150.0 %"])  # against the code that is assessed
    other.close()

    user.tab("Sweep")
    user.choose("Input", "factors.gamma")
    for label, text in {"From": "1", "To": "2", "Steps": "2"}.items():
        user.cell(label).fill(text)
    user.press("Run the sweep")
    user.sees(f"runs from {mean_beta(1):.4g} to {mean_beta(2):.4g}")
    user.wait_for_report()

    user.run_all()
    user.cell("Name of this run").fill("before")
    user.press("Keep for comparing")
    user.tab("Model", "Factors and codes")
    user.type("Value of gamma", "1.4")
    user.tab("Results")
    user.sees("have changed since this run")
    user.press("Run all")
    user.sees(f"The mean reliability index is {mean_beta(1.4):.2f}")
    user.wait_for_report()
    user.tab("Compare")
    user.expect(user.page.get_by_role("row", name="factors.gamma").locator("td")).to_have_text(
        ["factors.gamma", "1.2", "1.4"]
    )
    change = f"{mean_beta(1.4) - mean_beta(1.2):+.3g}"
    user.expect(cells("today Mean β")).to_have_text([f"{mean_beta(1.2):.3f}", f"{mean_beta(1.4):.3f}", change])

    # Another scenario has no results, and cannot be given the text of a run that was kept.
    open_file(user, server, "another.toml")
    user.tab("Results")
    user.sees("Nothing has been run so far")
    user.run_all()
    user.tab("Compare")
    user.expect(user.page.get_by_role("heading", name="The latest run")).to_be_visible()
    user.expect(user.page.get_by_role("button", name="Go back to these inputs")).to_have_count(1)


def test_the_views_stay_in_step_through_undo_a_reload_and_a_changed_file(user, server):
    path = open_file(user, server, "steps.toml")
    user.tab("States")
    user.type("size of light", "2.5")
    user.tab("Text")
    user.sees("light = { size = 2.5 }  # the usual one")
    user.page.locator(".cm-line").last.click()
    user.page.keyboard.insert_text('title = "Typed"')
    user.tab("Analyses")
    user.expect(user.cell("Title of today")).to_have_value("Typed")
    user.page.keyboard.press("Control+z")
    user.expect(user.cell("Title of today")).to_have_value("")

    user.cell("Title of today").fill("Not left yet")
    user.page.reload()
    user.wait_for_socket()
    user.expect(user.cell("Title of today")).to_have_value("Not left yet")

    path.write_text("# theirs")
    user.press("Save")
    user.sees("has been changed by another program")
    assert path.read_text() == "# theirs"
    user.press("Overwrite it")
    user.sees("steps.toml (saved)")
    assert path.read_text() == RODS.replace("size = 2 ", "size = 2.5 ") + 'title = "Not left yet"\n'


def test_typing_while_the_server_replaces_the_text_leaves_file_and_editor_alike(user, server):
    path = open_file(user, server, "race.toml")
    user.type("Mean of R", "1.0005")
    user.tab("Text")
    user.sees("mean = 1.0005")
    user.page.evaluate("""() => {
        const { editor } = getElement(document.querySelector(".editor"));
        emitEvent("shortcut-undo");
        editor.dispatch({ changes: { from: 0, insert: "# typed before the undo has arrived\\n" } });
    }""")
    user.expect(user.page.locator(".cm-content")).not_to_contain_text("1.0005")
    user.save_as("raced")
    user.sees("raced.toml (saved)")
    assert user.page.locator(".cm-line").all_text_contents() == RODS.split("\n")
    assert path.with_stem("raced").read_text() == RODS


def test_an_uploaded_spreadsheet_becomes_a_state(user, server, tmp_path):
    (tmp_path / "rods.csv").write_text("Rods\n\nKind;Size;Weight\nthin;1,5;1\nthick;4;3\n")
    open_file(user, server, "upload.toml")
    user.tab("States")
    user.press("Remove kind")
    user.upload("Add a state from a spreadsheet: States", tmp_path / "rods.csv")
    user.expect(user.page.get_by_role("row", name="thick")).to_contain_text(re.compile(r"thick\s*4\s*75.0 %"))
    assert (server.folder / "rods.csv").read_bytes() == (tmp_path / "rods.csv").read_bytes()


def test_a_crash_and_a_cancel_leave_the_page_working(user, server):
    (server.folder / "model.py").write_text(MODEL)
    open_file(user, server, "crash.toml", WITH_MODEL)
    user.press("Run all")
    user.sees("ended its process with the exit code 7")

    user.tab("Model", "Limit states")
    user.type("Value of mode", "2")
    user.press("Run all")
    user.sees("Running the analyses")
    user.press("Cancel")
    user.sees("The run was cancelled")

    user.tab("Model")
    user.type("Value of mode", "0")
    user.press("Run all")
    user.sees("The reliability index is 3.00")
    user.wait_for_report()


def test_users_text_stays_text_and_every_view_fits_a_laptop(user, server):
    quoted = json.dumps(MARKUP)
    text = RODS.replace("light", quoted).replace("rod =", f"{quoted} =").replace("today", quoted)
    text = text.replace("gamma = 1.2", f"gamma = {{ value = 1.2, per = 'kind', description = {quoted} }}")
    open_file(user, server, "<b>.toml", text + f"title = {quoted}\ndescription = {quoted}\n")
    user.run_all()
    user.cell("Name of this run").fill(MARKUP)
    user.press("Keep for comparing")
    user.run_all()
    user.tab("Model")
    user.type("Distribution of R", MARKUP)
    user.status_is(MARKUP)
    user.press("Undo")
    user.status_is("No error")

    shown = {"Variables": "Correlations", "States": MARKUP, "Limit states": "Named formulas", "Costs": "Life safety"}
    shown |= {"Factors and codes": "The design equation", "Time": "Evidence", "General": "The study"}
    shown |= dict.fromkeys(["Analyses", "Results", "Sweep", "Compare"], MARKUP)
    shown |= {"Text": "onerror", "Try factors": "The whole class", "Start": "<b>.toml"}
    for name, words in shown.items():
        user.tab(name)
        user.expect(
            user.page.get_by_role("tabpanel").get_by_text(words).or_(user.cell(f"Name of {words}")).first
        ).to_be_visible()
        assert user.page.locator("img[src=x], button b, .file b").count() == 0
        assert user.page.evaluate("document.documentElement.scrollWidth") <= LAPTOP["width"], name


def test_a_file_opens_at_once_and_its_edits_outlive_the_command(browser, tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "a.toml").write_text(WITH_MODEL)
    server = Server(tmp_path, "a.toml")
    try:
        user = User(browser, server)
        user.type("Mean of R", "6")
        user.status_is("--allow-python")
        user.expect(user.page.get_by_role("button", name="Undo")).to_be_enabled()
        user.context.close()
    finally:
        said = server.stop()
    assert "a-unsaved.toml" in said
    assert tomllib.loads((tmp_path / "a-unsaved.toml").read_text())["variables"]["R"]["mean"] == 6
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a-unsaved.toml", "a.toml", "model.py"]
