"""`python -m manual reference` writes the generated pages. `pictures` and `screenshots` make the pictures."""

from typing import Annotated

import typer

from manual import DOCS, pictures, screenshots
from manual.generated import PAGES, page

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.command()
def reference() -> None:
    """Write the pages that come from the declarations and from the shipped scenarios. Nothing is solved."""
    for name in PAGES:
        (DOCS / name).write_text(page(name), encoding="utf-8", newline="\n")


@app.command("pictures")
def draw(names: Annotated[list[str] | None, typer.Argument(help="Only these scenarios.")] = None) -> None:
    """Run the scenarios and draw their pictures, then write the pages anew, since the gallery has the captions."""
    unknown = sorted(set(names or ()) - set(pictures.scenario_names()))
    if unknown:
        raise typer.BadParameter(f"there is no scenario {', '.join(unknown)}")
    faults = pictures.draw(names or pictures.scenario_names())
    reference()
    for fault in faults:
        typer.echo(f"error: {fault}", err=True)
    raise typer.Exit(1 if faults else 0)


@app.command("screenshots")
def photograph() -> None:
    """Take the pictures of the workbench, in Chromium."""
    screenshots.take()


app(prog_name="python -m manual")
