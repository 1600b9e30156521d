"""The random variables as the table that papers print, with the numbers filled in.

A variable's parameters may be formulas of the states, so that its numbers differ between design situations. If they
follow from one state, such as the material, the variable gets a row for each branch of it. Otherwise it gets ranges.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskopt.arrays import Array, Value, blocks
from riskopt.errors import InputError, choose
from riskopt.formula.parse import Quantity
from riskopt.formula.program import evaluate
from riskopt.probability.catalogue import MODELS
from riskopt.probability.distribution import Distribution, bind
from riskopt.probability.marginal import Marginal
from riskopt.probability.prose import VARIABLE_PROSE
from riskopt.reliability.hashing import row_codes
from riskopt.report.content import Cell, Formula, Phrase, Table
from riskopt.report.outline import family_in_words
from riskopt.report.symbols import Notation, UsersText
from riskopt.report.words import ROUND_OFF, listed, number, range_of
from riskopt.scenario.study import Study
from riskopt.structures.groups import factorize
from riskopt.structures.population import Population
from riskopt.structures.situations import UNDEFINED, Situations

MAX_CASES = 12  # rows for one variable; with more it gets ranges
ROWS_AT_ONCE = 20_000  # whose moments are integrated together, which bounds the memory
AS_GIVEN = "input"

MEAN = "Mean"
COV = "CoV"
STD = "Standard deviation"
CHARACTERISTIC = "Characteristic value"
_NUMBERS = (MEAN, COV, STD, CHARACTERISTIC)


def variables_table(study: Study, notation: Notation) -> Table:
    """A row for each random variable of the study's class, or for each of its cases."""
    assert study.structures
    population = study.structures.population
    written = study.scenario.spec.tables.get("variables", {}) if study.scenario else {}
    publications: list[str] = []

    records = []
    fractiles: list[str] = []
    for name, distribution in population.distributions.items():
        variable = VariableAsGiven(name, distribution, population)
        sources = [_origin(written.get(name, {}), publications), " ".join((distribution.source or "").split())]
        records += _records(variable, notation, UsersText("; ".join(filter(None, sources)) or AS_GIVEN))
        if distribution.fractile is not None:
            fractiles += ["; " if fractiles else "Characteristic values that are fractiles: ", variable.fractile()]
    if all(record.get("Source", AS_GIVEN) == AS_GIVEN for record in records):
        records = [record | {"Source": None} for record in records]  # which leaves the column out

    caption = (
        "The stochastic model: the distribution, the mean, the coefficient of variation (CoV) and the characteristic "
        "value of each random variable."
    )
    note = [*fractiles, ". "] if fractiles else []
    if any(type(record.get(key)) is str for record in records for key in _NUMBERS):
        note.append("A range runs over the design situations. ")
    note += _time_note(population)
    note += [UsersText(f"[{position}] {publication}. ") for position, publication in enumerate(publications, 1)]
    return Table.of("variables", caption, records, brief=False, note=Phrase(*note))


def _time_note(population: Population) -> list[str]:
    """How the variables behave over time, if any has a period."""
    has_period = [one.period is not None or one.renewals is not None for one in population.distributions.values()]
    if not any(has_period):
        return []
    text = (
        "A variable that is listed as a maximum over some years is converted to the maximum over the reference period, "
        "with successive periods taken as independent"
    )
    if not all(has_period):
        ageing = ", unless they depend on the age" if population.description.time else ""
        text += f"; the others are constant in time{ageing}"
    return [f"{text}. "]


def _records(variable: "VariableAsGiven", notation: Notation, source: str) -> list[dict[str, Cell]]:
    """A variable's row. If it has several cases, their numbers follow in rows of their own."""
    meaning = notation.meaning(variable.name)
    description = f"{meaning.description} [{meaning.unit}]".lstrip() if meaning.unit else meaning.description
    record: dict[str, Cell] = {
        "Variable": variable.name,
        "Description": UsersText(description) or None,
        "Distribution": variable.in_words(),
        **dict.fromkeys(_NUMBERS),
        "Source": source,
    }
    if variable.depends_on_design:
        return [record | variable.as_written()]
    quantities = variable.quantities()
    records = [record]
    for case, rows in _cases(variable.population.situations, quantities):
        numbers = {key: range_of(values[rows]) for key, values in quantities.items()}
        if case is None:
            record |= numbers
        else:
            records.append({"Description": case, **numbers})
    return records


def _origin(written: Mapping[str, Any], publications: list[str]) -> str:
    """The fit or the catalogue's model that a file's variable takes, if any. A publication is cited from the list."""
    if "fit" in written:
        return UsersText(f"fitted in the analysis '{written['fit']}'")
    if "model" not in written:
        return ""
    publication = choose(written["model"], MODELS, "model").source
    if publication not in publications:
        publications.append(publication)
    citation = f"[{publications.index(publication) + 1}]"
    changed = [key for key in written if key not in ("model", *VARIABLE_PROSE)]
    return UsersText(f"{citation}, with own {listed(changed)}" if changed else citation)


