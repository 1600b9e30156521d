"""The report's sections on how an answer moves with the inputs: runs over constants, and tornado plots."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from riskopt.arrays import Array
from riskopt.assessment.assessment import Assessment, assessment_of
from riskopt.calibration.calibration_result import Calibration
from riskopt.calibration.compare import Comparison
from riskopt.calibration.design_values import DesignValueFactors
from riskopt.report import style
from riskopt.report.content import Cell, Content, Plot, Table
from riskopt.report.sections.common import (
    FORMS,
    by_name,
    cost_cells,
    design_cells,
    has_index_per_event,
    is_one_structure,
    penalty_cell,
    scope_of,
)
from riskopt.report.symbols import GREEK
from riskopt.report.words import FACTOR, failure_probability, listed, number, range_of, term
from riskopt.results import Result
from riskopt.sensitivity.tornado import Tornado
from riskopt.sensitivity.vary import Runs
from riskopt.targets.target_result import Target, TargetTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Levels: TypeAlias = Mapping[str, Sequence[float]]  # the values that each constant takes

MAX_OUTPUTS = 6  # the numbers of an answer that get plots of their own; the table has them all
MAX_LINES = 12  # more cannot be told apart
MAX_BARS = 15  # of a tornado plot, whose lower bars are the shortest
MAX_BRIEF_ROWS = 20  # a longer table of swings is left out of the terminal
AXIS_LABEL_WIDTH = 40  # characters, which fit beside a plot of the usual height
LOG_RANGE = 50  # values with at least this ratio would crowd at one end of a linear axis


def runs(result: Runs) -> Content:
    """One analysis over the values of some constants."""
    constants = result.runs[0].constants
    levels = {name: list(dict.fromkeys(run.constants[name] for run in result.runs)) for name in constants}
    outputs = _outputs(result)
    known = {key: values for key, values in outputs.items() if np.isfinite(values).any()}
    names = {key: _output_name(key, result.runs[0].result) for key in outputs}

    answer = f"Over {len(result.runs)} runs with other values of {listed(constants)}"
    if known:
        ranges = [
            f"{_in_full(names[key]) if len(known) == 1 else names[key]} {_span(values)}"
            for key, values in known.items()
        ]
        answer += f", {listed(ranges)}"

    varied = {name: values for name, values in levels.items() if len(values) > 1}
    is_full_grid = math.prod(map(len, varied.values())) == len(result.runs)  # not so if a value was given twice
    plots = []
    if known and is_full_grid:
        if len(varied) == 1:
            [(name, values)] = varied.items()
            plots = _plots_along_one(result, name, values, {names[key]: one for key, one in known.items()})
        elif len(varied) > 1:
            plots = _plots_of_each_output(result, varied, known, names)
    return Content(f"{answer}.", _event_remarks(result), [_run_table(result)], plots)


def _event_remarks(result: Runs) -> list[str]:
    """The runs may have a rate of events that the class itself does not."""
    if any(has_index_per_event(run.result) for run in result.runs):
        return ["In a run with an event_rate other than 1, the reliability index is per load event."]
    return []


def _outputs(result: Runs) -> dict[str, Array]:
    """Each number of the answer over the runs. It is NaN in a run that does not have it."""
    answers = [_answer_of(run.result) for run in result.runs]
    keys = dict.fromkeys(key for answer in answers for key in answer)
    return {key: np.array([answer.get(key, np.nan) for answer in answers]) for key in keys}


def _answer_of(result: Result) -> dict[str, float]:
    return result.headline | _prices_in(result)


def _prices_in(result: Result) -> dict[str, float]:
    """The price of each code in a comparison. Its headline lacks them, though they are all that the costs move."""
    codes = result.codes if isinstance(result, Comparison) else {}
    return {f"break-even of {name}": code.break_even for name, code in codes.items() if code.break_even is not None}


def _output_name(key: str, result: Result | None = None) -> str:
    """What a text calls one number of an answer. `key` is its name in the result's headline."""
    if isinstance(result, Target) and key == "index":
        return "β_t"
    if isinstance(result, TargetTable):
        return f"β_t for {key}"
    if isinstance(result, DesignValueFactors):
        return key.replace("alpha", GREEK["alpha"], 1)
    return "β" if key == "index" else key


