"""`riskopt app` in a process of its own, and its page as a user works it."""

import re
import signal
import subprocess
import sys
import tempfile
from urllib.parse import urlsplit

LAPTOP = {"width": 1280, "height": 640}  # what a browser leaves of a small screen
PATIENCE = 120_000  # milliseconds. Nothing is timed, so this only ends a test that would otherwise hang


class Server:
    """The command, started in a folder."""

    def __init__(self, folder, *words):
        self.folder = folder
        command = [sys.executable, "-m", "riskopt", "app", "--no-browser", *words]
        self._errors = tempfile.TemporaryFile("w+")  # noqa: SIM115 (`stop` closes it; a pipe could fill up)
        self.process = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=self._errors, text=True)
        found = re.search(r"http://\S+", self.process.stdout.readline())
        assert found, self.stop()
        self.address = found[0]
        self.port = urlsplit(self.address).port
        self.token = self.address.partition("token=")[2]

    def stop(self):
        """End it, and return what it has written to standard error."""
        self.process.send_signal(signal.SIGTERM)
        self.process.communicate()
        with self._errors as errors:
            errors.seek(0)
            return errors.read()


class User:
    """Someone at the page. `faults` gathers the browser's errors, and whatever it asks for without the token."""

    def __init__(self, browser, server):
        from playwright.sync_api import expect

        expect.set_options(timeout=PATIENCE)
        self.expect = expect
        self.faults = []
        self._own = (server.address, f"http://127.0.0.1:{server.port}/{server.token}/", "data:", "blob:")
        self.context = browser.new_context(viewport=LAPTOP, permissions=["clipboard-read", "clipboard-write"])
        self.context.set_default_timeout(PATIENCE)
        self.page = self.context.new_page()
        self.page.on("request", lambda request: request.url.startswith(self._own) or self.faults.append(request.url))
        self.page.on("console", lambda line: line.type in ("error", "warning") and self.faults.append(line.text))
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.goto(server.address)
        self.wait_for_socket()

    def wait_for_socket(self):
        self.page.wait_for_function("window.did_handshake")

    def tab(self, *names):
        for name in names:
            tab = self.page.get_by_role("tab", name=name, exact=True)
            tab.click()
            self.expect(tab).to_have_attribute("aria-selected", "true")
            if self.page.locator(f"[role=tabpanel][aria-label='{name}']").count():  # a part of the model has none
                self.page.get_by_role("tabpanel", name=name).wait_for()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def start_from(self, title):
        """Open a question, a study or a file, and discard what is open."""
        self.tab("Start")
        self.page.get_by_role("button", name=title, include_hidden=True).first.dispatch_event("click")
        discard = self.page.get_by_role("button", name="Discard them")
        variables = self.page.get_by_role("heading", name="Variables", exact=True)
        discard.or_(variables).wait_for()
        if discard.count():
            discard.click()
        variables.wait_for()

    def cell(self, label):
        return self.page.get_by_role("textbox", name=label, exact=True)

    def type(self, label, text):
        self.cell(label).fill(text)
        self.cell(label).press("Enter")

    def paste(self, label, text):
        self.cell(label).focus()
        self.page.evaluate("text => navigator.clipboard.writeText(text)", text)
        self.page.keyboard.press("Control+v")

    def upload(self, button, path):
        with self.page.expect_file_chooser() as chooser:
            self.press(button)
        chooser.value.set_files(path)

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label).click()
        self.page.get_by_role("option", name=option).first.click()
        self.expect(self.page.get_by_role("listbox")).to_have_count(0)

    def sees(self, text):
        self.expect(self.page.get_by_text(text).locator("visible=true").first).to_be_visible()

    def status_is(self, text):
        status = self.page.locator(".findings[aria-busy=false]")
        self.expect(status).to_contain_text(text)

    def run_all(self):
        """Run, and wait for this run's report, which an earlier one's must not be taken for."""
        time = self.page.get_by_role("tabpanel", name="Results", include_hidden=True).locator("time")
        earlier = time.get_attribute("datetime")
        self.press("Run all")
        self.expect(time).to_have_attribute("datetime", re.compile(f"^(?!{earlier}$)."))
        self.wait_for_report()

    def wait_for_report(self):
        self.expect(self.page.get_by_role("button", name="Download the report")).to_be_enabled()

    def download(self, button):
        with self.page.expect_download() as download:
            self.press(button)
        return download.value.path().read_bytes()

    def save_as(self, name):
        self.press("Save as")
        self.cell("File name").fill(name)
        self.cell("File name").press("Enter")
