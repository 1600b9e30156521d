"""What the report shows of each kind of result. A new kind is one function and one entry in `DESCRIBERS`."""

from collections.abc import Callable, Mapping
from typing import Any

from riskopt.calibration.calibration_result import Calibration
from riskopt.calibration.compare import Comparison
from riskopt.calibration.intervals import IndexBounds
from riskopt.calibration.merging import Merges
from riskopt.calibration.tornado import Tornado
from riskopt.calibration.value_method import DesignValueFactors
from riskopt.decision.assessment import Assessment
from riskopt.decision.implicit import ImplicitLevel
from riskopt.decision.partition import Partition, Ranking
from riskopt.decision.results import Result
from riskopt.decision.rollback import Rollback
from riskopt.decision.target_plot import TargetPlot
from riskopt.decision.target_result import Target, TargetTable
from riskopt.decision.vary import Runs
from riskopt.report.content import Content
from riskopt.report.sections import assessments, calibrations, charts, choices, extremes, formats, sweeps, targets
from riskopt.scenario.extremes_result import Extremes
from riskopt.scenario.load_models import SimulatedLoad

DESCRIBERS: Mapping[type[Result], Callable[[Any], Content]] = {
    Assessment: assessments.assessment,
    IndexBounds: assessments.index_bounds,
    Target: targets.target,
    TargetTable: targets.target_table,
    TargetPlot: charts.target_plot,
    ImplicitLevel: charts.implicit_level,
    Partition: choices.partition,
    Ranking: choices.ranking,
    Rollback: choices.rollback,
    Calibration: calibrations.calibration,
    Comparison: formats.comparison,
    Merges: formats.merges,
    DesignValueFactors: calibrations.design_values,
    Runs: sweeps.runs,
    Tornado: sweeps.tornado,
    Extremes: extremes.extremes,
    SimulatedLoad: extremes.simulated_load,
}


def describe(result: Result) -> Content:
    """The answer, the tables and the plots of a result."""
    return DESCRIBERS[type(result)](result)
