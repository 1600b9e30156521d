"""What the JSON Schema of a scenario file allows at each place. All tables and forms are derived from this."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

from riskopt.app.editing.places import Tables, value_at
from riskopt.errors import InputError, choose
from riskopt.scenario.forms import Place
from riskopt.scenario.json_schema import json_schema

Schema = Mapping[str, Any]

# A constant is a number or a table with a `value`, and so on: the key that the plain form of an entry stands for.
_MAIN_KEYS = ("value", "bounds", "description")


@dataclass(frozen=True)
class Shape:
    """The values that one place may hold. Without a `schema`, they are numbers and texts."""

    schema: Schema = field(default_factory=lambda: {"type": ["number", "string"]})
    is_required: bool = False

    @cached_property
    def _alternatives(self) -> list[Schema]:
        return list(_alternatives_of(self.schema))

    @property
    def description(self) -> str:
        """The help of the key."""
        return self.schema.get("description", "")

    @property
    def default(self) -> Any:
        """The value that holds if the key is left out, or None."""
        return self.schema.get("default")

    @cached_property
    def types(self) -> set[str]:
        """The types of JSON that are allowed."""
        types = [alternative.get("type", []) for alternative in self._alternatives]
        return {name for entry in types for name in ([entry] if isinstance(entry, str) else entry)}

    @cached_property
    def keys(self) -> dict[str, "Shape"]:
        """The fixed keys, if the value may be a table that has some."""
        return {
            key: Shape(schema, is_required=key in alternative.get("required", ()))
            for alternative in self._alternatives
            for key, schema in alternative.get("properties", {}).items()
        }

    @cached_property
    def entry(self) -> "Shape | None":
        """The shape of the entries, if the value may be a table with keys of the user's own."""
        schemas = [alternative.get("additionalProperties") for alternative in self._alternatives]
        return next((Shape(schema) for schema in schemas if isinstance(schema, Mapping)), None)

    @cached_property
    def item(self) -> "Shape | None":
        """The shape of the items, if the value may be a list."""
        for alternative in self._alternatives:
            if schema := alternative.get("items") or alternative.get("prefixItems", [None])[0]:
                return Shape(schema)
        return None

    @cached_property
    def kinds(self) -> dict[str, "Shape"]:
        """If the value is a table whose `kind` decides its other keys, the shape for each kind."""
        return {
            case["if"]["properties"]["kind"]["const"]: Shape(next(_alternatives_of(case["then"])))
            for case in self.schema.get("allOf", ())
        }

    @property
    def is_only_a_table(self) -> bool:
        """Whether the value must be a table."""
        return self.types == {"object"}

    @property
    def holds_tables(self) -> bool:
        """Whether the value is a table of tables by name, such as a state's branches, which no cell could hold."""
        return self.is_only_a_table and not self.keys and self.entry is not None and self.entry.is_only_a_table

    @property
    def main_key(self) -> str | None:
        """For a value that is either plain or a table: the key of the table that the plain value stands for."""
        return None if self.is_only_a_table else next((key for key in _MAIN_KEYS if key in self.keys), None)

    def child(self, key: str) -> "Shape":
        """The shape of a key of this table, which may be unknown."""
        return self.keys.get(key) or self.entry or Shape()


@cache
def _scenario() -> Shape:
    """The shape of the whole file. It keeps the shapes within it, once they have been asked for."""
    return Shape(json_schema())


def _alternatives_of(schema: Schema) -> Iterator[Schema]:
    if "$ref" in schema:
        yield from _alternatives_of(_scenario().schema["$defs"][schema["$ref"].rpartition("/")[2]])
    elif "oneOf" in schema:
        for alternative in schema["oneOf"]:
            yield from _alternatives_of(alternative)
    else:
        yield schema


def analysis_kinds() -> dict[str, Shape]:
    """The shape of each kind of analysis. Its `description` says what the analysis does."""
    return _scenario().child("analyses").child("any").kinds


def shape_at(tables: Tables, place: Place) -> Shape:
    """The shape of a place. That of an analysis depends on its kind."""
    shape = _scenario()
    for depth, key in enumerate(place, 1):
        shape = shape.child(key)
        if shape.kinds:
            with suppress(InputError):
                shape = choose(value_at(tables, (*place[:depth], "kind")), shape.kinds, "kind")
    return shape