def _in_full(name: str) -> str:
    """The name of an output, in which a reliability index is spelt out."""
    if name.startswith("β_t"):
        return f"the target reliability index {name}"
    return "the reliability index β" if name == "β" else name


def _capitalised(text: str) -> str:
    """A text of ours as the start of a sentence. A name stays as it is."""
    return f"The {text.removeprefix('the ')}" if text.startswith("the ") else text


def _axis_label(name: str) -> str:
    text = _in_full(name)
    if text.startswith("the "):
        words = text.removeprefix("the ")
        text = words[0].upper() + words[1:]
    return style.short(text, AXIS_LABEL_WIDTH)


def _span(values: Array) -> str:
    span = range_of(values, ".4g")
    return f"runs from {span}" if isinstance(span, str) else f"stays at {number(span)}"


def _run_table(result: Runs) -> Table:
    rows = []
    for run in result.runs:
        row: dict[str, Cell] = dict(run.constants)
        for key, value in answer_cells(run.result).items():
            row[f"{key} (result)" if key in run.constants else key] = value
        rows.append(row)
    first = result.runs[0]
    forms = FORMS | {heading: FACTOR for row in rows for heading in row if heading.startswith("β_t")}
    caption = f"The results for each value of {listed(first.constants)}."
    if assessment := assessment_of(first.result):
        scopes = {scope_of(found) for run in result.runs if (found := assessment_of(run.result))}
        if len(scopes) == 1 and any("β" in heading for heading in rows[0]):
            caption += f" The reliability index β is {scope_of(assessment)}."
    return Table.of("runs", caption, rows, {key: form for key, form in forms.items() if key not in first.constants})


def answer_cells(result: Result) -> dict[str, Cell]:
    """The answer of an analysis, with any probability of failure, designs, penalty and costs."""
    cells: dict[str, Cell] = {_output_name(key, result): value for key, value in _answer_of(result).items()}
    if isinstance(result, Target):
        cells["P_f"] = failure_probability(result.beta)
        cells |= design_cells(result.design, is_one=is_one_structure(result.assessment))
    elif isinstance(result, TargetTable):
        for key, group in result.groups.items():
            designs = design_cells(group.design, is_one=is_one_structure(group.assessment))
            cells |= {f"{heading} for {key}": value for heading, value in designs.items()}
    elif isinstance(result, Assessment):
        is_one = is_one_structure(result)
        cells = {"β" if is_one else "Mean β": result.index, "P_f" if is_one else "Mean P_f": result.pf}
        cells |= design_cells(result.design, is_one=is_one)
    elif isinstance(result, Calibration):
        cells["Penalty"] = penalty_cell(result.penalty, result.beta, result.target)
    return cells | cost_cells(getattr(result, "cost", None), getattr(result, "loss", None))


def _plots_along_one(result: Runs, constant: str, levels: Sequence[float], outputs: Mapping[str, Array]) -> list[Plot]:
    """A line for each number of the answer. A varied target gets a plot of each design variable too."""
    first = result.runs[0].result
    priced = {key for run in result.runs for key in _prices_in(run.result)}
    prices = {key: values for key, values in outputs.items() if key in priced}
    outputs = {key: values for key, values in outputs.items() if key not in prices}  # which have another unit
    if isinstance(first, TargetTable):
        y_label = "β_t"
    elif isinstance(first, DesignValueFactors):
        y_label = "the implied sensitivity factor"
    elif isinstance(first, Calibration) and len(outputs) > 1:
        y_label = "the partial factors"
    else:
        y_label = next(iter(outputs)) if len(outputs) == 1 else "the results"
    plots = [_line_plot("lines", constant, levels, outputs, y_label)]
    if prices:
        plots.insert(0, _line_plot("prices", constant, levels, prices, "the break-even"))

    designs = [by_name(run.result.design) for run in result.runs if isinstance(run.result, Target)]
    if isinstance(first, Target) and len(designs) == len(levels):
        for name in designs[0]:
            label = f"the {'' if is_one_structure(first.assessment) else 'mean '}design {name} at the target"
            values = np.array([design[name] for design in designs])
            plots.append(_line_plot(f"design-{name}", constant, levels, {name: values}, label))
    return plots


