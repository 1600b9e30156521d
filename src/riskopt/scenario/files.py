"""The data files that a scenario names: where they lie, and the options for reading them."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator, BeforeValidator

from riskopt.errors import InputError
from riskopt.scenario.spec import Spec

_NO_FORMULAS = {"title", "kind", "dist", "model", "fit", "table", "data", "column", "columns", "sheet", "time"}
_DEFINING = {"constants", "states", "variables", "formulas", "factors", "design_variables"}


@dataclass(frozen=True)
class Surroundings:
    """What reading a data file needs from the scenario around it, and the warnings that it hands back."""

    folder: Path = Path()
    used: set[str] = field(default_factory=set)  # every name in a formula, and every parameter of a Python model
    defined: frozenset[str] = frozenset()
    warnings: list[str] = field(default_factory=list)
    spare_columns: list[str] = field(default_factory=list)  # those of tables of states that nothing uses
    allow_python: bool = False
    modules: dict[Path, Any] = field(default_factory=dict)  # the Python files that have been run


_surroundings: ContextVar[Surroundings | None] = ContextVar("surroundings", default=None)


def surroundings() -> Surroundings:
    """Those of the scenario that is being loaded."""
    return _surroundings.get() or Surroundings()


@contextmanager
def within_scenario(path: Path, data: Mapping[str, Any], *, allow_python: bool = False) -> Iterator[Surroundings]:
    """Read data files for the scenario at `path`, whose content is `data`."""
    used, defined = set[str](), {"p"}
    pending: list[tuple[str, Any]] = list(data.items())
    while pending:
        key, value = pending.pop()
        if isinstance(value, dict) and key != "columns":
            defined |= set(value) if key in _DEFINING else set()
            pending += value.items()
        elif isinstance(value, list):
            pending += [(key, entry) for entry in value]
        elif isinstance(value, str) and key not in _NO_FORMULAS:
            used |= set(re.findall(r"\b[^\W\d]\w*", re.sub(r"'[^']*'|\"[^\"]*\"", "", value)))
    around = Surroundings(path.parent, used, frozenset(defined), allow_python=allow_python)
    token = _surroundings.set(around)
    try:
        yield around
    except InputError as error:
        if error.cause.startswith("unknown name") and around.spare_columns:
            error.cause += f" (the tables' unused columns are {', '.join(map(repr, around.spare_columns[:30]))})"
        raise
    finally:
        _surroundings.reset(token)


def beside_scenario(name: str) -> str:
    """The path of a file that the scenario names."""
    return str(surroundings().folder / name.replace("\\", "/"))


def _texts(value: Any) -> Any:
    entries = value if isinstance(value, list) else [value]
    return [str(entry) if type(entry) in (int, float) else entry for entry in entries]


DataFile: TypeAlias = Annotated[str, AfterValidator(beside_scenario)]


class ReadingSpec(Spec):
    """The options of `read_table`, which settle what a file leaves open."""

    sheet: str | None = None
    header: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    encoding: str | None = None
    missing: Annotated[list[str], BeforeValidator(_texts)] = []

    def reading(self) -> dict[str, Any]:
        """Those of these options that the file sets."""
        return {key: value for key, value in self.given().items() if key in ReadingSpec.model_fields}
