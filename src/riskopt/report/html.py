"""The report as one HTML file that needs no network."""

import base64
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from html import escape
from typing import TYPE_CHECKING, Any

from riskopt.report.content import Formula, Phrase, Table
from riskopt.report.document import Document
from riskopt.report.formulas import unbroken_parts
from riskopt.report.symbols import MINUS, Notation, Piece, PowerOfTen
from riskopt.report.widths import column_blocks, text_width
from riskopt.report.words import printable
from riskopt.version import __version__

if TYPE_CHECKING:
    import jinja2

MAX_UNBROKEN_FORMULA = 24.0  # em: a wider formula comes in parts, since a browser breaks no line within one

# A printed table, in em of its own type.
PAGE_WIDTH = 62.0
CELL_PADDING = 0.9
MAX_SHORT_CELL = 9.5
MAX_WORD = 12.0  # a longer word may break anywhere


def page(template: str, *, package: str = "riskopt.report", **values: Any) -> str:
    """Fill one of the templates of a package, which may use the report's too. Every value is escaped."""
    return printable(_templates(package).get_template(template).render(version=__version__, **values))


@cache
def _templates(package: str) -> "jinja2.Environment":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(package), jinja2.PackageLoader("riskopt.report")]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"typeset": typeset, "blocks": _blocks, "kind": _kind}
    environment.tests["formula"] = lambda text: isinstance(text, Formula)
    return environment


def report_page(document: Document, drawings: Mapping[tuple[str, str], bytes]) -> str:
    """The text of `report.html`. `drawings` holds each figure's SVG, by its section's slug and its own name."""
    images = {key: svg_address(svg) for key, svg in drawings.items()}
    return page("report.html", document=document, study=document.study, notation=document.notation, images=images)


def svg_address(svg: bytes) -> str:
    """A picture as the address of an `img`, in which no script can run."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


class _Html(str):
    """Text that has been escaped already, which a template takes as it is."""

    __slots__ = ()

    def __html__(self) -> str:
        return self


def typeset(text: str, notation: Notation) -> str:
    """A text as HTML, with its names as symbols and its formulas as MathML. All else is escaped.

    >>> typeset("P_f < 1e-6", Notation())
    '<var>P<sub>f</sub></var> &lt; <span class="power">10<sup>−6</sup></span>'
    """  # noqa: RUF002
    if isinstance(text, Phrase):
        return _Html("".join(typeset(part, notation) for part in text.parts))
    if not isinstance(text, Formula):
        return _Html("".join(map(_piece, notation.pieces(text))))

    boxes = unbroken_parts(text, notation)
    parts = [box.mathml for box in boxes]
    if sum(box.width for box in boxes) <= MAX_UNBROKEN_FORMULA:
        parts = ["".join(parts)]
    return _Html("<wbr>".join(f'<math displaystyle="true">{part}</math>' for part in parts))


def _piece(piece: Piece) -> str:
    if isinstance(piece, str):
        return escape(piece)
    if isinstance(piece, PowerOfTen):
        factor = "" if piece.mantissa == "1" else f"{piece.mantissa}\N{THIN SPACE}\N{MULTIPLICATION SIGN}\N{THIN SPACE}"
        return f'<span class="power">{factor}10<sup>{str(piece.exponent).replace("-", MINUS)}</sup></span>'
    text = escape(piece.base) + (f"<sub>{escape(piece.subscript)}</sub>" if piece.subscript else "")
    return f"<var>{text}</var>" if piece.is_letter else text


def _is_short(cell: str) -> bool:
    return text_width(cell) <= MAX_SHORT_CELL and not isinstance(cell, Formula | Phrase)


def _kind(cell: str, is_number: bool, is_heading: bool = False) -> str | None:
    """A cell's classes: a short cell stays `whole`, and a `long` word may break anywhere."""
    classes = ["number"] if is_number else []
    if any(text_width(word) > MAX_WORD for word in cell.split()):
        classes.append("long")
    elif " " in cell and _is_short(cell) and not is_number and not is_heading:
        classes.append("whole")
    return " ".join(classes) or None


def _blocks(table: Table) -> list[Table]:
    """A table as it is, or in several blocks of columns if it would be wider than a printed page."""
    texts = table.texts
    widths = []
    for position, (heading, is_numeric) in enumerate(zip(table.header, table.numeric, strict=True)):
        cells = {row[position] for row in texts}
        words = [*heading.split(), *(word for cell in cells for word in cell.split())]
        words += [cell.replace("e", " x 10") for cell in cells] if is_numeric else filter(_is_short, cells)
        widths.append(min(max(map(text_width, words), default=0), MAX_WORD) + CELL_PADDING)
    return [
        replace(
            table,
            header=[table.header[column] for column in block],
            rows=[[row[column] for column in block] for row in table.rows],
        )
        for block in column_blocks(widths, PAGE_WIDTH, table.naming_columns)
    ]