def _plots_of_each_output(
    result: Runs, varied: Levels, outputs: Mapping[str, Array], names: Mapping[str, str]
) -> list[Plot]:
    """Lines along the constant with the most values, one for each combination of the others. Two get contours too."""
    along = max(reversed(list(varied)), key=lambda name: len(varied[name]))  # of equals, the last
    labels = {name: _level_labels(name, values) for name, values in varied.items() if name != along}
    runs_on_line: dict[str, list[int]] = {}
    for position, run in enumerate(result.runs):
        label = ", ".join(labels[name][run.constants[name]] for name in labels)
        runs_on_line.setdefault(label, []).append(position)

    plots = []
    for key, values in list(outputs.items())[:MAX_OUTPUTS]:
        lines = {label: values[positions] for label, positions in runs_on_line.items()}
        plots.append(_line_plot(key, along, varied[along], lines, names[key], list(labels)))
        if len(varied) == 2 and np.nanmax(values) > np.nanmin(values):
            plots.append(_contour_plot(key, names[key], varied, values))
    return plots


def _level_labels(name: str, values: Sequence[float]) -> dict[float, str]:
    """A label for each value of a constant. Values that would look alike when rounded are written in full."""
    texts = [number(value) for value in values]
    if len(set(texts)) < len(texts):
        texts = [str(value) for value in values]
    return {value: f"{name} = {text}" for value, text in zip(values, texts, strict=True)}


def _log_axis_if_wide(axes: "Axes", which: str, values: Sequence[float]) -> None:
    if min(values) > 0 and max(values) >= LOG_RANGE * min(values):
        style.log_axis(axes, which)


def _line_plot(
    name: str, x_label: str, x: Sequence[float], lines: Mapping[str, Array], y_label: str, others: Sequence[str] = ()
) -> Plot:
    order = np.argsort(x)

    def draw(figure: "Figure") -> None:
        axes = figure.add_subplot(xlabel=style.short(x_label), ylabel=_axis_label(y_label))
        for position, (label, y) in enumerate(list(lines.items())[:MAX_LINES]):
            axes.plot(np.array(x)[order], y[order], label=style.short(label), **style.series(position, marker=True))
        if all(float(value).is_integer() for value in x):
            axes.locator_params("x", integer=True)
        _log_axis_if_wide(axes, "x", x)
        style.hide_round_off(axes)
        if len(lines) > 1:
            style.legend(figure, axes)

    caption = f"{_capitalised(_in_full(y_label))} against {x_label}{f', for each {listed(others)}' if others else ''}."
    if len(lines) > MAX_LINES:
        caption += f" The first {MAX_LINES} of {len(lines)} lines are shown."
    height = max(style.USUAL_HEIGHT, style.legend_height(list(lines)[:MAX_LINES]))
    return Plot(name, caption, draw, height, names=list(lines))


