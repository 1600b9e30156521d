"""The kinds of analysis that end in a distribution, which a variable can take."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from riskopt.errors import InputError, RiskoptWarning, as_option
from riskopt.fitting.records.reading import expected_columns
from riskopt.formula.parse import Quantity, parse
from riskopt.results import Result
from riskopt.scenario import forms
from riskopt.scenario.analysis import Analysis
from riskopt.scenario.context import FitContext
from riskopt.scenario.data_files import READING_KEYS
from riskopt.scenario.forms import Form, Key, Place
from riskopt.scenario.kind import Kind
from riskopt.scenario.options import NUMBER, OPTIONS
from riskopt.scenario.signatures import keys_of
from riskopt.tables.opening import open_sheet
from riskopt.tables.sheet import Sheet


class Fit(Kind):
    """An analysis that needs no class. Several variables and runs may take it, so it is done once for its options."""

    def run(self, context: FitContext) -> Result:
        arguments = self.arguments(context)
        memo = context.analysis.memo
        key = repr(arguments)
        if key not in memo:
            with warnings.catch_warnings(action="ignore", category=RiskoptWarning), as_option():
                memo[key] = self.compute(context.analysis, arguments)
        return memo[key]

    def compute(self, analysis: Analysis, arguments: Mapping[str, Any]) -> Result:
        """Carry the fit out."""
        return self.function(**arguments)


_DATA_FILE = Form(str, note="In a scenario, the path counts from its folder.")


class _DataFit(Fit):
    """A fit to `data`, with the keys for reading a data file, which is read once."""

    def compute(self, analysis: Analysis, arguments: Mapping[str, Any]) -> Result:
        if not isinstance(arguments["data"], str):
            return self.function(**arguments)
        options = {word: value for word, value in arguments.items() if word not in READING_KEYS}
        options["data"] = _sheet(analysis)
        return self.function(**options)


class ExtremesFit(_DataFit):
    """`extremes`, whose `rounding` may name a column."""

    def declared_keys(self) -> dict[str, Key]:
        special = {"data": _DATA_FILE, "rounding": replace(forms.QUANTITY, read=_column_or_number)}
        return keys_of(self.function, OPTIONS, special=special) | READING_KEYS


class SpecimensFit(_DataFit):
    """`fit`, whose few results may stand in the scenario itself."""

    def declared_keys(self) -> dict[str, Key]:
        special = {
            "data": forms.or_list(_DATA_FILE, NUMBER),
            "censored": forms.or_list(forms.TEXT, forms.TRUE_OR_FALSE),
        }
        return keys_of(self.function, OPTIONS, special=special) | READING_KEYS


def _sheet(analysis: Analysis) -> Sheet:
    """The data file of a fit. The columns that its options name help to find the header."""
    options = analysis.options
    if "sheet" not in analysis.memo:
        expected = expected_columns(options.get("column"), options.get("time", ()))
        expected += [options[word] for word in ("predicted", "censored") if isinstance(options.get(word), str)]
        reading = forms.arguments(READING_KEYS, options, context=None)
        with as_option("data"):
            analysis.memo["sheet"] = open_sheet(analysis.folder.file(options["data"]), expected=expected, **reading)
    return analysis.memo["sheet"]


def _column_or_number(value: Quantity, context: FitContext, place: Place) -> Quantity:
    """A text is a column if the data file has one of that name, and otherwise a formula of the constants."""
    if not isinstance(value, str) or _sheet(context.analysis).matches(value):
        return value
    try:
        return context.number(value)
    except InputError:
        return value  # it is neither, and the fit will list the columns that there are


class SelfWeightFit(Fit):
    """`self_weight`, whose `constants` are those of the file that its elements use."""

    def declared_keys(self) -> dict[str, Key]:
        return keys_of(self.function, OPTIONS, without=["constants"])

    def arguments(self, context: FitContext) -> dict[str, Any]:
        arguments = super().arguments(context)
        constants: dict[str, float] = {}
        for name, element in arguments["elements"].items():
            with as_option("elements", name):
                used = {word for quantity in _quantities(element) for word in parse(quantity).names}
                used.discard("nominal")  # which is the element's own size, and no constant
                constants |= {constant: context.number(constant) for constant in sorted(used)}
        return arguments | {"constants": constants}


def _quantities(value: Any) -> Iterator[Quantity]:
    """All the numbers and formulas in nested tables and lists."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for entry in value:
            yield from _quantities(entry)
    else:
        yield value
