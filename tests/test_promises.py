"""What released programs and files rely on. Lines may be added to `interface.txt`, and never changed or removed."""

import inspect
import json
from pathlib import Path

import pytest
from typer.main import get_command

import riskopt as ro
from riskopt.cli import app

HERE = Path(__file__).parent


def interface():
    """One line for each name, argument and flag."""
    for name in ro.__all__:
        yield name
        given = getattr(ro, name)
        if not (isinstance(given, type) and issubclass(given, Exception)):
            for position, (key, parameter) in enumerate(inspect.signature(given).parameters.items(), 1):
                place = f", argument {position}" * (parameter.kind == parameter.POSITIONAL_OR_KEYWORD)
                yield f"{name}: {key}{place}" + ", required" * (
                    parameter.default is parameter.empty and key != "options"
                )
    for name, command in get_command(app).commands.items():
        yield f"riskopt {name}"
        yield from (f"riskopt {name} {flag}" for parameter in command.params for flag in parameter.opts)


def test_public_names_arguments_and_flags():
    assert set(interface()) == set((HERE / "interface.txt").read_text().splitlines())


def keys(value, path=""):
    entries = value.items() if isinstance(value, dict) else ()
    return {path}.union(*(keys(entry, f"{path}/{key}") for key, entry in entries if key != "warnings"))


@pytest.mark.parametrize("folder", sorted((HERE / "released").iterdir()), ids=lambda folder: folder.name)
@pytest.mark.filterwarnings("ignore::riskopt.RiskoptWarning")
def test_released_file_runs_and_its_results_keep_their_keys(folder):
    stored = json.loads((folder / "results.json").read_text(encoding="utf-8"))
    assert keys(stored) <= keys(ro.run(folder / "scenario.toml").to_dict())