def _contour_plot(key: str, name: str, varied: Levels, values: Array) -> Plot:
    """Contours over two constants. `values` has an entry for each run, and the second constant changes fastest."""
    (y_label, y), (x_label, x) = varied.items()
    surface = values.reshape(len(y), len(x))[np.ix_(np.argsort(y), np.argsort(x))]

    def draw(figure: "Figure") -> None:
        axes = figure.add_subplot(xlabel=style.short(x_label), ylabel=style.short(y_label))
        run_x, run_y = np.meshgrid(x, y)
        axes.plot(run_x.ravel(), run_y.ravel(), "+", color=style.GREY, clip_on=False)
        _log_axis_if_wide(axes, "x", x)
        _log_axis_if_wide(axes, "y", y)
        contours = axes.contour(sorted(x), sorted(y), surface, levels=10, colors=style.BLUE, linewidths=1)
        for label in axes.clabel(contours, fontsize=8):
            label.set_clip_on(False)

    caption = (
        f"Contours of {_in_full(name)} over {x_label} and {y_label}, interpolated between the runs at the crosses."
    )
    return Plot(f"{key}-contours", caption, draw, height=3.6, names=list(varied))


def tornado(result: Tornado) -> Content:
    """The swing of an answer with each input."""
    shown = list(result.base)[:MAX_OUTPUTS]
    largest = []
    for key in shown:
        name, (low, high) = next(iter(_swings(result, key).items()))
        output = _in_full(_output_name(key))
        largest.append(f"{output} ({result.base[key]:.3g}) moves most with {name}, from {low:.3g} to {high:.3g}")
    answer = f"With each input changed alone, {'; '.join(largest)}."

    rows = [
        {"Result": _output_name(key), "Input": name, "Input low": low, "As it stands": base, "Input high": high}
        for key, base in result.base.items()
        for name, (low, high) in _swings(result, key).items()
    ]
    table = Table.of(
        "swings", "The results with one input at a time low or high.", rows, brief=len(rows) <= MAX_BRIEF_ROWS
    )
    return Content(answer, (), [table], [_tornado_plot(result, key) for key in shown])


def _input_names(result: Tornado) -> dict[str, str]:
    """Each input in words, by its key. If two would be called the same, all keep their keys."""
    names = {key: _input_in_words(key) for key in result.inputs}
    return names if len(set(names.values())) == len(names) else {key: key for key in names}


def _input_in_words(key: str) -> str:
    match key.split("."):
        case ["constants", name]:
            return name
        case ["costs", entry]:
            return term(entry)
        case ["life_safety", entry]:
            return f"{term(entry)} for life safety"
        case ["variables" | "serviceability", name, entry]:
            return f"{term(entry)} of {name}"
        case ["states", name, *branch, "weight"]:
            return f"weight of {name} = {'.'.join(branch)}"
    return key


def _swings(result: Tornado, key: str) -> dict[str, tuple[float, float]]:
    """One number of the answer with each input low and high, from the input that moves it most."""
    names = _input_names(result)
    pairs = {names[name]: (swing.low[key], swing.high[key]) for name, swing in result.inputs.items()}
    widths = {name: float(np.ptp([low, high, result.base[key]])) for name, (low, high) in pairs.items()}
    return {name: pairs[name] for name in sorted(pairs, key=lambda name: -widths[name])}


def _tornado_plot(result: Tornado, key: str) -> Plot:
    swings = dict(list(_swings(result, key).items())[:MAX_BARS])
    base = result.base[key]
    bar_height = 0.36

    def draw(figure: "Figure") -> None:
        axes = figure.add_subplot(xlabel=_axis_label(_output_name(key)))
        for side, (label, colour) in enumerate((("input low", style.ORANGE), ("input high", style.BLUE))):
            places = np.arange(len(swings)) + bar_height * side - bar_height / 2
            changes = [pair[side] - base for pair in swings.values()]
            axes.barh(places, changes, bar_height, left=base, color=colour, label=label)
        axes.axvline(base, color=style.INK, linewidth=1)
        axes.use_sticky_edges = False
        style.rows_axis(axes, list(swings), 40)
        style.legend(figure, axes)

    caption = f"How far {_in_full(_output_name(key))} moves when one input at a time is low or high."
    return Plot(key, caption, draw, style.rows_height(len(swings)), list(swings))
