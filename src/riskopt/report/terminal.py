"""Short tables and the tree, for the terminal. Users' text goes in as `Text`, so Rich never reads it as markup."""

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text
from rich.tree import Tree

from riskopt.report.content import Table
from riskopt.report.document import Document
from riskopt.report.trees import outline
from riskopt.report.words import listed, printable
from riskopt.scenario.run import Scenario

_MOST_ROWS = 40


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def _table(console: Console, table: Table) -> None:
    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, collapse_padding=True)
    rows = table.texts[:_MOST_ROWS]
    needed = 0
    for position, (heading, numeric) in enumerate(zip(table.header, table.numeric, strict=True)):
        words = [
            *heading.split(),
            *(word for row in rows for word in ([row[position]] if numeric else row[position].split())),
        ]
        width = max(map(cell_len, words), default=1)
        shown.add_column(_text(heading), justify="right" if numeric else "left", min_width=width, overflow="fold")
        needed += width + 3
    for row in rows:
        shown.add_row(*map(_text, row))
    # A number is never cut short to fit: a table too wide for the terminal runs over its edge.
    shown.width = needed if needed > console.width else None
    console.print(shown, crop=False)
    if len(table.rows) > _MOST_ROWS:
        console.print(_text(f" and {len(table.rows) - _MOST_ROWS:,} more rows in the report"))


def show_results(console: Console, document: Document) -> None:
    """Each answer with its brief tables."""
    console.print(_text(document.study.title, "bold underline"))
    for section in (*document.analyses, *document.summaries):
        console.print()
        console.print(_text(section.title, "bold"))
        console.print(_text(section.content.answer))
        for table in section.content.tables:
            if table.brief:
                console.print()
                _table(console, table)


def show_scenario(console: Console, scenario: Scenario) -> None:
    """The tree, the number of situations and the analyses of a checked file."""
    root = Tree(_text(scenario.title, "bold"))
    count = 0
    if scenario.structures:
        path = [root]
        for line in outline(scenario.structures.population):
            text = _text(line.name, "bold") + _text(f"  {line.text}", "not bold")
            path[line.depth + 1 :] = [path[line.depth].add(text)]
        count = len(scenario.structures.situations)
    console.print(root)
    analyses = listed((f"{name} ({spec.kind})" for name, spec in scenario.spec.analyses.items()), 100) or "none"
    console.print(_text(f"The file is valid: {count} design situation{'s' * (count != 1)}. Analyses: {analyses}."))
