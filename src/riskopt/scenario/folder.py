"""Where the files that a scenario names lie."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from riskopt.errors import InputError

# In double quotes, TOML reads the \n of "data\new.csv" as a line break. No path holds one, so it is turned back.
_SLASHES = str.maketrans({"\\": "/", "\b": "/b", "\f": "/f", "\n": "/n", "\r": "/r", "\t": "/t"})


@dataclass(frozen=True)
class ScenarioFolder:
    """The folder from which a scenario's paths count. Every file that a scenario names is looked up here.

    Attributes
    ----------
    path : Path
        The folder.
    within : Path or None
        A folder that no path may leave, if there is one.
    named : set of Path
        The files that have been looked up so far, and those that a Python model imports.
    """

    path: Path = Path()
    within: Path | None = None
    named: set[Path] = field(default_factory=set)

    def file(self, name: str) -> str:
        """The path of a file that the scenario names, with either kind of slash."""
        path = self.path / name.translate(_SLASHES)
        if self.within:
            check_inside(self.within, path, name)
        self.named.add(path)
        return str(path)


def check_inside(folder: Path, path: Path, name: str) -> None:
    """Refuse a path that leads out of a folder, by itself or through a link. `name` is what the user called it."""
    if "\0" in str(path):
        raise InputError(f"{name!r} is no name of a file")
    if not is_inside(folder, path):
        raise InputError(f"'{name}' lies outside the working folder, {folder}. Copy the file into that folder")


def is_inside(folder: Path, path: Path) -> bool:
    """Whether a path stays in a folder, both as it is written and with its links followed."""
    # The text is looked at first, since merely following a path to another computer makes Windows connect to it.
    ways = os.path.abspath, os.path.realpath
    return all(Path(followed(path)).is_relative_to(followed(folder)) for followed in ways)
