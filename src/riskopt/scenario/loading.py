"""Reading a scenario file, and checking all that can be checked without solving anything."""

import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from riskopt import limits
from riskopt.codes.code import AppliedCode
from riskopt.codes.factors import FactorVector
from riskopt.errors import RiskoptError, RiskoptWarning, located
from riskopt.formula.parse import Quantity
from riskopt.progress import rehearsal
from riskopt.scenario.decimal_commas import decimal_comma_warnings
from riskopt.scenario.folder import ScenarioFolder
from riskopt.scenario.prose import without_prose
from riskopt.scenario.runner import Runner
from riskopt.scenario.spec import ScenarioSpec, read_spec
from riskopt.scenario.surroundings import Surroundings
from riskopt.scenario.toml import parse_toml
from riskopt.structures.structure_class import StructureClass, check_constants
from riskopt.tables.encoding import decode, read_bytes


@dataclass(frozen=True)
class Scenario:
    """A file that has been read and checked. `overrides` are the constants that the user has set for this run."""

    path: Path
    text: str
    spec: ScenarioSpec
    overrides: Mapping[str, Quantity]
    structures: StructureClass | None
    warnings: tuple[str, ...]

    @property
    def title(self) -> str:
        """The file's title, or else its name."""
        return self.spec.title or self.path.stem

    def runner(self) -> Runner:
        """Something to run the analyses with."""
        return Runner(self.spec, self.structures, {**self.spec.constants, **self.overrides})


def load(
    path: str | os.PathLike[str], constants: Mapping[str, Quantity] | None = None, *, allow_python: bool = False
) -> Scenario:
    """Read a file, build its class with any `constants` replaced, and rehearse its analyses."""
    path = Path(path)
    with in_file(path):
        text, encoding_notes = decode(read_bytes(path, limits.FILE_BYTES))
    scenario = load_text(text, path, constants, allow_python=allow_python)
    return replace(scenario, warnings=(*encoding_notes, *scenario.warnings))


def load_text(
    text: str,
    path: Path,
    constants: Mapping[str, Quantity] | None = None,
    *,
    allow_python: bool = False,
    within: Path | None = None,
) -> Scenario:
    """Like `load`, for a text that need not have been saved at `path` yet. It may name only files `within` a folder."""
    overrides = dict(constants or {})
    with in_file(path):
        tables = parse_toml(text)
        bare = without_prose(tables)
        surroundings = Surroundings.of(ScenarioFolder(path.parent, within), bare, allow_python=allow_python)
        spec = read_spec(tables, surroundings)
        with located("constants"):
            check_constants(overrides, spec.constants)

        with surroundings.suggesting_spare_columns():
            structures = spec.structure_class({**spec.constants, **overrides})
            if structures:
                _check_definitions(spec, structures)

        commas = decimal_comma_warnings(text, {**bare, "constants": {**spec.constants, **overrides}})
        scenario = Scenario(path, text, spec, overrides, structures, (*commas, *surroundings.warnings))
        for name in spec.analyses:
            with rehearsal():
                scenario.runner().result(name)
    return scenario


@contextmanager
def in_file(path: Path) -> Iterator[None]:
    """Name the file in any error. Warnings are held back, since the results carry them."""
    try:
        with warnings.catch_warnings(action="ignore", category=RiskoptWarning):
            yield
    except RiskoptError as error:
        error.file = error.file or str(path)
        raise


def _check_definitions(spec: ScenarioSpec, structures: StructureClass) -> None:
    """Check the formulas, the factors and the codes, even if no analysis uses them."""
    population = structures.population
    every_name = [*population.names, *spec.factors]
    for name, formula in spec.formulas.items():
        with located("formulas", name):
            population.scope.formula(formula, every_name, allow_words=True)

    # These are built only for the checks that building them makes.
    FactorVector(spec.factor_table(), population)
    for name in spec.codes:
        AppliedCode(spec.code(name), structures)
    with population.situations.naming_rows():
        population.check_defined()