@dataclass(frozen=True)
class VariableAsGiven:
    """A distribution over its own period, at the present age, and with any random parameters at their medians."""

    name: str
    distribution: Distribution
    population: Population

    def _value_of(self, quantity: Quantity) -> Value:
        scope = self.population.scope
        variables = self.population.variables
        formula = scope.formula(quantity, variables)
        values = scope.values | {name: variables[name].quantile(0.5) for name in formula.names & variables.keys()}
        if scope.age:
            values[scope.age.name] = scope.age.present
        return evaluate(formula, values)

    def _column(self, values: Value) -> Array:
        return np.broadcast_to(values, len(self.population.situations))

    def _range(self, quantity: Quantity, scale: float = 1) -> str:
        return number(range_of(scale * self._column(self._value_of(quantity))))

    @property
    def depends_on_design(self) -> bool:
        return not self.population.scope.design_dependent.keys().isdisjoint([self.name, f"{self.name}_k"])

    def as_written(self) -> dict[str, Cell]:
        """The table's entries as the user gave them, for a variable that has no numbers without a design."""
        given = self.distribution
        mean = f"({given.nominal}) * ({given.bias})" if given.mean is None and given.bias is not None else given.mean
        entries = {MEAN: mean, COV: given.cov, STD: given.std, CHARACTERISTIC: given.characteristic or given.nominal}
        return {heading: Formula(entry) if isinstance(entry, str) else entry for heading, entry in entries.items()}

    def quantities(self) -> dict[str, Array]:
        """The table's numbers in every situation, by their headings."""
        mean, std = map(self._column, self._moments())
        quantities = {MEAN: mean}
        if np.any(np.abs(mean) <= ROUND_OFF * std):
            quantities = {MEAN: np.where(np.abs(mean) <= ROUND_OFF * std, 0, mean), STD: std}
        else:
            quantities[COV] = std / np.abs(mean)
        if f"{self.name}_k" in self.population.names:
            try:
                quantities[CHARACTERISTIC] = self._column(self._value_of(f"{self.name}_k")).astype(float)
            except (InputError, ValueError):
                return quantities  # a formula of the user's with this name, which holds a factor or is a word
        return quantities

    def _moments(self) -> tuple[Value, Value]:
        given = self.distribution
        is_as_stated = given.at_least is None and given.at_most is None and given.absent is None
        if is_as_stated and given.mean is not None:
            mean = self._value_of(given.mean)
            if given.cov is not None:
                return mean, self._value_of(given.cov) * np.abs(mean)
            if given.std is not None:
                return mean, self._value_of(given.std)
        return _integrated_moments(self.marginal(), len(self.population.situations))

    def marginal(self) -> Marginal:
        """The distribution in every situation."""
        return bind(self.distribution, self._value_of, None)[0]

    def in_words(self) -> str:
        """The family, and what the numbers refer to."""
        given = self.distribution
        parts = [family_in_words(given)]
        if given.period is not None or given.renewals is not None:
            parts.append(f"{self._range(given.period or 1)}-year maximum")
        if given.at_least is not None or given.at_most is not None:
            parts.append("truncated")
        if given.absent is not None:
            parts.append(f"0 with a probability of {self._range(given.absent)}")
        family = UsersText(", ".join(parts))
        if conditional := self.population.model.full.timeline.whole_period.conditionals.get(self.name):
            return Phrase(family, f", given the median of {listed(conditional.parents)}")
        return family

    def fractile(self) -> str:
        """`Q_k, 98 % of the 1-year maximum of XQ * Q`."""
        given = self.distribution
        assert given.fractile is not None
        parts = [f"{self.name}_k, {self._range(given.fractile, scale=100)} %"]
        if given.fractile_period is not None:
            parts.append(f" of the {self._range(given.fractile_period)}-year maximum")
        if given.fractile_of is not None:
            parts += [" of ", Formula(given.fractile_of)]
        return Phrase(*parts)


def _integrated_moments(marginal: Marginal, count: int) -> tuple[Array, Array]:
    """The mean and the standard deviation in every situation. Equal situations are integrated once."""
    _, distinct, which = np.unique(row_codes(marginal.numbers, count), return_index=True, return_inverse=True)
    moments = np.empty((2, distinct.size))
    for block in blocks(distinct.size, ROWS_AT_ONCE):
        moments[0, block], moments[1, block] = marginal.take(distinct[block]).moments()
    return moments[0, which], moments[1, which]


def _cases(situations: Situations, quantities: Mapping[str, Array]) -> list[tuple[str | None, Array]]:
    """The label and the rows of each case: the branches of the state that settles most of the quantities that vary."""
    everything = np.arange(len(situations))
    varying = [values for values in quantities.values() if not _is_constant(values)]
    best: list[tuple[str | None, Array]] = [(None, everything)]
    best_score = (0, 0)
    for branches in _branchings(situations) if varying else ():
        settled = sum(all(_is_constant(values[rows]) for _, rows in branches) for values in varying)
        score = (settled, -len(branches))
        if score > best_score:
            best, best_score = [*branches], score
    return best


def _is_constant(values: Array) -> bool:
    return bool(np.allclose(values, values[0], rtol=ROUND_OFF, atol=0, equal_nan=True))


def _branchings(situations: Situations) -> Iterator[Sequence[tuple[str, Array]]]:
    """For each state with few values, the label and the rows of each value."""
    for state in dict.fromkeys(situations.states):
        column = situations.columns[state]
        if state not in situations.words and np.unique(column).size > MAX_CASES:
            continue
        branch_of_row, labels = factorize(column)
        if not 1 < len(labels) <= MAX_CASES:
            continue
        if state not in situations.words:
            labels = [label if label == UNDEFINED else f"{state} = {number(float(label))}" for label in labels]
        yield [
            ("otherwise" if label == UNDEFINED else label, np.flatnonzero(branch_of_row == branch))
            for branch, label in enumerate(labels)
        ]
