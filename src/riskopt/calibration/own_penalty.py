"""A penalty that the user gives, as a formula or as a function."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import special

from riskopt.arrays import Array, Value
from riskopt.calibration.objectives import Evaluation, Objective, Setting, Shape, mean_penalty
from riskopt.errors import InputError, OptionError
from riskopt.formula.calculus import derivative
from riskopt.formula.nodes import name, substitute
from riskopt.formula.program import Program
from riskopt.probability.marginal import log_density

PenaltyFunction: TypeAlias = Callable[[Array, Value], Array]


def _checked(setting: Setting, shape: Shape) -> Evaluation:
    """Try a user's penalty around the target, so that a fault in it is not taken for one of the search."""
    target = setting.ideal.target + np.zeros(setting.weights.size)
    with np.errstate(all="ignore"):
        if not all(np.isfinite(shape(target + offset)[0]).all() for offset in (-0.01, 0, 0.01)):
            raise InputError("must be a finite number for indices at and around the target")
        if not any(np.any(np.abs(shape(target + offset)[1]) > 0) for offset in np.pi * np.linspace(-1, 1, 30)):
            raise InputError("is flat or has only steps, so a search cannot follow it: it must slope with the index")
    return mean_penalty(setting, shape)


def own_penalty(penalty: str | PenaltyFunction) -> Objective:
    """A user's penalty: a formula of `beta`, `target`, `pf`, `target_pf` and the states, or `f(beta, target)`."""
    if not (isinstance(penalty, str) or callable(penalty)):
        raise OptionError("must be a formula, or a function of the indices and the target", "penalty")

    def from_function(setting: Setting) -> Evaluation:
        assert callable(penalty)

        def values(beta: Array) -> Array:
            try:
                value = np.asarray(penalty(beta, setting.ideal.target), dtype=float)
            except (TypeError, ValueError) as error:
                raise InputError(f"the function must take an array of indices and the target: {error}") from error
            if value.shape != beta.shape:
                raise InputError("the function must return one penalty for each index")
            return value

        def shape(beta: Array) -> tuple[Array, Array]:
            below, value, above = (values(beta + step) for step in (-1e-6, 0, 1e-6))
            return value, (above - below) / 2e-6

        return _checked(setting, shape)

    def from_formula(setting: Setting) -> Evaluation:
        assert isinstance(penalty, str)
        scope, target = setting.ideal.population.scope, setting.ideal.target
        own = ("beta", "pf", "target", "target_pf")
        for clash in (key for key in own if key in scope.namespace.keys):
            raise InputError(f"'{clash}' has a meaning of its own in a penalty, but is defined in the file too")
        formula = substitute(scope.formula(penalty, own), {key: name(f"#{key}") for key in own})
        if formula.names.isdisjoint({"#beta", "#pf"}):
            raise InputError("a penalty must depend on 'beta' or 'pf'")
        program = Program([formula, derivative(formula, "#beta"), derivative(formula, "#pf")])
        values = scope.values | {"#target": target, "#target_pf": special.ndtr(-target)}

        def shape(beta: Array) -> tuple[Array, Array]:
            value, by_index, by_chance = program(values | {"#beta": beta, "#pf": special.ndtr(-beta)})
            return value, by_index - by_chance * np.exp(log_density(beta))

        return _checked(setting, shape)

    return Objective(from_function if callable(penalty) else from_formula)
