"""The tab with a form for each analysis. The kinds and their options come from the schema."""

from riskopt.app.editing import parts
from riskopt.app.editing.changes import with_value
from riskopt.app.editing.places import table_at, unused_name
from riskopt.app.editing.shapes import analysis_kinds
from riskopt.app.views.common import Frame, View, block, button, offer, select
from riskopt.app.views.dialogs import telling_of_errors
from riskopt.app.views.grids import Grids
from riskopt.scenario.forms import Place


class AnalysesView(View):
    """Adds analyses, and shows their forms in the order in which they run."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        with block("controls"):
            self._kind = select("Kind of analysis", lambda: None).classes("long")
            offer(self._kind, {kind: f"{kind}: {shape.description}" for kind, shape in analysis_kinds().items()})
            button("Add this analysis", self._add)
        self._grids = Grids(frame)

    def refresh(self) -> None:
        self._grids.show(parts.ANALYSES)

    def reveal(self, place: Place) -> None:
        """Go to a place."""
        self._grids.reveal(place)

    def _add(self) -> None:
        kind = self._kind.value
        name = unused_name(kind.replace("-", "_"), table_at(self.workbench.tables or {}, ("analyses",)))
        with telling_of_errors():
            self.workbench.edit(with_value(self.workbench.required_draft.text, ("analyses", name), {"kind": kind}))
            self.reveal(("analyses", name))
