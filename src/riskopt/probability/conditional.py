"""A variable whose parameters are formulas of other random variables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from riskopt.arrays import Rows, Value, take_all
from riskopt.errors import InputError
from riskopt.formula.nodes import Node
from riskopt.formula.parse import Quantity
from riskopt.formula.program import evaluate
from riskopt.probability.distribution import Distribution, bind


@dataclass(frozen=True)
class Conditional:
    """`formulas` holds each of the distribution's numbers; `data` what they use, with the `parents`' medians.

    The parameters are drawn once for the whole reference period, so a maximum is taken with them fixed.
    """

    distribution: Distribution
    formulas: Mapping[Quantity, Node]
    parents: tuple[str, ...]
    data: Mapping[str, Value]
    reference_period: float

    def value(self, u: Value, variables: Mapping[str, Value]) -> Value:
        """The variable at `u`, given the others. It is NaN where they give parameters that cannot be."""
        invalid = np.zeros(np.shape(u), dtype=bool)
        while True:
            values = {**self.data, **{n: np.where(invalid, self.data[n], variables[n]) for n in self.parents}}
            numbers = {quantity: evaluate(formula, values) for quantity, formula in self.formulas.items()}
            try:
                marginal = bind(self.distribution, numbers.__getitem__, self.reference_period)[0]
            except InputError as error:
                if not np.any(error.invalid & ~invalid):
                    raise
                invalid = invalid | error.invalid
            else:
                return np.where(invalid, np.nan, marginal.transform(u)[0])

    def take(self, rows: Rows) -> "Conditional":
        """The same for some of the rows."""
        return replace(self, data=take_all(self.data, rows))
