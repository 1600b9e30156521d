"""A limit state over all design situations."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import TypeAlias

import numpy as np

from riskopt.arrays import Array, Value, take_all
from riskopt.formula.calculus import derivative, smooth_pieces
from riskopt.formula.nodes import Node, walk
from riskopt.formula.program import Program, hoist
from riskopt.reliability.differences import DifferencedSurface
from riskopt.reliability.space import Space
from riskopt.reliability.surface import Surface

DESIGN = "p"  # the name of the design variable in every formula
_MOST_PIECES = 32

Design: TypeAlias = Mapping[str, Value]  # by the name of the design variable


class LimitState:
    """A formula of random variables, the design `p` and the situations' `data`. Failure is `g <= 0`.

    `whole` holds all the class's variables, and `space` those that matter here. A formula that calls one of the user's
    `models` has no derivatives of its own.
    """

    def __init__(self, formula: Node, whole: Space, data: Mapping[str, Value]) -> None:
        self.formula, self.whole, self.space = formula, whole, whole.for_names(formula.names)
        self.variables = self.space.marginals
        self.data = {name: value for name, value in data.items() if name in formula.names}
        self.models = [node.value for node in walk([formula]) if node.op == "model"]
        self.guarded = all(model.safeguards for model in self.models)
        self.calls = Counter[str]()
        slopes = [] if self.models else [derivative(formula, name) for name in self.variables]
        outputs, parts = hoist([formula, *slopes], set(self.variables))
        self._programs = Program(outputs[:1]), Program(outputs)
        self._parts, self._prepare = list(parts), Program(list(parts.values()))

    def surface(self, rows: Array, design: Design, *, measure: bool = True) -> Surface:
        """The limit state of some rows, with one design for each. Gradients need a model's noise to be measured."""
        fixed = dict(zip(self._parts, self._prepare({**take_all(self.data, rows), **design}), strict=True))
        if not self.models:
            return Surface(*self._programs, self.space.take(rows), fixed)
        surface = DifferencedSurface(
            *self._programs, self.space.take(rows), fixed, calls=self.calls, guarded=self.guarded
        )
        with np.errstate(all="ignore"):
            return surface.measured(rows.size) if measure and self.variables else surface

    def changed(self, formula: Node) -> "LimitState":
        """Another formula of the same variables and data."""
        other = LimitState(formula, self.whole, self.data)
        other.calls = self.calls
        return other

    @cached_property
    def pieces(self) -> list["LimitState"]:
        """The smooth limit states that this one switches between; none if it is smooth itself."""
        if self.models:  # a piece would hand the model arguments that the formula rules out
            return []
        return [self.changed(formula) for formula in smooth_pieces(self.formula, set(self.variables), _MOST_PIECES)]
