"""What all tables of the schema share, and how their errors are worded."""

import math
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    PlainValidator,
    Tag,
    ValidationError,
    WithJsonSchema,
    model_validator,
)

from riskopt.errors import InputError, suggestion

T = TypeVar("T")
S = TypeVar("S", bound="Spec")

# Words that people try, and that no spelling check would lead to the right key from.
_SYNONYMS = {
    "min": "lower", "max": "upper", "low": "lower", "high": "upper", "bounds": "lower", "sd": "std", "sigma": "std",
    "mu": "mean", "cv": "cov", "type": "kind", "distribution": "dist", "quantile": "fractile", "start": "from",
    "stop": "to", "probabilities": "weights",
}  # fmt: skip


def _quantity(value: Any) -> float | str:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise InputError(f"must be a number or a formula, but is {_shown(value)}")
    if not isinstance(value, str) and not (abs(value) < 1e308 and math.isfinite(value)):
        raise InputError("must be a finite number")
    return value


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    return str(value).lower() if isinstance(value, bool) else repr(value)[:60]


Number: TypeAlias = Annotated[float | str, PlainValidator(_quantity), WithJsonSchema({"type": ["number", "string"]})]
Names: TypeAlias = Annotated[
    list[str],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
    WithJsonSchema({"type": ["string", "array"], "items": {"type": "string"}}),
]
Interval: TypeAlias = Annotated[
    tuple[Number, Number], BeforeValidator(lambda v: tuple(v) if isinstance(v, list) else v)
]


def tagged(kind: Any, tag: str) -> Any:
    """One form of a value that has several. The tag never shows in a message."""
    return Annotated[kind, Tag(f"\0{tag}")]


def told_apart(by: Callable[[Any], str]) -> Discriminator:
    """Tell the forms of a value apart by a function that returns a tag."""
    return Discriminator(lambda value: f"\0{by(value)}")


def table_or_plain(value: Any) -> str:
    """The tag of a value that is either a table or something simpler."""
    return "table" if isinstance(value, dict) else "plain"


class Spec(BaseModel):
    """A table of the file. An unknown key is an error that suggests the nearest known one."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        if isinstance(data, dict) and cls.model_config["extra"] == "forbid":
            for key in (key for key in data if key not in known):
                meant = _SYNONYMS.get(key.lower(), key)
                meant = "dist" if meant == "kind" and "dist" in known else meant
                raise InputError(f"unknown key{suggestion(meant if meant in known else key, known)}", key)
        return data

    def given(self, *without: str) -> dict[str, Any]:
        """The keys that the file sets."""
        return {
            name: getattr(self, name) for name in type(self).model_fields if name in self.model_fields_set - {*without}
        }


_EXPECTED = {
    "dict_type": "a table", "model_type": "a table", "list_type": "a list", "string_type": "text in quotes",
    "int_type": "a whole number", "bool_type": "true or false", "tuple_type": "a list of two numbers",
    "too_long": "a list of two numbers",
}  # fmt: skip


def validate(spec: type[S], data: Any) -> S:
    """Check data against a table of the schema, and word the first error for a user."""
    try:
        return spec.model_validate(data)
    except ValidationError as failure:
        error = failure.errors()[0]
        key = [
            str(part + 1) if isinstance(part, int) else part for part in error["loc"] if not str(part).startswith("\0")
        ]
        ours = error.get("ctx", {}).get("error")
        if isinstance(ours, InputError):
            raise InputError(ours.cause, *key, *ours.key) from None
        if error["type"] == "missing":
            raise InputError("is missing", *key) from None
        expected = _EXPECTED.get(error["type"])
        raise InputError(
            f"must be {expected}, but is {_shown(error['input'])}" if expected else error["msg"], *key
        ) from None
