"""Factors that were tried by hand, written as analyses of the file, so that a run checks and reports them."""

from collections.abc import Mapping, Sequence

from riskopt.app.editing.changes import with_value
from riskopt.app.editing.places import table_at, unused_name
from riskopt.errors import InputError
from riskopt.scenario.toml import parse_toml


def with_tried_factors(text: str, code: str, level: str, factors: Mapping[str, float], by: Sequence[str]) -> str:
    """The text with an assessment of some factors, and its comparison with the code's own."""
    if not factors:
        raise InputError("no factor differs from today's")
    tables = parse_toml(text)
    taken = {*table_at(tables, ("analyses",)), *table_at(tables, ("codes",))}
    tried = unused_name("tried", taken)
    common = {"code": code} | ({"level": level} if "system" in tables else {})

    reference = code
    if code in table_at(tables, ("analyses",)):  # a comparison would take the analysis of that name for the code
        reference = unused_name(f"{code}_today", taken)
        text = with_value(text, ("analyses", reference), {"kind": "assess", **common})
    assessment = {"kind": "assess", "title": "Factors chosen by hand", **common, "factors": dict(factors)}
    text = with_value(text, ("analyses", tried), assessment | ({"by": list(by)} if by else {}))
    comparison = {"kind": "compare", "title": "The chosen factors against today's", "codes": tried}
    return with_value(
        text, ("analyses", unused_name(f"{tried}_compared", taken)), comparison | {"reference": reference}
    )
