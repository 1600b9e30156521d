"""The scenario file's JSON Schema, with which an editor completes and checks keys."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from riskopt.scenario.analyses import KINDS
from riskopt.scenario.schema import FORMAT, ScenarioSpec


class _ForToml(GenerateJsonSchema):
    """TOML has no null: a key that may be None is simply left out."""

    def nullable_schema(self, schema: Any) -> dict[str, Any]:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> dict[str, Any]:
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def json_schema() -> dict[str, Any]:
    """The schema. It knows the keys and their types; whether a formula makes sense is for `riskopt check` to say."""
    models = [(spec, "validation") for spec in (ScenarioSpec, *KINDS.values())]
    tables = models_json_schema(models, schema_generator=_ForToml)[1]["$defs"]  # type: ignore[arg-type]
    root = tables.pop(ScenarioSpec.__name__)
    root["properties"]["format"] = {"const": FORMAT}
    root["properties"]["analyses"]["additionalProperties"] = {
        "type": "object",
        "required": ["kind"],
        "properties": {"kind": {"enum": list(KINDS)}},
        "allOf": [
            {"if": {"properties": {"kind": {"const": kind}}}, "then": {"$ref": f"#/$defs/{spec.__name__}"}}
            for kind, spec in KINDS.items()
        ],
    }
    return {"$schema": _ForToml.schema_dialect, **root, "title": "A riskopt scenario", "$defs": tables}
