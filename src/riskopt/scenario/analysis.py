"""One analysis of a scenario file, and the keys that every kind of analysis has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from riskopt.formula.parse import Quantity
from riskopt.scenario.folder import ScenarioFolder
from riskopt.scenario.signatures import keys_of


@dataclass(frozen=True, kw_only=True, eq=False)
class Analysis:
    """A table under `analyses`.

    Attributes
    ----------
    kind : str
        What the analysis does. It decides which further keys the table may have.
    title : str, optional
        The heading of the analysis in the report, beside its name.
    description : str, optional
        What the analysis is for, to open its section in the report. An empty line begins a paragraph.
    constants : mapping of str to float or str, optional
        Other values for some of the constants, for this analysis alone. Earlier analyses that it names keep their
        results, except in a tornado, which repeats them.
    where : str, optional
        A condition on the states. This analysis takes only the design situations that meet it.
    vary : mapping of str to sequence of float or str, optional
        A list of values for each of some constants. The analysis is run for every combination of them, and so are the
        earlier analyses that it names.
    name : str
        The table's name.
    options : mapping
        The keys that belong to the kind, as the file has them.
    folder : ScenarioFolder
        The scenario's folder, from which paths count.
    memo : dict
        What a fit has read and worked out, so that it does so once.
    """

    kind: str
    title: str | None = None
    description: str | None = None
    constants: Mapping[str, Quantity] = field(default_factory=dict)
    where: str | None = None
    vary: Mapping[str, Sequence[Quantity]] = field(default_factory=dict)

    name: str
    options: Mapping[str, Any]
    folder: ScenarioFolder
    memo: dict[str, Any] = field(default_factory=dict, repr=False)


COMMON_KEYS = keys_of(Analysis, without=["name", "options", "folder", "memo"])
