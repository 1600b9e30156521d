"""The tables and forms of one part of the scenario, and what is done in them. `grids.js` is the browser's half."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from nicegui import ui
from nicegui.events import GenericEventArguments

from riskopt.app.editing import changes, entering, pasting
from riskopt.app.editing.grids import Action, Cell, Column, Grid, Role, Row
from riskopt.app.editing.layout import Layout, typeset_formula
from riskopt.app.editing.places import table_at
from riskopt.app.job_process import Cancelled, Fault
from riskopt.app.jobs import sheets
from riskopt.app.jobs.checking import Findings, SheetRows
from riskopt.app.views.catalogue import add_from_catalogue
from riskopt.app.views.common import NOT_TOML, Frame
from riskopt.app.views.dialogs import tell, telling_of_errors
from riskopt.app.working_folder import DATA_ENDINGS, plain_file_name
from riskopt.errors import InputError
from riskopt.report.densities import Density
from riskopt.report.html import svg_address
from riskopt.scenario.forms import Place


class Grids(ui.element, component="grids.js"):
    """Shows the grids of a part. An event names a grid by its place, and a cell by the keys of its row and column."""

    def __init__(self, frame: Frame) -> None:
        super().__init__()
        self._frame = frame
        self._workbench = frame.workbench
        self._grids: list[Grid] = []  # as they are shown, which is after every change
        self.props.update(grids=[], entries_done=0, message="", endings=",".join(DATA_ENDINGS))
        self.props["folding_actions"] = [Action.MORE, Action.FEWER]
        self.props["upload_actions"] = [Action.FILL_FROM_FILE, Action.STATE_FROM_FILE]
        self.on("enter", self._enter)
        self.on("paste_cells", self._paste)
        self.on("typing", lambda event: self.run_method("showTypeset", event.args, typeset_formula(event.args)))
        self.on("add_column", self._add_column)
        self.on("remove_row", self._remove_row)
        self.on("act", self._act)

    def show(self, part: str) -> None:
        """Show a part as it is now."""
        self._grids = self._laid_out(part)
        grids = [asdict(grid) for grid in self._grids]
        message = NOT_TOML if self._workbench.tables is None else ""
        if (grids, message) != (self.props["grids"], self.props["message"]):
            self.props.update(grids=grids, message=message)

    def reveal(self, place: Place) -> None:
        """Give the focus to the cell that has the error, or else to the first at a place."""
        self.run_method("reveal", place)

    def _laid_out(self, part: str) -> list[Grid]:
        workbench = self._workbench
        tables, fault = workbench.tables, workbench.fault or Fault((), "")
        if tables is None:
            return []
        grids = Layout(tables, workbench.unfolded, fault.place, fault.cause).of_part(part)
        findings = workbench.findings or Findings(workbench.source)
        for grid in list(grids):
            if grid.place == ("variables",):
                _add_densities(grid, findings.densities)
            elif grid.place == ("states",):
                grids += [_grid_of_sheet(name, sheet) for name, sheet in findings.sheets.items()]
        return grids

    def _grid_and_cell(self, event: dict[str, Any]) -> tuple[Grid, Cell]:
        for grid in self._grids:
            if list(grid.place) == event["place"] and (cell := grid.cell(event["row"], event["column"])):
                return grid, cell
        raise InputError("that cell is no longer there")

    @property
    def _draft_text(self) -> str:
        return self._workbench.required_draft.text

    def _enter(self, event: GenericEventArguments) -> None:
        with telling_of_errors():
            _, cell = self._grid_and_cell(event.args)
            self._workbench.edit(entering.entered(self._draft_text, cell, event.args["text"]))
        self.props["entries_done"] = event.args["count"]

    def _paste(self, event: GenericEventArguments) -> None:
        with telling_of_errors():
            grid, cell = self._grid_and_cell(event.args)
            self._workbench.edit(pasting.pasted(self._draft_text, grid, event.args["row"], cell, event.args["text"]))

    def _remove_row(self, event: GenericEventArguments) -> None:
        with telling_of_errors():
            _, cell = self._grid_and_cell(event.args)
            # After a double click, the next row has moved up to where the first click removed one.
            if cell.role == Role.NAME and cell.text == event.args["name"]:
                self._workbench.edit(entering.without_and_pruned(self._draft_text, cell.place))

    def _add_column(self, event: GenericEventArguments) -> None:
        self._workbench.unfolded.columns.setdefault(tuple(event.args["place"]), []).append(event.args["key"])
        self._workbench.notify()

    async def _act(self, event: GenericEventArguments) -> None:
        workbench, place = self._workbench, tuple(event.args["place"])
        with telling_of_errors():
            match Action(event.args["action"]):
                case Action.RUN:
                    await self._frame.run([place[-1]])
                case Action.MOVE_UP:
                    workbench.edit(changes.moved_up(self._draft_text, place))
                case Action.REMOVE:
                    workbench.edit(entering.without_and_pruned(self._draft_text, place))
                case Action.MORE | Action.FEWER:
                    workbench.unfolded.forms ^= {place}
                    workbench.notify()
                case Action.CATALOGUE:
                    await add_from_catalogue(workbench)
                case Action.FILL_FROM_FILE:
                    await self._fill_from_file(place, self._uploaded(event.args["file"]))
                case Action.STATE_FROM_FILE:
                    await self._add_state_from_file(self._uploaded(event.args["file"]))
                case Action.COPY_ROWS:
                    with self._while_unchanged():
                        text = await workbench.checker.call(sheets.rows_as_branches, workbench.source, place[1])
                    workbench.edit(text)

    def _uploaded(self, name: str) -> Path:
        return self._workbench.folder.path(self._workbench.required_draft.path.with_name(plain_file_name(name)))

    async def _fill_from_file(self, place: Place, path: Path) -> None:
        [grid] = [grid for grid in self._grids if grid.place == place]
        with self._while_unchanged():
            rows, notes = await self._workbench.checker.call(sheets.read_cells, path, [one.key for one in grid.columns])
        self._workbench.edit(pasting.filled(self._draft_text, place, rows))
        for note in notes:
            tell(note, "warning")

    async def _add_state_from_file(self, path: Path) -> None:
        with self._while_unchanged():
            name = await self._workbench.checker.call(sheets.name_of_state, path)
        if name in table_at(self._workbench.tables or {}, ("states",)):
            raise InputError(f"there is a state '{name}' already. Give it {path.name} in its column 'Spreadsheet'")
        self._workbench.edit(changes.with_value(self._draft_text, ("states", name), {"table": path.name}))

    @contextmanager
    def _while_unchanged(self) -> Iterator[None]:
        """Refuse the result of a job if the draft has been edited meanwhile."""
        before = self._workbench.source
        meanwhile = InputError("the scenario was edited while the spreadsheet was read: try again")
        try:
            yield
        except Cancelled:
            raise meanwhile from None
        if self._workbench.source != before:
            raise meanwhile


def _add_densities(variables: Grid, densities: Mapping[str, Density]) -> None:
    variables.has_pictures = True
    for row in variables.rows:
        if density := densities.get(row.cells[0].text):
            row.picture, row.caption = svg_address(density.svg), density.numbers


def _grid_of_sheet(name: str, sheet: SheetRows) -> Grid:
    """The rows that a state reads from a spreadsheet. They can only be looked at."""
    place = ("states", name, "table")
    rows = [
        Row(str(number), [Cell(key, place, Role.FIXED, key, text) for key, text in zip(sheet.header, row, strict=True)])
        for number, row in enumerate(sheet.rows)
    ]
    some = "The" if len(rows) == sheet.count else f"The first {len(rows)} of the"
    purpose = f"{some} {sheet.count:,} rows of its spreadsheet, in the columns that the scenario uses."
    columns = [Column(key, key) for key in sheet.header]
    return Grid(place, f"Rows of {name}", purpose, rows, columns, actions=[Action.COPY_ROWS])
