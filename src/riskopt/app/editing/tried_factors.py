"""Factors that were tried by hand, written as analyses of the file, so that a run checks and reports them."""

from collections.abc import Mapping, Sequence

from riskopt.app.editing.changes import with_value
from riskopt.app.editing.places import table_at, unused_name
from riskopt.errors import InputError
from riskopt.scenario.toml import parse_toml


def with_tried_factors(
    text: str, code: str, factors: Mapping[str, float], todays_code: str, level: str, by: Sequence[str]
) -> str:
    """The text with an assessment of a code with some other factors, and its comparison with today's code."""
    if not factors and code == todays_code:
        raise InputError("no factor differs from today's")
    tables = parse_toml(text)
    taken = {*table_at(tables, ("analyses",)), *table_at(tables, ("codes",))}
    at_level = {"level": level} if "system" in tables else {}

    reference = todays_code
    if reference in table_at(tables, ("analyses",)):  # a comparison would take the analysis of that name for the code
        reference = unused_name(f"{todays_code}_today", taken)
        text = with_value(text, ("analyses", reference), {"kind": "assess", "code": todays_code, **at_level})

    tried = unused_name("tried", taken)
    assessment = {"kind": "assess", "title": "Factors chosen by hand", "code": code, **at_level}
    options = {key: value for key, value in {"factors": dict(factors), "by": list(by)}.items() if value}
    text = with_value(text, ("analyses", tried), assessment | options)
    title = f"The chosen factors against '{todays_code}'"
    comparison = {"kind": "compare", "title": title, "codes": tried, "reference": reference}
    return with_value(text, ("analyses", unused_name(f"{tried}_compared", taken)), comparison)
