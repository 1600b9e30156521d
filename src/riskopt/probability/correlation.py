"""Correlated variables by Nataf's model: each is its own map of a normal variable, and those are correlated."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from riskopt.arrays import Array, Value, bisect
from riskopt.errors import InputError, located, require
from riskopt.probability.marginal import Marginal

_TERMS = 24


def _expansion(marginal: Marginal, size: int) -> Array:
    """The coefficients of the standardised variable in the orthonormal Hermite polynomials of degree 1 and up."""
    nodes, weights = special.roots_hermitenorm(64)
    degrees = np.arange(1, _TERMS + 1)[:, None]
    basis = special.eval_hermitenorm(degrees, nodes) / np.sqrt(special.factorial(degrees)) * weights / weights.sum()
    with np.errstate(all="ignore"):
        values = np.broadcast_to(marginal.transform(nodes[:, None])[0], (nodes.size, size))
    values = values - values[nodes.size // 2]
    coefficients = basis @ (values / np.maximum(np.abs(values).max(axis=0), np.finfo(float).tiny))
    norm = np.linalg.norm(coefficients, axis=0)
    return np.where(norm > 0, coefficients / np.where(norm > 0, norm, 1), degrees == 1)


def normal_correlation(one: Marginal, other: Marginal, correlation: Value) -> Array:
    """The correlation of the normal variables that gives the variables themselves this one.

    By Mehler's formula theirs is a power series in it. 1 and -1 stand for full dependence, which two different
    distributions reach at a smaller coefficient.

    >>> from riskopt.probability.marginal import lognormal
    >>> both = Marginal(lognormal, shape=1.0)
    >>> normal_correlation(both, both, 0.5).round(4)  # log(1 + 0.5 * (e - 1))
    array([0.6201])
    """
    size = max(np.size(value) for value in (*one.numbers, *other.numbers, correlation))
    require(np.abs(correlation) <= 1, correlation, "must lie between -1 and 1")
    series = np.vstack([np.zeros(size), _expansion(one, size) * _expansion(other, size)])
    wanted = np.broadcast_to(correlation, size)

    def resulting(normal: Array) -> Array:
        return np.polynomial.polynomial.polyval(normal, series, tensor=False)

    low, high = -np.ones(size), np.ones(size)
    least, most = resulting(low), resulting(high)
    for row in np.flatnonzero((np.abs(wanted) < 1) & ((wanted < least - 1e-9) | (wanted > most + 1e-9)))[:1]:
        cause = f"these two distributions can have a correlation from {least[row]:.3f} to {most[row]:.3f} only"
        raise InputError(f"{cause}, not {wanted[row]:g}; 1 or -1 means fully dependent", row=int(row))
    high = bisect(lambda normal: resulting(normal) > wanted, low, high, 50)[1]
    return np.where(np.isin(wanted, (-1, 0, 1)), wanted, high)


def mixing_matrix(
    names: Sequence[str], marginals: Mapping[str, Marginal], pairs: Mapping[tuple[str, str], Value]
) -> Array:
    """The symmetric root of the normal variables' correlation matrix, as (variables, variables, rows or 1).

    Unlike a Cholesky factor it exists under full dependence, and makes no sensitivity depend on the variables' order.
    """
    found = {}
    for (one, other), correlation in pairs.items():
        with located(one, other):
            found[names.index(one), names.index(other)] = normal_correlation(
                marginals[one], marginals[other], correlation
            )
    matrix = np.tile(np.eye(len(names)), (max(value.size for value in found.values()), 1, 1))
    for (i, j), value in found.items():
        matrix[:, i, j] = matrix[:, j, i] = value
    sizes, axes = np.linalg.eigh(matrix)
    for row in np.flatnonzero(sizes[:, 0] < -1e-9)[:1]:
        cause = "these correlations contradict each other: no variables can have them all (a pair left out has 0)"
        raise InputError(cause, row=int(row) if len(matrix) > 1 else None)
    return np.einsum("rik,rk,rjk->ijr", axes, np.sqrt(np.where(sizes > 1e-12, sizes, 0)), axes)
