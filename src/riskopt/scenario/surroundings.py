"""What reading the files that a scenario names needs to know of the scenario around them."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from riskopt.errors import UnknownNameError
from riskopt.formula import slips
from riskopt.reliability.limit_state import DESIGN
from riskopt.scenario.folder import ScenarioFolder

MAX_LISTED_COLUMNS = 30  # in a message

# The keys whose texts are no formulas, and the tables whose keys are names that the scenario defines.
_NO_FORMULAS = {"title", "kind", "dist", "model", "fit", "table", "data", "column", "columns", "sheet", "time"}
_DEFINING = {"constants", "states", "variables", "formulas", "factors", "design_variables"}
_QUOTED_WORD = re.compile(slips.QUOTED_WORD)
_NAME = re.compile(rf"\b{slips.NAME}")


@dataclass(frozen=True)
class Surroundings:
    """The scenario around a data file or a Python file, and what reading such files has left to say.

    Attributes
    ----------
    folder : ScenarioFolder
        The scenario's folder, from which the paths in it count.
    allow_python : bool
        Whether the user has allowed the scenario to run Python files.
    used : set of str
        Every name in a formula, and every parameter of a Python model. A table of states gives these its columns.
    defined : set of str
        The names that the scenario defines itself.
    warnings : list of str
        What the readers of data files have noted.
    spare_columns : list of str
        The columns of tables of states that nothing uses.
    modules : dict
        The Python files that have been run, by path.
    """

    folder: ScenarioFolder = field(default_factory=ScenarioFolder)
    allow_python: bool = False
    used: set[str] = field(default_factory=set)
    defined: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)
    spare_columns: list[str] = field(default_factory=list)
    modules: dict[Path, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, folder: ScenarioFolder, tables: Mapping[str, Any], *, allow_python: bool) -> "Surroundings":
        """The surroundings in a scenario in `folder`, whose content is `tables`."""
        used, defined = set[str](), {DESIGN}
        pending: list[tuple[str, Any]] = list(tables.items())
        while pending:
            key, value = pending.pop()
            if isinstance(value, dict) and key != "columns":
                pending.extend(value.items())
                if key in _DEFINING:
                    defined.update(value)
            elif isinstance(value, list):
                pending.extend((key, entry) for entry in value)
            elif isinstance(value, str) and key not in _NO_FORMULAS:
                used.update(_NAME.findall(_QUOTED_WORD.sub("", value)))
        return cls(folder, allow_python, used, defined)

    @contextmanager
    def suggesting_spare_columns(self) -> Iterator[None]:
        """Add the unused columns to an error about an unknown name, since one of them may have been meant."""
        try:
            yield
        except UnknownNameError as error:
            if self.spare_columns:
                columns = ", ".join(map(repr, self.spare_columns[:MAX_LISTED_COLUMNS]))
                error.cause += f" (the tables' unused columns are {columns})"
            raise
