"""The job that follows every edit: is the scenario right, and what do its variables and its spreadsheets look like?"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from riskopt.app.editing.places import Tables, table_at
from riskopt.app.job_process import Fault
from riskopt.app.jobs.source import DraftSource
from riskopt.assessment.distribution_doubts import covs_in_per_cent
from riskopt.assessment.periods import is_per_event
from riskopt.errors import RiskoptError
from riskopt.report.densities import Density, density_of
from riskopt.report.words import SHARE, index_period, number, plural
from riskopt.scenario.folder import ScenarioFolder
from riskopt.scenario.prose import without_prose
from riskopt.scenario.spec import FORMAT, read_spec
from riskopt.scenario.surroundings import Surroundings
from riskopt.scenario.toml import parse_toml
from riskopt.structures.situations import label
from riskopt.structures.states import Table
from riskopt.structures.structure_class import StructureClass

MAX_SHOWN_ROWS = 12  # of a state's spreadsheet


@dataclass(frozen=True)
class SheetRows:
    """The first `rows` of the `count` that a state has read from a spreadsheet, under their `header`."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    count: int


@dataclass(frozen=True)
class Findings:
    """What the engine says of a `source` without solving anything. It stops at the first `fault`."""

    source: DraftSource
    fault: Fault | None = None
    warnings: Sequence[str] = ()
    summary: str = ""
    densities: Mapping[str, Density] = field(default_factory=dict)
    sheets: Mapping[str, SheetRows] = field(default_factory=dict)


def check(source: DraftSource) -> Findings:
    """Check a scenario."""
    try:
        scenario = source.load()
    except RiskoptError as error:
        return Findings(source, Fault.of(error), densities=_densities_one_by_one(source))
    structures = scenario.structures
    if structures is None:
        return Findings(
            source, None, scenario.warnings, "There is no limit state so far.", _densities_one_by_one(source)
        )
    sheets = {name: _first_rows(state) for name, state in structures.states.items() if isinstance(state, Table)}
    warnings = (*scenario.warnings, *covs_in_per_cent(structures.population))
    return Findings(source, None, warnings, _summary(structures), _densities(structures), sheets)


def _summary(structures: StructureClass) -> str:
    """The size of the class, and the period, which a user who gives a target must keep in mind."""
    population = structures.population
    count = len(population.situations)
    period = index_period(population.reference_period, per_event=is_per_event(population))
    return f"{count:,} design {plural('situation', count)}. Every reliability index and target is {period}."


def _densities(structures: StructureClass) -> dict[str, Density]:
    population = structures.population
    densities = {name: density_of(name, population) for name in population.distributions}
    return {name: density for name, density in densities.items() if density}


def _densities_one_by_one(source: DraftSource) -> dict[str, Density]:
    """The densities of an unfinished scenario, each from a class that has only that variable."""
    try:
        tables = parse_toml(source.text)
    except RiskoptError:
        return {}
    densities: dict[str, Density] = {}
    for name in table_at(tables, ("variables",)):
        for kept in (("constants", "states"), ("constants",), ()):
            with suppress(RiskoptError):
                densities |= _densities(_class_of_one(source, tables, name, kept))
                break
    return densities


def _class_of_one(source: DraftSource, tables: Tables, name: str, kept: Sequence[str]) -> StructureClass:
    """A class with one of the variables, and with the `kept` tables of the scenario."""
    variable = table_at(tables, ("variables", name))
    alone = {key: tables[key] for key in kept if key in tables}
    alone |= {"format": FORMAT, "limit_states": {"margin of the picture": name}}
    # A fractile of a product needs the other variables, so the characteristic value is then not known here.
    left_out = ("fractile_of", "fractile", "fractile_period") if "fractile_of" in variable else ()
    alone["variables"] = {name: {key: value for key, value in variable.items() if key not in left_out}}
    alone["analyses"] = {key: one for key, one in table_at(tables, ("analyses",)).items() if key == variable.get("fit")}
    folder = ScenarioFolder(source.path.parent, source.within)
    spec = read_spec(alone, Surroundings.of(folder, without_prose(tables), allow_python=False))
    structures = spec.structure_class(spec.constants)
    assert structures
    return structures


def _first_rows(state: Table) -> SheetRows:
    columns = {name: map(label, column[:MAX_SHOWN_ROWS]) for name, column in state.columns.items()}
    shares = state.weights[:MAX_SHOWN_ROWS] / state.weights.sum()
    rows = zip(*columns.values(), (number(share, SHARE) for share in shares), strict=True)
    return SheetRows([*columns, "Share of the class"], list(rows), len(state))
