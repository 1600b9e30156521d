"""Changing a scenario's text, with its comments and its order kept.

TOML has several ways to write the same tables, and a change must suit the way that the user chose. So each function
proposes texts, and takes the first that the engine's own parser reads as exactly what was meant. If there is none, the
change is refused: a cell never means one thing and the file another.
"""

import copy
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from difflib import SequenceMatcher
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Array, InlineTable

from riskopt.app.editing.blocks import Block, inserted, joined, key_text, literal, positions_within, split
from riskopt.app.editing.places import Tables, is_within, set_in, table_at, value_at
from riskopt.errors import InputError
from riskopt.scenario.forms import Place
from riskopt.scenario.toml import parse_toml

_ANALYSES = ("analyses",)
_LONG_ENTRIES = ((), ("states",), _ANALYSES)  # a new table in one of these gets a header, and not a pair of braces
_LONG_TABLES = ("branches", "alternatives")  # and so does one with such a key
_MARK = re.compile(r"__mark(\d+)__")


def with_value(text: str, place: Place, value: Any) -> str:
    """The text with a value at a place. Tables that lead there are made, and a new key comes last in its table."""
    tables = parse_toml(text)
    old = value_at(tables, place)
    if repr(old) == repr(value):
        return text
    if not isinstance(value_at(tables, place[:-1]), Mapping):
        return with_value(with_value(text, place[:-1], {}), place, value)
    if isinstance(old, Mapping) and isinstance(value, Mapping):
        return _with_changes(text, tables, place, list(_changes(old, value, place)))
    if isinstance(old, Mapping):
        return with_value(without(text, place), place, value)

    meant = _changed(tables, [(place, value)])
    return _first_right(_ways_to_set(_blocks(text), place, value, is_new=old is None), meant)


def without(text: str, place: Place) -> str:
    """The text without what stands at a place. The table around it stays, even if it is then empty."""
    tables = parse_toml(text)
    if value_at(tables, place) is None:
        return text
    return _first_right(_ways_to_remove(_blocks(text), place), _changed(tables, [(place, None)]))


def renamed(text: str, place: Place, name: str) -> str:
    """The text with another name for the key at a place. Formulas that use the old name stay as they are."""
    meant, parent = _copy_and_parent(parse_toml(text), place)
    if name == place[-1]:
        return text
    if name in parent:
        raise InputError(f"there is a '{name}' already")
    entries = [(name if key == place[-1] else key, value) for key, value in parent.items()]
    parent.clear()
    parent.update(entries)
    return _first_right(_ways_to_rename(text, place, name), meant)


def moved_up(text: str, place: Place) -> str:
    """The text with a table before the one that precedes it."""
    meant, parent = _copy_and_parent(parse_toml(text), place)
    names = list(parent)
    position = names.index(place[-1])
    if not position:
        return text
    previous = names[position - 1]
    for name in (previous, *names[position + 1 :]):
        parent[name] = parent.pop(name)

    blocks = _blocks(text)
    own = [block for block in blocks if is_within(block.place, place)]
    others = [block for block in blocks if not is_within(block.place, place)]
    of_previous = positions_within(others, (*place[:-1], previous))
    return _first_right([joined(inserted(others, of_previous[0], own))] if of_previous else [], meant)


def _changes(old: Tables, new: Tables, place: Place) -> Iterator[tuple[Place, Any]]:
    """The values to set for one table to become another, and None for those to remove."""
    for key in dict.fromkeys([*new, *old]):
        before, after = old.get(key), new.get(key)
        if isinstance(before, Mapping) and isinstance(after, Mapping):
            yield from _changes(before, after, (*place, key))
        elif repr(before) != repr(after):
            yield (*place, key), after


def _with_changes(text: str, tables: Tables, table: Place, changes: list[tuple[Place, Any]]) -> str:
    """The text with changes inside a table. If one block holds them all, they are made in one go, for speed."""
    needs_header = any(isinstance(value, Mapping) and _gets_header(place) for place, value in changes)
    if not needs_header:
        with suppress(InputError):
            return _first_right(_ways_to_change(_blocks(text), table, changes), _changed(tables, changes))
    for place, value in changes:
        text = without(text, place) if value is None else with_value(text, place, value)
    return text


