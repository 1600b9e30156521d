"""The keys that say how to read a data file."""

from typing import Annotated

from pydantic import WithJsonSchema

from riskopt.scenario import forms
from riskopt.scenario.signatures import keys_of
from riskopt.tables.opening import read_table

_ROWS = forms.Form(
    Annotated[
        object,  # the reader checks it, with a message that shows the forms
        WithJsonSchema({"type": ["integer", "string", "array"], "items": {"type": ["integer", "string"]}}),
    ]
)
READING_KEYS = keys_of(read_table, without=["path"], special={"missing": forms.CELL_CONTENTS, "skip": _ROWS})
