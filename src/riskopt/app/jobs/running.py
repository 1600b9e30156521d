"""The jobs of a run. Drawing takes longer than most analyses, so the numbers come first and the figures after them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from riskopt.app.html import filled_template
from riskopt.app.job_process import Fault
from riskopt.app.jobs.source import DraftSource, Stamps, stamps_of
from riskopt.calibration.calibration_result import Calibration
from riskopt.codes.factors import flat
from riskopt.errors import RiskoptError
from riskopt.progress import tracked
from riskopt.report import style
from riskopt.report.content import Plot
from riskopt.report.document import Document, document
from riskopt.report.html import report_page, svg_address
from riskopt.report.outputs import REPORT, RESULTS, WORKBOOK, results_json
from riskopt.report.sections.sweeps import answer_cells
from riskopt.report.workbook import workbook
from riskopt.scenario.run import run_scenario
from riskopt.scenario.study import Study

_undrawn: list[tuple[Document, Sequence[str]]] = []  # the run that waits for its figures, and what it was asked for


@dataclass(frozen=True)
class Proposal:
    """The factors that a calibration has found for a `code`, by labels such as `gamma_Q.wind`."""

    code: str
    factors: Mapping[str, float]
    target: float | None


@dataclass(frozen=True)
class Outcome:
    """What a run has given.

    Attributes
    ----------
    html : str
        The report's sections, with room for their figures.
    answers : mapping
        The numbers that answer each analysis, by their headings.
    warnings : sequence of str
        Those of all analyses.
    proposals : mapping of str to Proposal
        The factors of each calibration.
    """

    html: str
    answers: Mapping[str, Mapping[str, float]]
    warnings: Sequence[str]
    proposals: Mapping[str, Proposal]


@dataclass(frozen=True)
class Drawn:
    """The `html` of a run with its figures, and the `files` to download, by the names that `riskopt run` gives them."""

    html: str
    files: Mapping[str, bytes]


def get_ready() -> None:
    """Do nothing. The process imports the engine to find this function, and so the first run need not wait for that."""


def run(source: DraftSource, only: Sequence[str]) -> tuple[Stamps, Outcome | Fault]:
    """Run all analyses, or `only` some and those that they need. The stamps say for which data the outcome holds."""
    _undrawn.clear()
    scenario = source.load()
    stamps = stamps_of(scenario)
    try:
        study = run_scenario(scenario, only)
    except RiskoptError as error:
        return stamps, Fault.of(error)
    content = document(study)
    _undrawn.append((content, only))
    blanks = {key: _blank(plot) for key, plot in _plots(content).items()}
    return stamps, Outcome(_sections(content, only, blanks), _answers(study), study.warnings, _proposals(study))


def draw() -> Drawn:
    """Draw the figures of the last run, and make its files."""
    content, only = _undrawn.pop()
    plots = tracked(_plots(content).items(), "Drawing the figures")
    drawings = {key: style.render(plot, ["svg"])["svg"] for key, plot in plots}
    files = {
        REPORT: report_page(content, drawings).encode(),
        WORKBOOK: workbook(content),
        RESULTS: results_json(content.study).encode(),
    }
    return Drawn(_sections(content, only, drawings), files)


def _plots(content: Document) -> dict[tuple[str, str], Plot]:
    return {(section.slug, plot.name): plot for section in content.sections for plot in section.content.plots}


def _blank(plot: Plot) -> bytes:
    """A picture of the figure's size, so that the text does not move when the figure comes."""
    box = f'viewBox="0 0 {style.WIDTH} {plot.height}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {box} style="background: #f4f4f4"/>'.encode()


def _sections(content: Document, only: Sequence[str], drawings: Mapping[tuple[str, str], bytes]) -> str:
    analyses = sorted(content.analyses, key=lambda section: section.name not in only)  # those asked for come first
    images = {key: svg_address(svg) for key, svg in drawings.items()}
    return filled_template(
        "results.html", document=content, analyses=analyses, notation=content.notation, images=images
    )


def _answers(study: Study) -> dict[str, dict[str, float]]:
    return {
        name: {heading: cell for heading, cell in answer_cells(result).items() if isinstance(cell, int | float)}
        for name, result in study.results.items()
    }


def _proposals(study: Study) -> dict[str, Proposal]:
    return {
        name: Proposal(result.assessment.code.name, flat(result.factors), result.target)
        for name, result in study.results.items()
        if isinstance(result, Calibration) and result.assessment.code
    }