def _blocks(text: str) -> list[Block]:
    return split(text.replace("\N{NO-BREAK SPACE}", " "))  # as the engine reads it; tomlkit would refuse one


def _gets_header(place: Place) -> bool:
    return place[:-1] in _LONG_ENTRIES or place[-1] in _LONG_TABLES


def _changed(tables: Tables, changes: list[tuple[Place, Any]]) -> Tables:
    """A copy of the tables with the changes made, which is what a new text must read as."""
    changed = copy.deepcopy(dict(tables))
    for place, value in changes:
        set_in(changed, place, value)
    return changed


def _copy_and_parent(tables: Tables, place: Place) -> tuple[Tables, Any]:
    """A copy of the tables that may be changed, and the table in it that holds a place."""
    changeable = copy.deepcopy(tables)
    return changeable, value_at(changeable, place[:-1])


def _first_right(proposals: Iterable[str], meant: Tables) -> str:
    with suppress(TOMLKitError):
        for text in proposals:
            with suppress(InputError):
                if _is_same(parse_toml(text), meant, in_order=False):
                    return text
    raise InputError("the way in which the file is written does not allow this change from a table: make it as text")


def _is_same(found: Any, meant: Any, *, in_order: bool = True) -> bool:
    """Whether two values are equal, with their tables in the same order, which counts for states and analyses."""
    if not isinstance(found, Mapping) or not isinstance(meant, Mapping):
        return repr(found) == repr(meant)  # which tells 1 from true
    orders = [[key for key, value in table.items() if isinstance(value, Mapping)] for table in (found, meant)]
    if found.keys() != meant.keys() or (in_order and orders[0] != orders[1]):
        return False
    return all(_is_same(found[key], meant[key]) for key in meant)


def _ways_to_set(blocks: list[Block], place: Place, value: Any, *, is_new: bool) -> Iterator[str]:
    parent = place[:-1]
    under_parent = positions_within(blocks, parent)
    is_new_table = is_new and isinstance(value, Mapping)
    if is_new_table and _gets_header(place) and (under_parent or parent in _LONG_ENTRIES):
        yield _with_block(blocks, Block.of(place, value))

    yield from _ways_to_change(blocks, parent, [(place, value)])

    if is_new_table:
        yield _with_block(blocks, Block.of(place, value))
    elif parent and under_parent:  # the table has no header of its own so far, but only those of tables inside it
        yield joined(inserted(blocks, under_parent[0], [Block.of(parent, {place[-1]: value})]))


def _ways_to_change(blocks: list[Block], table: Place, changes: list[tuple[Place, Any]]) -> Iterator[str]:
    """The text with the changes made in each block that has the keys of their table."""
    for position in _holders(blocks, table):
        document = tomlkit.parse(blocks[position].text)
        if all(isinstance(value_at(document, place[:-1]), dict) for place, _ in changes):
            for place, value in changes:
                _set_key(document, place, None if value is None else tomlkit.value(literal(value)))
            yield _with_text(blocks, position, document.as_string())


def _ways_to_remove(blocks: list[Block], place: Place) -> Iterator[str]:
    kept = [block for block in blocks if not is_within(block.place, place)]
    for position in _holders(kept, place[:-1]):
        document = tomlkit.parse(kept[position].text)
        if value_at(document, place) is not None:
            _set_key(document, place, None)
            kept[position] = Block(kept[position].place, document.as_string())
    yield joined(kept)

    # A table that had no header of its own has gone with its last entry.
    if removed := positions_within(blocks, place):
        yield joined(inserted(kept, removed[0], [Block.of(place[:-1], {})]))
    with suppress(InputError):
        yield with_value(joined(kept), place[:-1], {})


def _holders(blocks: list[Block], place: Place) -> list[int]:
    """The positions of the blocks whose keys may lead to a place, from the innermost."""
    positions = [position for position, block in enumerate(blocks) if is_within(place, block.place)]
    return sorted(positions, key=lambda position: -len(blocks[position].place))


