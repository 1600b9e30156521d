"""The folder that the workbench was started in. All its own reading and writing goes through here.

The files that a scenario names are read by the engine, which is told to stay within the same folder.
"""

import filecmp
import itertools
import os
import shutil
from collections.abc import AsyncIterable
from dataclasses import dataclass
from pathlib import Path

from riskopt import limits
from riskopt.errors import InputError
from riskopt.report.writing import staging, writing
from riskopt.scenario.examples import Example, copy_files
from riskopt.scenario.folder import check_inside, is_inside
from riskopt.tables.encoding import read_bytes

SCENARIO_ENDING = ".toml"
# No file that Python would import can be uploaded, so an upload is never a way to run code.
DATA_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".xlsx")
MAX_LISTED = 200  # scenarios on the start page


@dataclass(frozen=True)
class WorkingFolder:
    """A folder, which no path may leave."""

    root: Path

    def path(self, name: str | Path) -> Path:
        """The path of a file, from the folder."""
        path = self.root / name
        check_inside(self.root, path, str(name))
        return Path(os.path.normpath(path))

    def name_of(self, path: Path) -> str:
        """What the page calls a file."""
        return path.relative_to(self.root).as_posix()

    def scenarios(self) -> list[str]:
        """The TOML files in the folder, and in those right below it."""
        found = itertools.chain(self.root.glob(f"*{SCENARIO_ENDING}"), self.root.glob(f"[!.]*/*{SCENARIO_ENDING}"))
        inside = (path for path in found if is_inside(self.root, path))
        return sorted(map(self.name_of, itertools.islice(inside, MAX_LISTED)), key=lambda name: ("/" in name, name))

    def read(self, path: Path) -> bytes:
        """The content of a scenario file."""
        path = self.path(path)
        try:
            return read_bytes(path, limits.FILE_BYTES)
        except InputError as error:
            error.file = self.name_of(path)
            raise

    def write(self, path: Path, content: bytes) -> None:
        """Write a file aside, and then move it into its place. So it is never there in part."""
        target = Path(os.path.realpath(self.path(path)))  # a link stays one
        with writing(path), staging(target.parent) as stage:
            staged = stage / target.name
            with staged.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                target.open("r+b").close()  # moving would replace even a file that is protected
                shutil.copymode(target, staged)
            staged.replace(target)

    def free_path(self, wanted: Path) -> Path:
        """A path like the one that is wanted, at which there is nothing yet."""
        numbered = (wanted.with_stem(f"{wanted.stem}-{count}") for count in itertools.count(2))
        return next(path for path in itertools.chain([wanted], numbered) if not os.path.lexists(path))

    def copy_data_of(self, example: Example) -> None:
        """Copy the files that an example names into the folder."""
        for source in example.data_files:
            check_inside(self.root, self.root / source.name, source.name)  # a link may stand in its place
        with writing(self.root):
            copy_files(example.data_files, self.root)

    async def receive(self, folder: Path, name: str, size: int, pieces: AsyncIterable[bytes]) -> Path:
        """Store an upload of so many bytes in a folder. If another file has its name, it gets a new one."""
        limit = upload_limit(name)
        too_large = InputError(f"{name}: the file is larger than the limit of {limit:,} bytes")
        if size > limit:
            raise too_large
        wanted = self.path(folder / plain_file_name(name))
        with writing(wanted), staging(wanted.parent) as stage:
            staged = stage / wanted.name
            with staged.open("wb") as file:
                async for piece in pieces:
                    if file.tell() + len(piece) > limit:
                        raise too_large
                    file.write(piece)
            if wanted.is_file() and filecmp.cmp(wanted, staged, shallow=False):
                return wanted
            return staged.replace(self.free_path(wanted))


def upload_limit(name: str) -> int:
    """The size in bytes up to which the engine reads a file of this kind. Any other kind is refused."""
    ending = Path(name).suffix.casefold()
    if ending == SCENARIO_ENDING:
        return limits.FILE_BYTES
    if ending in DATA_ENDINGS:
        return limits.TABLE_BYTES
    endings = ", ".join([SCENARIO_ENDING, *DATA_ENDINGS])
    raise InputError(f"{name}: only a scenario or a table can be uploaded, and its name must end in one of {endings}")


def plain_file_name(name: str) -> str:
    """A file's name, which must hold no folder."""
    if not name.strip(" .") or not name.isprintable() or any(character in name for character in '/\\:*?"<>|'):
        raise InputError(f"{name!r} cannot be the name of a file: give it without a folder, in letters and digits")
    return name
