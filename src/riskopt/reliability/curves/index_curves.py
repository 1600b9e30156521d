"""Each situation's reliability indices as curves of the design.

With one design variable `p`, a situation's reliability index is a smooth function of `log p`. Targets and calibrations
ask for it at thousands of designs, so it is solved once and kept as a spline. Every later question is an interpolation,
in either direction: the reliability index of a design, or the design that has a reliability index. `curve_fitting`
makes the splines.
"""

from collections.abc import Hashable
from weakref import WeakValueDictionary

import numpy as np

from riskopt.arrays import ALL, Array, Rows, Value
from riskopt.progress import work_begins
from riskopt.reliability.curves.curve_fitting import fit_curves, unsolved_error
from riskopt.reliability.events import COMPONENT, SYSTEM, Event
from riskopt.reliability.limit_state import DESIGN, Design
from riskopt.reliability.model import Model
from riskopt.reliability.response import Designed, Reach, Reliability

ACCURACY = 1e-3  # of the reliability index on a curve

# The ranges of the reliability index that curves cover. The first nearly always serves; the others are solved when it
# does not.
SPANS = ((-0.5, 7.5), (-5.0, 16.0), (-12.0, 30.0))


class Curves:
    """The reliability index of every event against `x = direction * (log p - origin)`, along which safety rises.

    This is the `DesignResponse` of a model with the one design variable `p`. Situations with the same numbers share
    a curve.
    """

    def __init__(self, model: Model, span: tuple[float, float]) -> None:
        self.model = model
        self.span = span
        distinct, self._curve_of_row = model.distinct_rows()
        self._splines, self._origin, self._direction, self._cut_short = fit_curves(model, distinct, span)
        self._peaks: dict[Event, Array] = {
            level: self._splines.peaks(model.position(level)) for level in (COMPONENT, SYSTEM)
        }

    def at(self, p: Array, rows: Rows = ALL) -> tuple[Array, Array]:
        """The reliability indices of these designs, as (events, rows), and their derivatives by `log p`."""
        curve = self._curve_of_row[rows]
        direction = self._direction[curve]
        indices, slopes = self._splines.at(curve, direction * (np.log(p) - self._origin[curve]))
        return indices, slopes * direction

    def covers(self, p: Array) -> bool:
        """Whether each situation's design lies between the nodes of its curve, so that `at` does not extrapolate."""
        curve = self._curve_of_row
        x = self._direction[curve] * (np.log(p) - self._origin[curve])
        first, nodes = self._splines.first, self._splines.x
        return bool(np.all((nodes[first[curve]] <= x) & (x <= nodes[first[curve + 1] - 1])))

    def reliability(self, design: Design, rows: Rows = ALL) -> Reliability:
        """The reliability indices of these designs, and their derivatives by `p`."""
        indices, by_log = self.at(design[DESIGN], rows)
        return Reliability(indices, {DESIGN: by_log / design[DESIGN]})

    def design(self, level: Event, beta: Value, rows: Rows = ALL) -> Array:
        """The `p` that gives this reliability index, or the nearest one on the curve."""
        return self.designed(level, beta, rows).design[DESIGN]

    def designed(self, level: Event, beta: Value, rows: Rows = ALL) -> Designed:
        """Like `design`, together with the reliability indices of all events at that design."""
        curve = self._curve_of_row[rows]
        x, indices = self._splines.inverse(self.model.position(level), curve, self._peaks[level][curve], beta)
        p = np.exp(self._origin[curve] + self._direction[curve] * x)
        return Designed({DESIGN: p}, indices)

    def reach(self, level: Event) -> Reach:
        """The lowest and the highest reliability index on each situation's curve."""
        at_nodes = self._splines.y[self.model.position(level)]
        lowest = at_nodes[self._splines.first[:-1]]
        highest = at_nodes[self._peaks[level]]
        return Reach(lowest[self._curve_of_row].astype(float), highest[self._curve_of_row].astype(float))

    def check_top(self, row: int) -> None:
        """Refuse to take a curve's top for the most that can be had if it is only where the solver gave up."""
        if self._cut_short[self._curve_of_row[row]]:
            raise unsolved_error(int(row))

    @property
    def direction(self) -> Array:
        """For each situation, +1 if safety rises with `p` and -1 if it falls."""
        return self._direction[self._curve_of_row]


_curves_in_use: WeakValueDictionary[Hashable, Curves] = WeakValueDictionary()


def curves_of(model: Model, span: tuple[float, float]) -> Curves:
    """The curves of a model. Those of an equal model are used again, if someone still holds them."""
    work_begins()
    key = (model.fingerprint, span)
    curves = _curves_in_use.get(key)
    if curves is None:
        curves = _curves_in_use.setdefault(key, Curves(model, span))
    return curves
