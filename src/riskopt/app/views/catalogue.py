"""The catalogue of published stochastic models, as a dialog from which a variable is added."""

from functools import partial

from nicegui import ui

from riskopt.app.editing.changes import with_value
from riskopt.app.editing.places import table_at, unused_name
from riskopt.app.views.common import block, button, words
from riskopt.app.views.dialogs import new_dialog
from riskopt.app.workbench import Workbench
from riskopt.probability.catalogue import MODELS
from riskopt.report.outline import family_in_words
from riskopt.report.words import number

_NUMBERS = {
    "Mean": "mean",
    "CoV": "cov",
    "Fractile": "fractile",
    "Characteristic value": "characteristic",
    "Period": "period",
}


async def add_from_catalogue(workbench: Workbench) -> None:
    """Let the user choose a model, and add a variable that takes it."""
    with new_dialog() as dialog, ui.card().classes("catalogue"):
        with block("grid-head"):
            words("Published models", "h2")
            button("Cancel", lambda: dialog.submit(None))
        words(
            "Strengths and loads have a mean of 1. What you type into the variable's row replaces a number.",
            classes="hint",
        )
        with ui.element("table").classes("plain"):
            with ui.element("tr"):
                for heading in ("Model", "Distribution", *_NUMBERS, "DraftSource"):
                    words(heading, "th")
            for name, entry in MODELS.items():
                with ui.element("tr"):
                    with ui.element("td"):
                        words(name, "button", "small").on("click", partial(dialog.submit, name), args=[])
                    words(family_in_words(entry.distribution), "td")
                    for key in _NUMBERS.values():
                        words(number(getattr(entry.distribution, key)), "td")
                    words(entry.source, "td", "hint")
    if chosen := await dialog:
        name = unused_name("_".join(chosen.replace("-", " ").split()), table_at(workbench.tables or {}, ("variables",)))
        variable = {"model": chosen, "description": chosen[0].upper() + chosen[1:]}
        workbench.edit(with_value(workbench.required_draft.text, ("variables", name), variable))
