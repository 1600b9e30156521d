"""The manual's pictures of the workbench, taken in Chromium from the running command."""

import re
import shutil
import subprocess
import sys
import tempfile
from typing import Any

from manual import pictures

NAMES = MODEL, SLIDERS = "workbench-model", "workbench-sliders"
SCREEN = {"width": 1280, "height": 660}


def take() -> None:
    """Start a workbench in an empty folder, and photograph it."""
    from playwright.sync_api import sync_playwright

    command = [sys.executable, "-m", "riskopt", "app", "--no-browser"]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as playwright,
    ):
        try:
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(viewport=SCREEN)
            page.goto(re.search(r"http://\S+", server.stdout.readline())[0])
            _photograph_the_model(page)
            _photograph_the_sliders(page)
        finally:
            server.terminate()


def _photograph_the_model(page: Any) -> None:
    page.get_by_role("button", name="Which factors reach a target?").click()
    page.get_by_text("No error").wait_for()
    page.get_by_role("textbox", name="Fractile of Q").fill("98")
    page.get_by_role("textbox", name="Fractile of Q").press("Tab")
    page.locator(".has-error").wait_for()
    _save(page, MODEL, "The table of variables, with an error at its cell.")
    page.get_by_role("button", name="Undo").click()


def _photograph_the_sliders(page: Any) -> None:
    page.get_by_role("tab", name="Start").click()
    page.get_by_text("Partial factors (").click()
    page.get_by_role("button", name="The load factors of the 2024 Eurocodes").click()
    page.get_by_text("810 design situations").wait_for()
    page.get_by_role("tab", name="Try factors").click()
    factors = {"gamma_G": "1.2", "gamma_Q.wind": "1.9", "gamma_Q.snow": "2.2", "gamma_Q.imposed": "1.6"}
    for label, value in factors.items():
        page.get_by_role("textbox", name=f"Value of {label}").fill(value)
    page.get_by_role("textbox", name="Target β").fill("3.8")
    page.get_by_text("The red line is the target").wait_for()
    _save(page, SLIDERS, "Load factors tried by hand, and the reliability by material and load.")


def _save(page: Any, name: str, caption: str) -> None:
    page.mouse.move(0, 0)
    page.wait_for_timeout(1500)  # for the animations to end
    pictures.save_png(page.screenshot(), caption, pictures.FOLDER / f"{name}.png")
