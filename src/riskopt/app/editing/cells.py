"""A value of the scenario as the text of a cell, and back.

A cell needs no quotes and no brackets. A list is `1, 3, 8`, a table is `steel = 1.1, timber = 1.3`, and a number may be
written as in a spreadsheet: `0,15` or `15 %`. What cannot be read in one way only, such as `1,234`, stays a text, which
the engine then refuses in its own words. A cell also takes TOML, and shows that for a value that needs it.
"""

import math
import re
import tomllib
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from typing import Any

from riskopt.app.editing.blocks import literal
from riskopt.app.editing.shapes import Shape
from riskopt.tables.numerals import numeral, tidy

_SWITCHES = {"true": True, "yes": True, "false": False, "no": False}
_ASSIGNMENT = re.compile(r"\s*([^=<>!()]+?)\s*=(?!=)(.*)", re.DOTALL)
_BETWEEN_DIGITS = re.compile(r"(?<=\d),(?=\d)")
_FRACTIONS = re.compile(r"0,\d+(,0,\d+)+")  # 0,1,0,2 is hardly meant as four numbers
_DIGITS_WITH_COMMAS = re.compile(r"[-+]?[\d.]+(,[\d.]+)+")
_MAX_WHOLE_NUMBER = 1e15  # a larger one is written with an exponent


def cell_text(value: Any, shape: Shape) -> str:
    """The text that shows a value, and that `cell_value` reads as the same.

    >>> cell_text([1, 0.5, "max(a, b)"], Shape({"type": "array", "items": {"type": ["number", "string"]}}))
    '1, 0.5, max(a, b)'
    """
    if value is None or value == "":
        return ""
    simple = _simple_text(value)
    return simple if _means_the_same(cell_value(simple, shape), value, shape) else literal(value)


def cell_value(text: str, shape: Shape) -> Any:
    """The value that a cell's text stands for, or None if it is empty.

    >>> [cell_value(text, Shape()) for text in ("0,15", "15 %", "3", "1,234", "2 * V_R")]
    [0.15, 0.15, 3, '1,234', '2 * V_R']
    """
    text = text.replace("\N{NO-BREAK SPACE}", " ").strip()
    if not text:
        return None
    if text.startswith('"') or (text[0] in "[{" and shape.types != {"string"}):
        with suppress(ValueError, RecursionError):
            [value] = tomllib.loads(f"value = {text}").values()
            return value

    parts = _parts(text)
    if "object" in shape.types and (table := _table(parts, shape)) is not None:
        return table
    if shape.item:
        items = [cell_value(part, shape.item) for part in parts]
        if ";" in text or _is_list(items, shape):
            return items
    return _plain_value(text, shape)


def doubt_about(value: Any) -> str:
    """What to say of a list with a number that could not be read. The engine might take that for a word."""
    for item in value if isinstance(value, list) else ():
        if isinstance(item, str) and _DIGITS_WITH_COMMAS.fullmatch(item):
            return f"'{item}' can be read in two ways: write decimals with a point, and a space after a comma"
    return ""


def settled(text: str, decimal_marks: Set[str]) -> str:
    """A spreadsheet's cell, in which a number such as `1,234` is settled if the others show just one decimal mark."""
    number = numeral(text)
    if number is None or not number.ambiguous or len(decimal_marks) != 1:
        return text
    return repr(number.given(*decimal_marks))


def _simple_text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {_inner_text(entry)}" for key, entry in value.items())
    if isinstance(value, list):
        return ", ".join(map(_inner_text, value))
    return literal(value)


def _inner_text(value: Any) -> str:
    return value if isinstance(value, str) else literal(value)


def _means_the_same(read: Any, value: Any, shape: Shape) -> bool:
    if isinstance(value, str):
        return read == value.strip()
    return read == value or (_is_one_or_more_texts(shape) and [read] == value)


def _is_one_or_more_texts(shape: Shape) -> bool:
    return "string" in shape.types and shape.item is not None and shape.item.types == {"string"}


def _is_list(items: list[Any], shape: Shape) -> bool:
    """Whether the parts of a text are meant as a list, where that may also be one text, such as a file's name."""
    if "string" not in shape.types:
        return True
    return len(items) > 1 and (_is_one_or_more_texts(shape) or not all(isinstance(item, str) for item in items))


def _table(parts: list[str], shape: Shape) -> dict[str, Any] | None:
    """The table that some assignments make up, or None if they are something else."""
    table = {}
    for part in parts:
        assignment = _ASSIGNMENT.fullmatch(part)
        if not assignment or assignment[1] in table or not assignment[2].strip():
            return None
        table[assignment[1]] = cell_value(assignment[2], shape.child(assignment[1]))
    takes_any_key = shape.entry or (shape.main_key and shape.child(shape.main_key).entry)  # as a factor by branch does
    is_meant = takes_any_key or shape.is_only_a_table or table.keys() <= shape.keys.keys()  # and is not `g = p * R - S`
    return table if table and is_meant else None


def _plain_value(text: str, shape: Shape) -> Any:
    if "boolean" in shape.types and text.casefold() in _SWITCHES:
        return _SWITCHES[text.casefold()]
    if not shape.types.isdisjoint({"number", "integer"}) and (number := number_in(text)) is not None:
        return number
    return text


def number_in(text: str) -> float | None:
    """The number that a text is, if it is one beyond doubt. In a typed `1.234`, the point is a decimal one."""
    found = numeral(text) if "±" not in text else None
    if found is None or (found.ambiguous and "," in text):
        return None
    number = found.value
    if not math.isfinite(number):
        return None
    is_whole = number.is_integer() and abs(number) < _MAX_WHOLE_NUMBER and not re.search("[eE]", tidy(text))
    return int(number) if is_whole else number


def _parts(text: str) -> list[str]:
    """A text split at its semicolons or line ends, or else at its commas. Brackets and quotes hold together."""
    outside = list(_outside_brackets(text))
    if cuts := [position for position in outside if text[position] in ";\t\n"]:
        return _cut(text, cuts)

    commas = [position for position in outside if text[position] == ","]
    parts = _cut(text, [position for position in commas if not _BETWEEN_DIGITS.match(text, position)])
    if len(parts) == 1 and numeral(text) is None and not _FRACTIONS.fullmatch(text):
        return _cut(text, commas)  # as in 1,3,8
    # Several numbers with a comma, as in "0,5, 1,5", have decimal commas. One alone may lack a space, so it stays text.
    with_comma = [part for part in parts if "," in part and numeral(part)]
    if len(with_comma) == 1:
        parts[parts.index(with_comma[0])] = literal(with_comma[0])  # in quotes, it is read as a text
    return parts


def _cut(text: str, cuts: list[int]) -> list[str]:
    parts = (text[start + 1 : end].strip() for start, end in zip([-1, *cuts], [*cuts, len(text)], strict=True))
    return [part for part in parts if part]


def _outside_brackets(text: str) -> Iterator[int]:
    depth, is_quoted = 0, False
    for position, character in enumerate(text):
        is_quoted ^= character == '"'
        if not is_quoted:
            depth += (character in "([{") - (character in ")]}")
            if not depth:
                yield position
