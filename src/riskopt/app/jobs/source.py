"""A draft as a job gets it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from riskopt import limits
from riskopt.errors import InputError
from riskopt.scenario.loading import Scenario, load_text


@dataclass(frozen=True)
class DraftSource:
    """A scenario's `text`, as if it stood at `path`. It may name only files `within` a folder."""

    text: str
    path: Path
    within: Path
    allow_python: bool

    def load(self) -> Scenario:
        """Check it as `riskopt check` would check the saved file."""
        if len(self.text.encode(errors="replace")) > limits.FILE_BYTES:
            raise InputError(f"the text is larger than the limit of {limits.FILE_BYTES:,} bytes")
        return load_text(self.text, self.path, allow_python=self.allow_python, within=self.within)


class Stamp(NamedTuple):
    """The size of a file and the time of its last change, by which another change is noticed."""

    size: int
    nanoseconds: int

    @classmethod
    def of(cls, path: Path) -> "Stamp | None":
        """The stamp of a file, or None if there is none."""
        try:
            status = path.stat()
        except OSError:
            return None
        return cls(status.st_size, status.st_mtime_ns)

    def __str__(self) -> str:
        return f"{self.size:,} bytes, saved {datetime.fromtimestamp(self.nanoseconds / 1e9):%Y-%m-%d %H:%M:%S}"


Stamps = Mapping[Path, Stamp | None]


def stamps_of(scenario: Scenario) -> Stamps:
    """The stamps of the files that a scenario names."""
    return {path: Stamp.of(path) for path in sorted(scenario.spec.surroundings.folder.named)}


def are_current(stamps: Stamps) -> bool:
    """Whether none of some files has changed."""
    return all(Stamp.of(path) == stamp for path, stamp in stamps.items())
