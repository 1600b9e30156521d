"""The command: arguments, progress and exit codes. Each subcommand imports what it needs, so that help is instant."""

import gc
import importlib
import importlib.util
import io
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Annotated

import typer

from riskopt.report.signals import Terminated, raising_on_termination
from riskopt.version import __version__

# The exit codes.
FAILED = 1
WRONG_INPUT = 2
SIGNALLED = 128  # plus the signal's number, as a shell reports it: 130 for Ctrl-C, and 143 for SIGTERM

_STDOUT, _STDERR = 1, 2  # the file descriptors

app = typer.Typer(
    help="Risk-based target reliabilities and partial safety factors.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

File = Annotated[Path, typer.Argument(help="A scenario file.", show_default=False)]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Replace a constant. May be repeated.")
]
AllowPython = Annotated[
    bool, typer.Option("--allow-python", help="Run the Python files that the scenario names. Only if you trust them.")
]


def _say(kind: str, texts: Iterable[str]) -> None:
    from riskopt.report.words import printable

    for text in texts:
        print(f"{kind}: {printable(text)}", file=sys.stderr)


@contextmanager
def _stopping_on_signals() -> Iterator[None]:
    """Turn Ctrl-C and a request to terminate into a message and an exit code, once all has been cleaned up."""
    try:
        with raising_on_termination():
            yield
    except KeyboardInterrupt as request:
        with suppress(OSError):  # the terminal may be gone
            print("interrupted: no output is left half written", file=sys.stderr)
        raise typer.Exit(SIGNALLED + (request.number if isinstance(request, Terminated) else signal.SIGINT)) from None


@contextmanager
def _working() -> Iterator[None]:
    """Show progress, and report errors. Results carry their own warnings."""
    with _reporting_errors():
        from riskopt.errors import RiskoptWarning
        from riskopt.report.meter import showing_progress

        with showing_progress(), warnings.catch_warnings(action="ignore", category=RiskoptWarning):
            yield


@contextmanager
def _reporting_errors() -> Iterator[None]:
    """Turn errors into a message and an exit code."""
    with _stopping_on_signals():
        from riskopt.errors import InputError, RiskoptError
        from riskopt.report.writing import WriteError

        try:
            yield
        except RiskoptError as error:
            _say("error", [str(error)])
            is_wrong_input = isinstance(error, InputError) and not isinstance(error, WriteError)
            raise typer.Exit(WRONG_INPUT if is_wrong_input else FAILED) from None
        except MemoryError:
            _say("error", ["out of memory; use fewer situations"])
            raise typer.Exit(FAILED) from None


@contextmanager
def _printing(on_failure: Callable[[], object] | None = None) -> Iterator[None]:
    """Turn a failure to write to standard output, which may be a file on a full disk, into a message and exit code."""
    with _stopping_on_signals():
        try:
            yield
            sys.stdout.flush()
        except OSError as error:
            with suppress(OSError):  # Python flushes once more as it ends, and would then change the exit code
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if not isinstance(error, BrokenPipeError):  # a reader such as `head` has had enough, and needs no message
                _say("error", [f"cannot write to standard output: {error.strerror or error}"])
                if on_failure:
                    on_failure()
            raise typer.Exit(FAILED) from None


def _import_engine() -> None:
    """Import the engine and hide it from the garbage collector, which would spend a tenth of a short run on it."""
    if "riskopt.report.outputs" in sys.modules or not gc.isenabled():  # another program is calling the command
        return
    gc.disable()
    try:
        importlib.import_module("riskopt.report.outputs")
        gc.freeze()
    finally:
        gc.enable()


@contextmanager
def _output_aside(wanted: bool) -> Iterator[None]:
    """Send what a user's model prints, or a solver that it starts, to standard error and not among the results."""
    if not wanted:
        yield
        return
    sys.stdout.flush()
    kept = os.dup(_STDOUT)
    os.dup2(_STDERR, _STDOUT)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(kept, _STDOUT)
        os.close(kept)


def _constants(settings: list[str] | None) -> dict[str, float | str]:
    from riskopt.errors import InputError

    constants: dict[str, float | str] = {}
    for setting in settings or ():
        name, _, value = (part.strip() for part in setting.partition("="))
        if not name or not value:
            raise InputError(f"--set needs NAME=VALUE, but got '{setting}'")
        is_plain_number = value.removeprefix("-").replace(".", "", 1).isdecimal()
        constants[name] = float(value) if is_plain_number else value
    return constants


