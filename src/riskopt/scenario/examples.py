"""The scenarios that ship with the package."""

import shutil
import tomllib
from pathlib import Path
from typing import Any

from riskopt.errors import InputError, suggestion


def _folder() -> Path:
    installed = Path(__file__).parent / "shipped"
    return installed if installed.is_dir() else Path(__file__).parents[3] / "scenarios"


def _tables(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))


def shipped() -> dict[str, str]:
    """Each scenario's name and title."""
    return {path.stem: _tables(path)["title"] for path in sorted(_folder().glob("*.toml"))}


def copy_example(name: str, destination: Path) -> list[Path]:
    """Copy a scenario and the data files that it names into a folder. A file that differs is never overwritten."""
    name = name.removesuffix(".toml")
    if name not in shipped():
        raise InputError(f"there is no example '{name}'{suggestion(name, shipped())}")
    scenario = _folder() / f"{name}.toml"
    text = scenario.read_text(encoding="utf-8")
    sources = [scenario, *(path for path in sorted(_folder().iterdir()) if f'"{path.name}"' in text)]
    copies = [destination / source.name for source in sources]
    for source, copy in zip(sources, copies, strict=True):
        if copy.exists() and (copy.is_dir() or copy.read_bytes() != source.read_bytes()):
            raise InputError(f"{copy} exists already and differs from the example; move it away first")
    for source, copy in zip(sources, copies, strict=True):
        if not copy.exists():
            shutil.copyfile(source, copy)
    return copies
