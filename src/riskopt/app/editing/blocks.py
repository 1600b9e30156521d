"""A TOML text as its *blocks*: each header with the comments right above it and the keys below it.

tomlkit keeps a file's comments, but counts one above a header to the table before. Adding, removing or moving a table
would then part the comment from what it describes. So whole tables are handled as blocks of text, and tomlkit edits
the keys within one block.
"""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import tomlkit

from riskopt.app.editing.places import is_within
from riskopt.scenario.forms import Place

_HEADER = re.compile(r"\s*\[.*\]\s*(#.*)?")


@dataclass(frozen=True)
class Block:
    """A piece of the text that is valid TOML by itself. The first has no header, and the place `()`."""

    place: Place
    text: str

    @classmethod
    def of(cls, place: Place, table: Mapping[str, Any]) -> "Block":
        """A new block."""
        lines = [f"[{'.'.join(map(key_text, place))}]"]
        lines += [f"{key_text(key)} = {literal(value)}" for key, value in table.items()]
        return cls(place, "\n".join(lines) + "\n")

    @property
    def is_bare_header(self) -> bool:
        """Whether there is nothing in it but its header."""
        return bool(self.place) and "\n" not in self.text.strip() and "#" not in self.text

    def spaced(self) -> "Block":
        """The block with an empty line at its end, to set it off from the next."""
        if self.text.endswith("\n\n") or not self.text:
            return self
        return Block(self.place, self.text.removesuffix("\n") + "\n\n")


def key_text(key: str) -> str:
    """A key as TOML writes it: in quotes if it needs them."""
    return tomlkit.key(key).as_string()


def literal(value: Any) -> str:
    """A value as TOML writes it after an equals sign.

    >>> literal({"per": "load", "value": {"wind": 1.5}, "at": [1, 2]})
    '{ per = "load", value = { wind = 1.5 }, at = [1, 2] }'
    """
    if isinstance(value, Mapping):
        entries = ", ".join(f"{key_text(key)} = {literal(entry)}" for key, entry in value.items())
        return f"{{ {entries} }}" if entries else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, str):  # tomlkit writes the character ESC in a way that only TOML 1.1 can read
        return '"' + "\\u001b".join(tomlkit.string(part).as_string()[1:-1] for part in value.split("\x1b")) + '"'
    return tomlkit.item(value).as_string()


def split(text: str) -> list[Block]:
    """The blocks of a valid text. Joined, they give it back."""
    blocks = []
    place: Place = ()
    lines: list[str] = []
    for line in re.findall(r".*\n|.+", text):
        # A line within a list or a long text may look like a header, but then what stands before it is incomplete.
        if _HEADER.fullmatch(line.rstrip("\n")) and _is_valid("".join(lines)):
            end = len(lines)
            while end and lines[end - 1].lstrip().startswith("#") and _is_valid("".join(lines[: end - 1])):
                end -= 1
            blocks.append(Block(place, "".join(lines[:end])))
            place, lines = _place_of(line), lines[end:]
        lines.append(line)
    return [*blocks, Block(place, "".join(lines))]


def joined(blocks: Sequence[Block]) -> str:
    """The text of some blocks, with one line end after the last."""
    return "".join(block.text for block in blocks).rstrip("\n") + "\n"


def positions_within(blocks: Sequence[Block], place: Place) -> list[int]:
    """The positions of the blocks whose headers are at a place or inside it."""
    return [position for position, block in enumerate(blocks) if is_within(block.place, place)]


def inserted(blocks: Sequence[Block], position: int, new: Sequence[Block]) -> list[Block]:
    """The blocks with some more before the one at `position`, which is never the first."""
    spaced = [block.spaced() for block in (blocks[position - 1], *new)]
    return [*blocks[: position - 1], *spaced, *blocks[position:]]


def _is_valid(text: str) -> bool:
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return False
    return True


def _place_of(header: str) -> Place:
    place = []
    table = tomllib.loads(header)
    while isinstance(table, dict) and table:
        [(key, table)] = table.items()
        place.append(key)
    return tuple(place)
