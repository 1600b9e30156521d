"""From a scenario's text to tables, with messages for the slips that people make."""

import re
import tomllib
from typing import Any

from riskopt.errors import InputError

_HINTS = (
    (
        "[\N{LEFT DOUBLE QUOTATION MARK}\N{RIGHT DOUBLE QUOTATION MARK}\N{DOUBLE LOW-9 QUOTATION MARK}]",
        'use straight quotes (")',
    ),
    (r"=\s*-?\d+,\d", "write decimals with a point"),
    (r"[=,\[]\s*-?\.\d", "write a 0 before the point"),
    (r"=\s*[\d.]+\s*%", "write a share as a number: 5 % is 0.05"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"\{[^}]*$", "a table in braces must end on the same line"),
    (r"=\s*([^\W\d]|[\d.]+\s*[-+*/])", "a formula or a word needs quotes"),
)


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML. No-break spaces, which come with text pasted from a document, count as spaces."""
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("the tables or lists are nested too deeply") from None
    except ValueError as error:
        cause = f"not valid TOML: {error}"
        if found := re.search(r"at line (\d+)", str(error)):
            line = text.split("\n")[int(found[1]) - 1].strip()
            hint = next((f"; {hint}" for pattern, hint in _HINTS if re.search(pattern, line)), "")
            cause += f"{hint}: {line[:120]}"
        raise InputError(cause) from None
