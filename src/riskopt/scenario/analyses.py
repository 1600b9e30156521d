"""The kinds of analysis that a scenario file can name. A new one is an entry in `KINDS`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from riskopt.assessment.assess import assess, design
from riskopt.calibration.calibrate import calibrate
from riskopt.calibration.compare import compare
from riskopt.calibration.design_values import design_values
from riskopt.calibration.merging import merge_factors
from riskopt.errors import InputError, nearest, one_of
from riskopt.fitting.extremes import extremes
from riskopt.fitting.simulated_loads import imposed_load, self_weight
from riskopt.fitting.specimens.fit import fit
from riskopt.results import Result
from riskopt.scenario.analysis import COMMON_KEYS, Analysis
from riskopt.scenario.context import Context
from riskopt.scenario.fits import ExtremesFit, Fit, SelfWeightFit, SpecimensFit
from riskopt.scenario.folder import ScenarioFolder
from riskopt.scenario.forms import Key
from riskopt.scenario.kind import Kind
from riskopt.scenario.signatures import renamed
from riskopt.scenario.validation import validate
from riskopt.sensitivity.index_bounds import index_bounds
from riskopt.sensitivity.tornado import tornado
from riskopt.targets.implicit_level import implicit_level
from riskopt.targets.optimal_target import optimal_target
from riskopt.targets.partition import partition, rank_states
from riskopt.targets.proof_load import proof_load
from riskopt.targets.rollback import decide
from riskopt.targets.target_plot import target_plot
from riskopt.targets.upgrade import upgrade


class _Tornado(Kind):
    """A file names the analysis that a tornado repeats as `of`, as for the other analyses of an analysis."""

    def declared_keys(self) -> dict[str, Key]:
        return renamed(super().declared_keys(), analysis="of")


class _MergeFactors(Kind):
    """`merge_factors` passes its further options on to `calibrate`, but for those that it has no use for."""

    def declared_keys(self) -> dict[str, Key]:
        passed_on = Kind(calibrate).keys
        unused = ("merge", "rounding")
        return {word: key for word, key in passed_on.items() if word not in unused} | super().declared_keys()


class _Compare(Kind):
    """A comparison from a file calls its reference by the name that the file has for it."""

    def run(self, context: Context) -> Result:
        comparison = compare(**self.arguments(context))
        return replace(comparison, reference_name=context.analysis.options["reference"])


KINDS: dict[str, Kind] = {
    "assess": Kind(assess),
    "design": Kind(design),
    "target": Kind(optimal_target),
    "target-plot": Kind(target_plot),
    "implicit-level": Kind(implicit_level),
    "partition": Kind(partition),
    "rank-states": Kind(rank_states),
    "decide": Kind(decide),
    "upgrade": Kind(upgrade),
    "proof-load": Kind(proof_load),
    "tornado": _Tornado(tornado),
    "calibrate": Kind(calibrate),
    "compare": _Compare(compare),
    "merge-factors": _MergeFactors(merge_factors),
    "design-values": Kind(design_values),
    "index-bounds": Kind(index_bounds),
    "fit": SpecimensFit(fit),
    "extremes": ExtremesFit(extremes),
    "imposed-load": Fit(imposed_load),
    "self-weight": SelfWeightFit(self_weight),
}
FITS = {name: kind for name, kind in KINDS.items() if isinstance(kind, Fit)}  # those that a variable can take


def read_analysis(name: str, table: Any, folder: ScenarioFolder) -> Analysis:
    """Check one table under `analyses` against the keys of its kind."""
    if not isinstance(table, dict):
        raise InputError("must be a table with a 'kind'")
    kind = _kind_named_in(table)
    validate(KINDS[kind].table.written, table)

    common = {word: value for word, value in table.items() if word in COMMON_KEYS}
    common["kind"] = kind  # as the product spells it
    options = {word: value for word, value in table.items() if word not in COMMON_KEYS}
    return Analysis(name=name, options=options, folder=folder, **common)


def _kind_named_in(table: Mapping[str, Any]) -> str:
    if "kind" in table:
        return one_of(table["kind"], KINDS, "kind", "kind")
    for word in table:
        if word.lower() == "type" or nearest(word, ["kind"]):
            raise InputError("unknown key; did you mean 'kind'?", word)
    raise InputError(f"is missing; the kinds are {', '.join(KINDS)}", "kind")
