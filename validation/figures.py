"""What a table of the validation page is made of. The tests hold the same figures that the page shows."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import riskopt as ro

ROOT = Path(__file__).parents[1]


@cache
def study(name: str) -> ro.Study:
    """A shipped scenario's results. It is run once, however many tables and tests ask for it."""
    with warnings.catch_warnings(action="ignore", category=ro.RiskoptWarning):
        return ro.run(ROOT / "scenarios" / f"{name}.toml")


@dataclass(frozen=True)
class Figure:
    """One number of ours, with the `published` one, the one `recomputed` by a separate program, or both.

    Ours must be within `tolerance` of the recomputed value, or else of the published one. A published figure that
    nobody has recomputed and that we miss needs `differs`: the reason, or the words that none is known.
    """

    name: str
    ours: float
    published: float | None = None
    recomputed: float | None = None
    tolerance: float = 0.01
    form: str = ".3f"  # how ours is printed
    differs: str = ""

    @property
    def agrees(self) -> bool:
        """Whether ours is within the tolerance of the figure that counts."""
        expected = self.published if self.recomputed is None else self.recomputed
        assert expected is not None, f"{self.name} has nothing to be compared with"
        return abs(self.ours - expected) <= self.tolerance


@dataclass(frozen=True)
class Table:
    """Figures under a `title`. The `note` names the source and the scenario, and explains the differences."""

    title: str
    note: str
    figures: Sequence[Figure]
