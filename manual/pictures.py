"""The manual's pictures, each a figure of a scenario's report as the product draws it.

Every scenario has a main picture, `docs/pictures/SCENARIO.png`, and a few have more for the guides. A picture's file
also holds its caption, so that the gallery can be written without solving anything.
"""

import io
import re
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from PIL import Image, PngImagePlugin

import riskopt as ro
from manual import DOCS
from riskopt.report import style
from riskopt.report.content import Plot
from riskopt.report.document import document
from riskopt.scenario import examples

FOLDER = DOCS / "pictures"
TUTORIAL = "tutorial"  # the name for the class that the tutorial has its reader save
COLOURS = 256  # a palette takes less than half the bytes of full colour


class Choice(NamedTuple):
    """A figure, by the names of its analysis and of the plot. Without the latter, it is the analysis's first."""

    analysis: str
    plot: str | None = None


# The main picture of a scenario that is not here is the first figure of its last analysis that has any.
MAIN = {
    TUTORIAL: Choice("calibrated", "by-state"),
    "assessment-factors": Choice("existing"),
    "building-class": Choice("member_target"),
    "corroding-girder": Choice("inspected"),
    "dependence": Choice("by_correlation"),
    "eurocode-2024": Choice("one_rule", "by-state"),
    "eurocode-calibration": Choice("minimum_ab", "along"),
    "eurocode-from-costs": Choice("load_factors", "along"),
    "eurocode-implicit-level": Choice("from_situations"),
    "eurocode-two-loads": Choice("published_ab", "along"),
    "eurocode-variants": Choice("fifty_ab_minimum"),
    "existing-targets": Choice("cost_alone"),
    "four-methods": Choice("form"),
    "frame": Choice("target"),
    "generic-load": Choice("load_factor"),
    "generic-material": Choice("model_at_mean"),
    "jcss-classes": Choice("component", "grid"),
    "koehler-beam": Choice("all_spans", "by-state"),
    "koehler-rod": Choice("design_values"),
    "life-safety": Choice("on_average"),
    "load-models": Choice("office_50_years"),
    "lrfd-pile": Choice("calibrated"),
    "nadolski-steel": Choice("distinct_38", "along"),
    "penalty-comparison": Choice("skewed", "along"),
    "poutanen": Choice("independent"),
    "poutanen-uses": Choice("proof_load"),
    "rising-snow": Choice("rising"),
    "risk-targeted-ground-motion": Choice("risk_targeted"),
    "robustness": Choice("member_targets", "grid"),
    "roof-beams": Choice("calibrated", "by-state"),
    "sorensen": Choice("calibrated_38", "along"),
    "tests-to-factor": Choice("model_error"),
    "timber-simplified-formats": Choice("choice"),
    "torsvag-wind": Choice("squared", "paper"),
    "tunnel": Choice("one_section"),
    "tunnel-targets": Choice("by_limit_state"),
    "tunnel-wall": Choice("target", "cost-map"),
    "whole-cost-model": Choice("by_costs", "index-contours"),
    "wind-factor": Choice("one_climate"),
}
# Further pictures, by scenario and by the name of the file.
FURTHER = {
    TUTORIAL: {"tutorial-cost": Choice("optimum")},
    "how-sure": {"near-optimal": Choice("target")},
    "koehler-beam": {"own-factors": Choice("own_factors")},
    "nadolski-steel": {"bounds": Choice("bounds")},
    "torsvag-wind": {"return-values": Choice("squared", "return-values")},
}


def shipped() -> dict[str, Path]:
    """The files of the shipped scenarios, by name."""
    return {name: example.path for name, example in examples.shipped().items()}


def _of_the_tutorial() -> str:
    """The text of the tutorial's last scenario."""
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    return re.findall(r"^```toml\n(format = 1\n.*?)^```", page, re.MULTILINE | re.DOTALL)[-1]


def scenario_names() -> list[str]:
    """The names of all scenarios that have a picture."""
    return [*shipped(), TUTORIAL]


def caption(name: str) -> str:
    """The caption that the report gives a picture, or nothing if that has not been drawn yet."""
    path = FOLDER / f"{name}.png"
    if not path.exists():
        return ""
    with Image.open(path) as image:
        return image.info.get("Description", "")


def _run(name: str, only: list[str]) -> ro.Study:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore", category=ro.RiskoptWarning):
        path = shipped().get(name)
        if path is None:
            path = Path(folder, f"{name}.toml")
            path.write_text(_of_the_tutorial(), encoding="utf-8")
        return ro.run(path, only=only, allow_python=True)


def _chosen(study: ro.Study, choice: Choice | None) -> Plot:
    parts = document(study)
    if choice is None:
        sections = [*reversed(parts.analyses), *parts.sections]  # if no analysis has a figure, the class has its tree
    else:
        sections = [parts.analyses[list(study.results).index(choice.analysis)]]

    plots = [plot for section in sections for plot in section.content.plots]
    wanted = choice.plot if choice else None
    for plot in plots:
        if wanted in (None, plot.name):
            return plot
    raise LookupError(f"there is no figure for {choice}; there are {[plot.name for plot in plots]}")


def save(plot: Plot, path: Path) -> None:
    """Write a figure as a small PNG file that holds its caption."""
    save_png(style.render(plot, ["png"])["png"], plot.caption, path)


def save_png(png: bytes, caption: str, path: Path) -> None:
    """Write a picture with a palette, and with its caption."""
    drawn = Image.open(io.BytesIO(png)).convert("RGB")
    notes = PngImagePlugin.PngInfo()
    notes.add_itxt("Description", caption)
    drawn.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        path, optimize=True, pnginfo=notes
    )


def _draw_one(name: str) -> Iterator[str]:
    """Draw a scenario's pictures, and give the name of each file."""
    choices = {name: MAIN.get(name), **FURTHER.get(name, {})}
    study = _run(name, [choice.analysis for choice in choices.values()] if name in MAIN else [])
    for file, choice in choices.items():
        save(_chosen(study, choice), FOLDER / f"{file}.png")
        yield f"{file}.png"


def draw(names: Iterable[str]) -> list[str]:
    """Draw the pictures of these scenarios, and return what went wrong. One fault does not stop the others."""
    faults = []
    for name in names:
        try:
            print(f"{name}: {', '.join(_draw_one(name))}", flush=True)
        except (ro.RiskoptError, LookupError) as error:
            faults.append(f"{name}: {error}. The choices are in manual/pictures.py")
    return faults
