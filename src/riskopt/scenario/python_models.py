"""A limit state that a scenario names as a function in a Python file. Here alone can a scenario run code."""

import hashlib
import importlib
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from riskopt.errors import InputError, located, suggestion
from riskopt.execution.identity import Identity, identify
from riskopt.execution.python_model import PythonModel
from riskopt.execution.sources import Source, gather, offer
from riskopt.execution.task import described
from riskopt.scenario import forms
from riskopt.scenario.forms import Key, Place
from riskopt.scenario.signatures import keys_of
from riskopt.scenario.surroundings import Surroundings

_KEYS = {
    "python": Key(
        forms.TEXT,
        "The function, as `FILE.py:FUNCTION`. The file's path counts from the scenario's folder. It is run only if the "
        "user allows that, with `--allow-python`.",
        required=True,
    ),
    **keys_of(PythonModel, without=["function"], special={"inputs": forms.ONE_OR_MORE_TEXTS}),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class _FileModel(PythonModel):
    """A model from a file. It is identified once, by the text that was run, since the file may be edited meanwhile."""

    sources: Mapping[str, Source] = field(repr=False)

    @cached_property
    def _first_identity(self) -> Identity:
        return identify(self.function, [Path(entry) for entry in self.inputs], self.sources)

    def _identity(self) -> Identity:
        return self._first_identity


def _imported(path: Path) -> tuple[ModuleType, dict[str, Source]]:
    """Run a file as a module, which may import those beside it."""
    name = f"_riskopt_model_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"  # its own may be a library's
    importlib.invalidate_caches()
    try:
        if not path.is_file():
            raise InputError(f"there is no file {path}")
        sources = gather({name: str(path)}, [str(path.parent), *sys.path])
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}") from None

    _refuse_names_in_use(sources)
    offer(sources)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for compiled modules
    try:
        return importlib.import_module(name), sources
    except (Exception, SystemExit) as error:
        raise InputError(f"loading {path.name} raised {described(error)}") from error


def _refuse_names_in_use(sources: Mapping[str, Source]) -> None:
    """Refuse a user's module that has the name of another file's, which this process has imported already."""
    for name, source in sources.items():
        module = sys.modules.get(name)
        if module is None or isinstance(module.__loader__, Source):
            continue
        file = getattr(module, "__file__", None)
        if file and Path(file).resolve() != Path(source.path).resolve():
            raise InputError(f"{source.path} has the name of a module that is in use, {file}; rename it")


def _function(text: str, surroundings: Surroundings) -> tuple[Any, dict[str, Source]]:
    """The function that `FILE.py:FUNCTION` names, and the modules that it needs, if the user has allowed that."""
    file, _, name = text.rpartition(":")
    if not file.endswith(".py") or not name.isidentifier() or "\0" in file:
        raise InputError(f"must name a file and a function, as in 'truss.py:margin', but is {text!r}")
    if not surroundings.allow_python:
        raise InputError(
            f"would run the code in {file}, which can do all that you can. If you trust it, "
            "pass --allow-python (in Python, allow_python=True)"
        )

    path = Path(surroundings.folder.file(file)).resolve()
    if path not in surroundings.modules:
        surroundings.modules[path] = _imported(path)
    module, sources = surroundings.modules[path]
    surroundings.folder.named.update(Path(source.path) for source in sources.values())

    functions = {key: value for key, value in vars(module).items() if callable(value)}
    if name not in functions:
        raise InputError(f"{file} has no function '{name}'{suggestion(name, functions)}")
    return functions[name], sources


def _read_model(data: Mapping[str, Any], surroundings: Surroundings, place: Place) -> PythonModel:
    """The model that a table names. Its keys take precedence over the options of a `PythonModel` in the file."""
    options = forms.arguments(_KEYS, data, surroundings)
    with located(*place, "python"):
        function, sources = _function(options.pop("python"), surroundings)

    with located(*place):
        own = function if isinstance(function, PythonModel) else PythonModel(function)
        inputs = [*own.inputs, *map(surroundings.folder.file, options.pop("inputs", []))]
        inherited = ["vectorised", "safeguards", "surrogate"]
        if options.get("surrogate", own.surrogate):
            inherited.append("max_calls")
        options = {option: getattr(own, option) for option in inherited} | options
        model = _FileModel(own.function, sources=sources, inputs=inputs, **options)
        surroundings.used.update(parameter.name for parameter in model._parameters())
    return model


_MODEL = replace(
    forms.table("PythonModel", "A limit state that is a function in a Python file.", _KEYS), read=_read_model
)
MARGIN = forms.either(forms.TEXT, _MODEL)  # a formula, or a Python model
