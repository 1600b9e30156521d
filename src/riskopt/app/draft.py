"""The scenario that is being edited: its text, the steps that can be undone, and its file."""

import os
import time
from collections import deque
from pathlib import Path

from riskopt.app.working_folder import SCENARIO_ENDING, WorkingFolder, plain_file_name
from riskopt.errors import InputError
from riskopt.tables.encoding import decode

MAX_UNDO_STEPS = 500
TYPING_PAUSE = 1.0  # seconds: what is typed into the text without such a pause is one step


class WouldOverwrite(InputError):
    """Saving would replace a file whose content the user has not seen."""


class Draft:
    """A scenario's text, which belongs at `path` whether or not it has been saved there.

    Attributes
    ----------
    text : str
        The text as it stands, which need not be valid.
    path : Path
        Its file. The paths in the text count from that file's folder.
    notes : list of str
        The warnings from reading the file.
    """

    def __init__(self, folder: WorkingFolder, path: Path, text: str) -> None:
        self._folder = folder
        self.path = folder.path(path)
        self.text = text
        self.notes: list[str] = []
        self._text_as_given = text  # when it was last opened or saved
        self._on_disk: bytes | None = None  # the file's content then
        self._earlier: deque[str] = deque(maxlen=MAX_UNDO_STEPS)
        self._undone: list[str] = []
        self._last_typed: float | None = None

    @classmethod
    def open(cls, folder: WorkingFolder, path: Path) -> "Draft":
        """The draft of a file."""
        draft = cls(folder, path, "")
        draft.read_again()
        draft._earlier.clear()
        return draft

    @property
    def is_edited(self) -> bool:
        """Whether there are edits that closing the draft would lose."""
        return self.text != self._text_as_given

    @property
    def has_file(self) -> bool:
        """Whether it came from a file, or has been saved."""
        return self._on_disk is not None

    @property
    def can_undo(self) -> bool:
        """Whether there is a step to take back."""
        return bool(self._earlier)

    @property
    def can_redo(self) -> bool:
        """Whether the last step was one of undoing."""
        return bool(self._undone)

    def change(self, text: str) -> None:
        """Take another text, as one step."""
        if text != self.text:
            self._earlier.append(self.text)
            self._undone.clear()
            self.text, self._last_typed = text, None

    def type(self, text: str) -> None:
        """Take the text after a keystroke."""
        now = time.monotonic()
        if self._last_typed is None or now - self._last_typed > TYPING_PAUSE:
            self.change(text)
        self.text, self._last_typed = text, now

    def undo(self) -> None:
        """Take the last step back."""
        if self._earlier:
            self._undone.append(self.text)
            self.text, self._last_typed = self._earlier.pop(), None

    def redo(self) -> None:
        """Take the step again that was last undone."""
        if self._undone:
            self._earlier.append(self.text)
            self.text, self._last_typed = self._undone.pop(), None

    def read_again(self) -> None:
        """Take the file as it is now. That is a step too, so the edits are not lost."""
        content = self._folder.read(self.path)
        text, self.notes = decode(content)
        self.change(text)
        self._text_as_given, self._on_disk = text, content

    def save(self, name: str | None = None, *, overwrite: bool = False) -> None:
        """Write the file, or one of another `name` in the same folder, so that the paths in the text still hold."""
        path = self.path if name is None else self._path_for(name)
        if os.path.lexists(path) and not overwrite:
            if path != self.path or self._on_disk is None:
                raise WouldOverwrite(f"There is a file {path.name} already.")
            if self._folder.read(path) != self._on_disk:
                raise WouldOverwrite(f"{path.name} has been changed by another program since it was opened here.")

        came_from_windows = b"\r\n" in (self._on_disk or b"")
        content = self.text.replace("\n", "\r\n" if came_from_windows else "\n").encode(errors="replace")
        self._folder.write(path, content)
        self.path, self.notes = path, []
        self._text_as_given, self._on_disk = self.text, content

    def rescue(self) -> Path:
        """Write the text to a new file beside its own, and return the path of that."""
        path = self._folder.free_path(self.path.with_stem(f"{self.path.stem}-unsaved"))
        self._folder.write(path, self.text.encode(errors="replace"))
        return path

    def _path_for(self, name: str) -> Path:
        name = plain_file_name(name.strip())
        if not name.casefold().endswith(SCENARIO_ENDING):
            name += SCENARIO_ENDING
        return self._folder.path(self.path.with_name(name))
