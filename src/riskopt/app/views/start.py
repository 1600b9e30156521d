"""The tab to start from: a question, a file, or a study of the gallery."""

from collections.abc import Callable
from functools import partial
from typing import Any

from nicegui import ui

from riskopt.app.views.common import Area, Frame, View, block, button, words
from riskopt.app.views.dialogs import ask, telling_of_errors
from riskopt.app.workbench import questions
from riskopt.app.working_folder import SCENARIO_ENDING
from riskopt.scenario.examples import Example, by_topic


class StartView(View):
    """Opens a scenario."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        words("Start from a question", "h2")
        with block("cards"):
            for question in questions():
                self._example_card(question)
            self._card("An empty scenario", "Build a model from nothing.", self.workbench.open_empty)

        words("Open a file", "h2")
        self._files = Area().classes("buttons")

        words("Start from a finished study", "h2")
        for topic, examples in by_topic().items():
            with ui.element("details"):
                words(f"{topic} ({len(examples)})", "summary")
                with block("cards"):
                    for example in examples:
                        self._example_card(example)

    def refresh(self) -> None:
        names = self.workbench.folder.scenarios()

        def make() -> None:
            for name in names:
                button(name, partial(self._open, partial(self.workbench.open_file, name)))
            button("Upload a scenario").on(
                "click",
                lambda event: self._open(partial(self.workbench.open_file, event.args)),
                js_handler=f"() => uploadFile('{SCENARIO_ENDING}').then((name) => name && emit(name))",
            )
            if not names:
                words(f"There is no scenario in {self.workbench.folder.root} so far.", "span", "hint")

        self._files.show(names, make)

    def _example_card(self, example: Example) -> None:
        self._card(example.title, example.question, partial(self.workbench.open_example, example))

    def _card(self, title: str, text: str, open_it: Callable[[], Any]) -> None:
        with ui.element("button").classes("card").on("click", partial(self._open, open_it), args=[]):
            words(title, "strong")
            words(text, "span")

    async def _open(self, open_it: Callable[[], Any]) -> None:
        draft = self.workbench.draft
        if (
            draft
            and draft.is_edited
            and not await ask(f"{draft.path.name} has edits that are not saved.", "Discard them")
        ):
            return
        with telling_of_errors():
            open_it()
            self.frame.show(())
