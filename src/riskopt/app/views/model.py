"""The tab in which the model is edited, one part at a time."""

from nicegui import ui

from riskopt.app.editing import parts
from riskopt.app.views.common import Frame, View, block
from riskopt.app.views.grids import Grids
from riskopt.scenario.forms import Place


class ModelView(View):
    """The parts down the side, and the tables of one."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        with block("with-side"):
            with ui.tabs().props("vertical dense no-caps active-color=primary").classes("side") as self._parts:
                for part in parts.MODEL_PARTS:
                    ui.tab(part)
            self._grids = Grids(frame)
        self._parts.value = self.workbench.positions.get("part", parts.MODEL_PARTS[0])
        self._parts.on_value_change(self._change_part)

    def refresh(self) -> None:
        self._grids.show(str(self._parts.value))

    def _change_part(self) -> None:
        self.workbench.positions["part"] = str(self._parts.value)
        self.refresh()

    def reveal(self, place: Place) -> None:
        """Go to a place, or to the first part if it is the whole scenario."""
        self._parts.value = parts.part_of(place) if place else parts.MODEL_PARTS[0]
        if place:
            self._grids.reveal(place)
