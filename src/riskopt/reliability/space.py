"""The random variables together: the map from independent standard normal `u` to their values."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from riskopt.arrays import Array, Rows, Value
from riskopt.probability.conditional import Conditional
from riskopt.probability.marginal import Marginal

_STEP = 1e-5  # in u


@dataclass(frozen=True)
class Space:
    """One coordinate for each of the `marginals`. `mixing` turns those of the `correlated` into correlated ones.

    `conditionals` are the variables with random parameters, each after those that it depends on. Their entry in
    `marginals` is for the parameters' medians.
    """

    marginals: Mapping[str, Marginal]
    correlated: tuple[str, ...] = ()
    mixing: Array | None = None
    conditionals: Mapping[str, Conditional] = field(default_factory=dict)

    @property
    def independent(self) -> bool:
        """Whether each variable depends on its own coordinate alone."""
        return not self.correlated and not self.conditionals

    def for_names(self, names: Collection[str]) -> "Space":
        """The coordinates that these variables depend on."""
        needed = set(names)
        for name, conditional in reversed(list(self.conditionals.items())):
            needed |= set(conditional.parents) if name in needed else set()
        linked = not needed.isdisjoint(self.correlated)
        needed |= set(self.correlated) if linked else set()
        return Space(
            {name: marginal for name, marginal in self.marginals.items() if name in needed},
            self.correlated if linked else (),
            self.mixing if linked else None,
            {name: conditional for name, conditional in self.conditionals.items() if name in needed},
        )

    def with_marginals(self, marginals: Mapping[str, Marginal]) -> "Space":
        """The same with some marginals replaced or added."""
        return replace(self, marginals={**self.marginals, **marginals})

    def take(self, rows: Rows) -> "Space":
        """The same for some of the rows."""
        mixing = self.mixing
        if mixing is not None and mixing.shape[2] > 1:
            mixing = mixing[:, :, rows].reshape(len(mixing), len(mixing), -1)
        return Space(
            {name: marginal.take(rows) for name, marginal in self.marginals.items()},
            self.correlated,
            mixing,
            {name: conditional.take(rows) for name, conditional in self.conditionals.items()},
        )

    def _mixed(self, vectors: Sequence[Value] | Array) -> dict[str, Value]:
        named = dict(zip(self.marginals, vectors, strict=True))
        if self.mixing is None:
            return named
        rows = zip(self.correlated, self.mixing, strict=True)
        return named | {
            name: sum(w * named[n] for w, n in zip(row, self.correlated, strict=True)) for name, row in rows
        }

    def _dependent(self, z: Mapping[str, Value], x: dict[str, Value]) -> dict[str, Value]:
        for name, conditional in self.conditionals.items():
            x[name] = conditional.value(z[name], x)
        return x

    def point(self, u: Sequence[Value] | Array) -> dict[str, Value]:
        """The variables' values."""
        z = self._mixed(u)
        return self._dependent(z, {name: marginal.value(z[name]) for name, marginal in self.marginals.items()})

    def gradient(self, u: Array, x: Mapping[str, Value], partials: Mapping[str, Value]) -> Array:
        """The gradient with respect to u of a function with these derivatives with respect to the variables `x`."""
        z, slopes = self._mixed(u), []
        parents = {parent for conditional in self.conditionals.values() for parent in conditional.parents}
        for name, marginal in self.marginals.items():
            own = marginal.transform(z[name])[1]
            slope = 0.0 if name in self.conditionals else np.where(own == 0, 0.0, partials[name] * own)
            if name in parents or name in self.conditionals:
                above, below = (
                    self._dependent({**z, name: moved}, {**x, name: marginal.value(moved)})
                    for moved in (z[name] + _STEP, z[name] - _STEP)
                )
                slope = slope + sum(partials[n] * (above[n] - below[n]) for n in self.conditionals) / (2 * _STEP)
            slopes.append(slope)
        # The mixing matrix is symmetric, so it carries gradients back as it carries points forth.
        return np.array([np.broadcast_to(slope, u.shape[1]) for slope in self._mixed(slopes).values()])

    @property
    def numbers(self) -> list[Value]:
        """All numbers that the map depends on."""
        numbers = [value for marginal in self.marginals.values() for value in marginal.numbers]
        numbers += [value for conditional in self.conditionals.values() for value in conditional.data.values()]
        if self.mixing is not None:
            numbers += [entry if entry.size > 1 else entry[0] for row in self.mixing for entry in row]
        return numbers
