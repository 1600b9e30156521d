"""HTML from the workbench's templates, which escape all text."""

from collections.abc import Iterable, Sequence
from typing import Any

from riskopt.report.html import page


def filled_template(name: str, **values: Any) -> str:
    """One of the templates in `templates/`, which may use the report's too."""
    return page(name, package="riskopt.app", **values)


def table_html(caption: str, header: Sequence[str], rows: Iterable[Sequence[str]], naming: int = 1) -> str:
    """A table whose first `naming` columns hold words, and the others numbers."""
    return filled_template("table.html", caption=caption, header=header, rows=rows, naming=naming)
