"""Putting files into the output folder: all of them or none, and never over a file that is not ours."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import TypeAlias

from riskopt.errors import InputError, RiskoptError

File: TypeAlias = tuple[str, bytes | Iterable[bytes]]  # the name within the folder, and the content or its pieces
MANIFEST = ".riskopt-files"  # the files of the last run, which the next may replace or remove


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Word a failure of the file system."""
    try:
        yield
    except OSError as error:
        wrong_path = isinstance(error, PermissionError | NotADirectoryError | IsADirectoryError | FileExistsError)
        cause = f"{path}: cannot write there: {error.strerror or error}. Earlier output is as it was"
        raise (InputError if wrong_path else RiskoptError)(cause) from None


def _ours(folder: Path) -> set[str]:
    if not (folder / MANIFEST).is_file():
        return set()
    names = (folder / MANIFEST).read_text(encoding="utf-8", errors="replace").splitlines()
    inside = folder.resolve()
    return {name for name in names if (folder / name).is_file() and (folder / name).resolve().is_relative_to(inside)}


def check_free(folder: Path, names: Iterable[str]) -> None:
    """Refuse a folder in which one of these names is taken by something that an earlier run did not write."""
    with writing(folder):
        ours = _ours(folder)
        for name in names:
            path = folder / name
            if blocking := next((parent for parent in path.parents if parent.is_file()), None):
                raise InputError(f"{blocking} is a file, but a folder is needed for the output")
            if name not in ours and (path.exists() or path.is_symlink()):
                raise InputError(f"{path} was not written by riskopt, so it is left alone; choose another folder")


def replace_files(folder: Path, files: Iterable[File]) -> None:
    """Write files by their relative names, in place of the last run's. They are all written aside first."""
    with writing(folder):
        check_free(folder, [])
        existed = folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".riskopt-", dir=folder))
        try:
            names: list[str] = []
            for name, data in files:
                with (stage / str(len(names))).open("wb") as file:
                    file.writelines([data] if isinstance(data, bytes) else data)
                names.append(name)
            check_free(folder, names)
            (stage / str(len(names))).write_text("".join(f"{name}\n" for name in names), encoding="utf-8")
            _swap(folder, stage, [*names, MANIFEST])
        finally:
            shutil.rmtree(stage, ignore_errors=True)
            if not existed:
                with suppress(OSError):
                    folder.rmdir()  # only if it is still empty


def _swap(folder: Path, stage: Path, names: list[str]) -> None:
    old = sorted(_ours(folder) | ({MANIFEST} if (folder / MANIFEST).exists() else set()))
    moves = [(folder / name, stage / f"old-{position}") for position, name in enumerate(old)]
    moves += [(stage / str(position), folder / name) for position, name in enumerate(names)]
    for parent in sorted({PurePosixPath(name).parent for name in names}):
        (folder / parent).mkdir(exist_ok=True)
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException:  # an interrupt too
        for source, target in reversed(begun):
            if not source.exists():
                target.replace(source)
        raise
