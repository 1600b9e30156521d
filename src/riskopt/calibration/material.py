"""How much material a design takes: what a code's rules minimise, or else `p`."""

import numpy as np

from riskopt.arrays import Array
from riskopt.assessment.assessment import Assessment
from riskopt.assessment.curves import index_curves
from riskopt.calibration.candidates import Candidate
from riskopt.codes.code import AppliedCode
from riskopt.codes.rules import Rules
from riskopt.reliability.limit_state import DESIGN, Design


class Material:
    """The measure of material under a code. Where safety falls with `p`, as with a spacing, it is `1 / p`.

    `measure` is the text of that formula.
    """

    def __init__(self, code: AppliedCode) -> None:
        population = code.population
        equation = code.code.equation
        if isinstance(equation, Rules) and equation.minimise:
            self.measure = equation.minimise
        elif population.has_curves and np.all(index_curves(population).direction < 0):
            self.measure = f"1 / {DESIGN}"
        else:
            self.measure = population.design_variables[0]
        self._amount = population.expectation(population.scope.formula(self.measure, population.design_variables))

    def of(self, assessment: Assessment) -> Array:
        """The material in each situation of an assessment."""
        return self.at(assessment.designs, assessment.solution.indices)

    def at(self, designs: Design, indices: Array) -> Array:
        """The material in each situation, for designs with these reliability indices."""
        return self._amount(designs, indices)

    def with_slopes(self, candidate: Candidate) -> tuple[Array, Array]:
        """The material in each situation under a candidate, and its derivatives by the unknowns."""
        return candidate.expect(self._amount)