def _set_key(document: tomlkit.TOMLDocument, place: Place, item: Any) -> None:
    """Set a key of a table that exists, or remove it if `item` is None."""
    table, key = value_at(document, place[:-1]), place[-1]
    if isinstance(table, InlineTable) and (item is None or key not in table):
        # tomlkit would space the commas unevenly, so the braces are written anew around the old values' own texts.
        items: dict[str, Any] = {name: table.value.item(name) for name in table} | {key: item}
        entries = [f"{key_text(name)} = {one.as_string().strip()}" for name, one in items.items() if one is not None]
        _set_key(document, place[:-1], tomlkit.value(f"{{ {', '.join(entries)} }}" if entries else "{}"))
    elif item is None:
        table.pop(key, None)
    elif isinstance(item, Array) and isinstance(table.get(key), Array) and "\n" in table[key].as_string():
        _change_items(table[key], item)
    else:
        table[key] = item


def _change_items(array: Array, new: Array) -> None:
    """Change only those items of a list that differ, since one over several lines may have a comment on each."""
    old_items, new_items = ([repr(item) for item in one.unwrap()] for one in (array, new))
    if len(old_items) == len(new_items):
        for position, (old_item, new_item) in enumerate(zip(old_items, new_items, strict=True)):
            if old_item != new_item:
                array[position] = new[position]
        return
    for change, start, end, new_start, new_end in reversed(SequenceMatcher(None, old_items, new_items).get_opcodes()):
        if change != "equal":
            del array[start:end]
            for offset, item in enumerate(list(new)[new_start:new_end]):
                array.insert(start + offset, item)


def _with_text(blocks: list[Block], position: int, text: str) -> str:
    """The whole text, with a new one for one block, which keeps the empty lines at its end."""
    old = blocks[position]
    ending = old.text[len(old.text.rstrip("\n")) :] or "\n"
    return joined([*blocks[:position], Block(old.place, text.rstrip("\n") + ending), *blocks[position + 1 :]])


def _with_block(blocks: list[Block], new: Block) -> str:
    """The text with a new table after the others in its parent. The analyses stay at the end."""
    parent = new.place[:-1]
    if parent and (siblings := positions_within(blocks, parent)):
        position = siblings[-1] + 1
    elif is_within(new.place, _ANALYSES):
        position = len(blocks)
    else:
        position = min(positions_within(blocks, _ANALYSES), default=len(blocks))
    blocks = inserted(blocks, position, [new])
    return joined([block for block in blocks if not (block.place == parent and block.is_bare_header)])


def _ways_to_rename(text: str, place: Place, name: str) -> Iterator[str]:
    """tomlkit cannot rename. So all that looks like the key gets a numbered mark, and parsing shows which are it."""
    old = place[-1]
    spellings = "|".join(map(re.escape, dict.fromkeys([key_text(old), f'"{old}"', f"'{old}'"])))
    before = r"(?:^|(?<=[\s\[{,.]))"  # a line's start, a space, a bracket, a brace, a comma or a dot
    after = r"(?=[ \t]*(?:=|\]|\.[ \t]*[^\d\s]))"  # an equals sign, a bracket, or a dot that is no decimal point
    looks_like_key = re.compile(f"{before}(?:{spellings}){after}", re.MULTILINE)

    def with_mark(found: re.Match[str]) -> str:
        quote = found[0][0] if found[0][0] in "\"'" else ""
        return f"{quote}__mark{found.start()}__{quote}"

    with suppress(InputError):
        tables: list[Tables] = [parse_toml(looks_like_key.sub(with_mark, text))]
        for outer in place[:-1]:  # a table on the way may have the same name, and so a mark
            tables = [
                table_at(table, (key,))
                for table in tables
                for key in table
                if key == outer or (outer == old and _MARK.fullmatch(key))
            ]
        starts = {int(mark[1]) for table in tables for key in table if (mark := _MARK.fullmatch(key))}
        yield looks_like_key.sub(lambda found: key_text(name) if found.start() in starts else found[0], text)