def _version(wanted: bool) -> None:
    if wanted:
        print(f"riskopt {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def run(
    file: File,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for the report. By default NAME-results, here.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON alone; write files only with --out.")] = False,
    settings: Settings = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="ANALYSIS", help="Run this and what it needs. May be repeated.")
    ] = None,
    figures: Annotated[
        list[str] | None, typer.Option(metavar="FORMAT", help="svg (the default), pdf or png. May be repeated.")
    ] = None,
    allow_python: AllowPython = False,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="Spread Python models and the runs of a vary over N local processes."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Spread them over the Dask cluster at this address.")
    ] = None,
    cache: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep Python models' evaluations here, so that a run resumes.")
    ] = None,
) -> None:
    """Run a scenario's analyses, and write the report."""
    with _working(), _output_aside(allow_python):
        _import_engine()
        from rich.console import Console

        from riskopt.execution.computing import computing
        from riskopt.report import outputs, terminal
        from riskopt.report.delivery import Delivery, deliver, rescue
        from riskopt.scenario.run import run as run_scenario

        usual_folder = Path(f"{file.stem}-results")
        if out is None and not as_json:
            out = usual_folder
        output = outputs.Output.checked(out, figures or "svg") if out else None
        with computing(workers=workers, scheduler=scheduler, cache=cache):
            study = run_scenario(file, constants=_constants(settings), only=only or (), allow_python=allow_python)
        delivery = deliver(study, output) if output else Delivery()

    def keep_results() -> None:
        if not delivery.path and (path := rescue(study, outputs.Output(usual_folder, ()), None)):
            _say("note", [f"the results are in {path}"])

    try:
        with _printing(on_failure=keep_results):
            if as_json or not delivery.path:  # standard output is the last place for results that no disk would take
                sys.stdout.write(outputs.results_json(study))
            elif delivery.content:
                terminal.show_results(Console(highlight=False), delivery.content)
                if not delivery.failure:
                    print(f"\nThe report is {delivery.path}")
    finally:
        _say("warning", study.warnings)
        if delivery.failure:
            _say("error", [delivery.failure])
    if delivery.failure:
        raise typer.Exit(FAILED)


@app.command()
def check(file: File, settings: Settings = None, allow_python: AllowPython = False) -> None:
    """Validate a scenario, and show its tree and the number of situations."""
    with _working():
        from rich.console import Console

        from riskopt.report.terminal import show_scenario
        from riskopt.scenario.loading import load

        scenario = load(file, _constants(settings), allow_python=allow_python)
    with _printing():
        show_scenario(Console(highlight=False), scenario)
    _say("warning", scenario.warnings)


@app.command()
def explore(
    file: File,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The page to write. By default NAME-explore.html, here.")
    ] = None,
    settings: Settings = None,
    allow_python: AllowPython = False,
) -> None:
    """Write a live page on which a reader sets the costs and the uncertainties, and sees the target and the factors."""
    with _working():
        from riskopt.explore.page import write_explorer
        from riskopt.scenario.loading import load

        page = out or Path(f"{file.stem}-explore.html")
        notes = write_explorer(load(file, _constants(settings), allow_python=allow_python), page)
    with _printing():
        print(f"The page is {page}")
    _say("warning", notes)


@app.command("app")
def workbench(
    file: Annotated[
        Path | None, typer.Argument(help="A scenario file in this folder or below it.", show_default=False)
    ] = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="The port. By default any free one.", show_default=False)
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    allow_python: AllowPython = False,
) -> None:
    """Open the workbench in a browser, to edit and run scenarios in this folder. Ctrl-C ends it."""
    missing = [name for name in ("nicegui", "tomlkit") if importlib.util.find_spec(name) is None]
    if missing:
        advice = 'In a clone of riskopt, install the extra "app": pip install ".[app]"'
        _say("error", [f"the workbench needs {' and '.join(missing)}. {advice}"])
        raise typer.Exit(FAILED)

    with _reporting_errors():
        from riskopt.app.server import serve

        serve(Path.cwd(), file, port=port, open_browser=not no_browser, allow_python=allow_python)


@app.command()
def examples(name: Annotated[str | None, typer.Argument(help="The scenario to copy.")] = None) -> None:
    """List the shipped scenarios, or copy one here with its data."""
    with _working():
        text = _list_of_examples() if name is None else _copy_example(name)
    with _printing():
        print(text)


def _list_of_examples() -> str:
    from riskopt.scenario.examples import shipped

    by_name = shipped()
    width = max(map(len, by_name))
    return "\n".join(f"{name:<{width}}  {example.title}" for name, example in by_name.items())


def _copy_example(name: str) -> str:
    """Copy an example here, and say what to do next."""
    from riskopt.report.writing import writing
    from riskopt.scenario.examples import copy_example

    with writing(Path.cwd()):
        copies = copy_example(name, Path())
    command = f"riskopt run {copies[0]}"
    if any(copy.suffix == ".py" for copy in copies):
        command += " --allow-python"
    return f"Copied {', '.join(map(str, copies))}. Next: {command}"


@app.command()
def schema() -> None:
    """Print the JSON Schema of a scenario file, for an editor."""
    import json

    from riskopt.scenario.json_schema import json_schema

    with _printing():
        print(json.dumps(json_schema(), indent=2))


def main() -> None:
    """The entry point."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal's code page may lack a user's letters
    app(prog_name="riskopt")
