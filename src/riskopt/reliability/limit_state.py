"""A limit state over all design situations, seen from standard normal space."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from riskopt.arrays import ALL, Array, Rows, Value, take_all
from riskopt.formula.calculus import derivative, smooth_pieces
from riskopt.formula.nodes import Node
from riskopt.formula.program import Program, hoist
from riskopt.probability.marginal import Marginal

DESIGN = "p"  # the name of the design variable in every formula
_MOST_PIECES = 32

Design: TypeAlias = Mapping[str, Value]  # by the name of the design variable


@dataclass(frozen=True)
class Surface:
    """The function g(u) of some rows, each with its design. Points have the shape (variables, rows)."""

    program: Program
    variables: Mapping[str, Marginal]
    fixed: Mapping[str, Value]

    def transform(self, u: Sequence[Value] | Array) -> list[tuple[Value, Value]]:
        """`x` and `dx/du` of each variable."""
        return [marginal.transform(ui) for marginal, ui in zip(self.variables.values(), u, strict=True)]

    def combine(self, transformed: Sequence[tuple[Value, Value]], size: int) -> tuple[Array, Array]:
        """g and its gradient with respect to u, from the transformed variables."""
        values = dict(self.fixed)
        values.update(zip(self.variables, (x for x, _ in transformed), strict=True))
        g, *partials = self.program(values)
        gradient = np.empty((len(partials), size))
        for component, partial, (_, slope) in zip(gradient, partials, transformed, strict=True):
            np.multiply(partial, slope, out=component)
            if np.isnan(component).any():  # a constant has no effect, even where the formula's slope is infinite
                component[np.broadcast_to(slope == 0, size)] = 0
        return (g if np.ndim(g) else np.full(size, g)), gradient

    def evaluate(self, u: Array) -> tuple[Array, Array]:
        """g and its gradient with respect to u."""
        return self.combine(self.transform(u), u.shape[1])

    def take(self, rows: Rows) -> "Surface":
        """The same for some of the rows, which may repeat."""
        variables = {name: marginal.take(rows) for name, marginal in self.variables.items()}
        return Surface(self.program, variables, take_all(self.fixed, rows))


class LimitState:
    """A formula of random variables, the design `p` and the situations' `data`. Failure is `g <= 0`."""

    def __init__(self, formula: Node, variables: Mapping[str, Marginal], data: Mapping[str, Value]) -> None:
        self.formula = formula
        self.variables = {name: marginal for name, marginal in variables.items() if name in formula.names}
        self.data = {name: value for name, value in data.items() if name in formula.names}
        outputs, parts = hoist([formula, *(derivative(formula, name) for name in self.variables)], set(self.variables))
        self._program, self._parts, self._prepare = Program(outputs), list(parts), Program(list(parts.values()))

    def surface(self, rows: Rows, design: Design) -> Surface:
        """The limit state of some rows, with one design for each of them."""
        fixed = self._prepare({**take_all(self.data, rows), **design})
        variables = {name: marginal.take(rows) for name, marginal in self.variables.items()}
        return Surface(self._program, variables, dict(zip(self._parts, fixed, strict=True)))

    @cached_property
    def pieces(self) -> list["LimitState"]:
        """The smooth limit states that this one switches between; none if it is smooth itself."""
        formulas = smooth_pieces(self.formula, set(self.variables), _MOST_PIECES)
        return [LimitState(formula, self.variables, self.data) for formula in formulas]

    def physical(self, u: Mapping[str, Array], rows: Rows = ALL) -> dict[str, Array]:
        """The variables' own values at a point of standard normal space."""
        with np.errstate(all="ignore"):
            return {name: marginal.take(rows).transform(u[name])[0] for name, marginal in self.variables.items()}
