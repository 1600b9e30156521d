"""A limit state that is the user's own Python function."""

import inspect
from collections.abc import Callable, Collection, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from riskopt.arrays import Array, Value
from riskopt.errors import ComputationError, InputError, suggestion


@dataclass(frozen=True, eq=False)
class PythonModel:
    """A `function` that returns the margin g. Its parameters are named as variables, states, constants and `p`.

    It is called with one point at a time, or with arrays of points if it is `vectorised`. `safeguards=False` saves
    the calls that look for a second design point.
    """

    function: Callable[..., Any]
    _: KW_ONLY
    vectorised: bool = False
    safeguards: bool = True

    def __call__(self, *args: Any, **values: Any) -> Any:
        return self.function(*args, **values)

    def __str__(self) -> str:
        return f"the Python function {getattr(self.function, '__name__', type(self.function).__name__)}"

    def arguments(self, known: Collection[str]) -> list[str]:
        """The function's parameters that the class has a value for. Any other needs a default."""
        names = []
        for name, parameter in inspect.signature(self.function).parameters.items():
            if parameter.kind not in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
                raise InputError(f"each parameter of {self} must be a name that can be passed by keyword")
            if name in known:
                names.append(name)
            elif parameter.default is parameter.empty:
                raise InputError(f"{self} has the unknown parameter '{name}'{suggestion(name, known)}")
        return names

    def taking(self, names: Sequence[str]) -> "Caller":
        """The model as an operation of a formula."""
        return Caller(self, tuple(names))


@dataclass(frozen=True, eq=False, repr=False)
class Caller:
    """Calls a model at the points that its arguments' arrays make up."""

    model: PythonModel
    names: tuple[str, ...]

    @property
    def safeguards(self) -> bool:
        """Whether FORM looks for further design points."""
        return self.model.safeguards

    def __call__(self, *arguments: Value) -> Array:
        columns = np.broadcast_arrays(*map(np.atleast_1d, arguments))
        shape, columns = columns[0].shape, tuple(column.ravel() for column in columns)
        return np.array([self._at(point) for point in zip(*(c.tolist() for c in columns), strict=True)]).reshape(shape)

    def _at(self, point: Sequence[Any]) -> float:
        values = dict(zip(self.names, point, strict=True))
        try:
            return float(self.model.function(**values))
        except Exception as error:
            raise ComputationError(f"{self.model} raised {error!r} at {values}", "limit_states") from error
