"""All the report's tables as one Excel workbook."""

import io
import math
import re
import zipfile
from collections.abc import Sequence
from typing import Any

from riskopt.report.content import Table
from riskopt.report.document import Document
from riskopt.report.words import printable

_LONGEST_TITLE, _LONGEST_TEXT, _MOST_COLUMNS, _MOST_ROWS = 31, 32_767, 16_384, 1_000_000  # Excel's own limits
_STAMP = re.compile(rb"<dcterms:(created|modified)\b.*?</dcterms:\1>")


def _title(text: str, taken: set[str]) -> str:
    """A sheet's name that is short and new. Its end tells the table, so a long one loses its middle."""
    title, count = text if len(text) <= _LONGEST_TITLE else f"{text[:14]}..{text[-15:]}", 1
    while title.lower() in taken:
        count += 1
        title = f"{text[: _LONGEST_TITLE - len(str(count)) - 1]}-{count}"
    taken.add(title.lower())
    return title


def _number_format(form: str | None) -> str:
    """Excel's counterpart of a format specification."""
    if not (match := re.fullmatch(r"[+,]*\.(\d)([fe%])", form or "")):
        return "General"
    return f"0.{'0' * int(match[1])}".rstrip(".") + {"f": "", "e": "E+00", "%": "%"}[match[2]]


def _fill(sheet: Any, table: Table) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(value: Any, form: str = "General", *, bold: bool = False) -> Any:
        if value is None or (not isinstance(value, str) and not math.isfinite(value)):
            return None
        made = WriteOnlyCell(sheet, printable(value)[:_LONGEST_TEXT] if isinstance(value, str) else float(value))
        if isinstance(value, str):
            made.data_type = "s"  # or text that begins with = would become a formula
            if value.lstrip().startswith(("=", "+", "-", "@")):
                made.quotePrefix = True  # so that it stays text when the cell is edited
        elif form != "General":
            made.number_format = form
        if bold:
            made.font = Font(bold=True)
        return made

    header = table.header[:_MOST_COLUMNS]
    for position, heading in enumerate(header):
        texts = [heading, *(text for row in table.rows[:200] if isinstance(text := row[position], str))]
        sheet.column_dimensions[get_column_letter(position + 1)].width = min(max(11, *map(len, texts)) + 2, 100)
    sheet.freeze_panes = "A2"
    sheet.append([cell(heading, bold=True) for heading in header])
    forms = [_number_format(table.forms.get(heading)) for heading in header]
    for row in table.rows[:_MOST_ROWS]:
        sheet.append([cell(value, form) for value, form in zip(row, forms, strict=False)])


def _undated(data: bytes) -> bytes:
    """Without the time of writing, the same input gives the same bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as dated, zipfile.ZipFile(buffer, "w") as archive:
        for name in dated.namelist():
            content = _STAMP.sub(b"", dated.read(name)) if name == "docProps/core.xml" else dated.read(name)
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def workbook(content: Document) -> bytes:
    """A first sheet with the answers, the warnings and the contents, and then a sheet for each table."""
    import openpyxl

    tables, taken = {}, {"contents"}
    rows: list[Sequence[str | None]] = [[content.study.title, None, None]]
    rows += [["Warning", None, text] for text in content.study.warnings]
    for section in content.sections:
        rows += [[section.title, None, text] for text in (section.content.answer, *section.content.remarks)]
        rows += [
            [section.title, None, f"Warning: {text}"]
            for text in section.warnings
            if not any(told.endswith(text) for told in content.study.warnings)
        ]
        for table in section.content.tables:
            title = _title(re.sub(r"[^\w-]+", "-", f"{section.slug}-{table.name}"), taken)
            tables[title] = table
            whole = len(table.rows) <= _MOST_ROWS and len(table.header) <= _MOST_COLUMNS
            rows.append([section.title, title, table.caption + " Cut short: the CSV file has it all." * (not whole)])
    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = "riskopt"
    for title, table in {"Contents": Table("contents", "", ["Part", "Sheet", "Text"], rows), **tables}.items():
        _fill(book.create_sheet(title), table)
    buffer = io.BytesIO()
    book.save(buffer)
    return _undated(buffer.getvalue())
