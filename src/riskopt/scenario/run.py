"""Running a scenario file."""

import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext

from riskopt.errors import InputError, suggestion
from riskopt.execution.computing import computing, current
from riskopt.formula.parse import Quantity
from riskopt.progress import tracked
from riskopt.results import announced, warned, with_warnings
from riskopt.scenario.analysis import Analysis
from riskopt.scenario.loading import Scenario, in_file, load
from riskopt.scenario.spec import ScenarioSpec
from riskopt.scenario.study import Study


def run(
    path: str | os.PathLike[str],
    *,
    constants: Mapping[str, Quantity] | None = None,
    only: str | Sequence[str] = (),
    allow_python: bool = False,
) -> Study:
    """Run the analyses of a scenario file. Nothing is written.

    Parameters
    ----------
    path : str or path
        The scenario file.
    constants : mapping of str to float or str, optional
        Other values for some of the file's constants, as `--set` gives them.
    only : str or sequence of str, optional
        The names of the analyses to run. Those that they need are run too. Left out, all are run.
    allow_python : bool, optional
        Whether the file may run the Python files that it names, which can do all that you can. Left out, a file that
        names one is refused.

    Returns
    -------
    Study
        The results by name, in the file's order, and all their warnings.

    Raises
    ------
    InputError
        If the file is wrong. The message names the file, the key and the cause.
    ComputationError
        If an analysis fails or does not converge.

    See Also
    --------
    write_report : Write the output folder of a study.
    computing : Use several processes, or a cluster.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import riskopt as ro
    >>> text = '''
    ... format = 1
    ... constants.load = 2
    ... variables.R = { dist = "normal", mean = 5, std = 1 }
    ... limit_states.tension = "R - load"
    ... analyses.today.kind = "assess"
    ... '''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "rod.toml")
    ...     _ = file.write_text(text)
    ...     study = ro.run(file, constants={"load": 1})
    >>> round(study["today"].index, 6)
    4.0
    """
    return run_scenario(load(path, constants, allow_python=allow_python), only)


def run_scenario(scenario: Scenario, only: str | Sequence[str] = ()) -> Study:
    """Run the analyses of a scenario that has been loaded: all of them, or `only` some and those that they need."""
    runner = scenario.runner()
    # Within one `computing` block, all analyses share the evaluations of a Python model.
    computing_block = computing() if current.get() is None else nullcontext()
    with in_file(scenario.path), computing_block:
        for name in tracked(_names_to_run(scenario.spec, only), "Running the analyses"):
            runner.result(name)

    results = {
        name: with_warnings(runner.results[name], _ignored_settings(analysis, scenario.overrides))
        for name, analysis in scenario.spec.analyses.items()
        if name in runner.results
    }
    warnings = list(scenario.warnings)
    for text, names in warned(results).items():
        warnings.append(f"{', '.join(names)}: {text}")

    study = Study(
        title=scenario.title,
        description=scenario.spec.description,
        results=results,
        structures=scenario.structures,
        scenario=scenario,
        warnings=tuple(warnings),
    )
    return announced(study)


def _names_to_run(spec: ScenarioSpec, only: str | Sequence[str]) -> list[str]:
    """The analyses that are asked for, after the fits that the variables take."""
    if not spec.analyses:
        raise InputError("is missing or empty, so there is nothing to run", "analyses")
    wanted = [only] if isinstance(only, str) else list(only or spec.analyses)
    for name in wanted:
        if name not in spec.analyses:
            raise InputError(f"there is no analysis '{name}' to run{suggestion(name, spec.analyses)}", "analyses")
    return list(dict.fromkeys([*spec.fits_taken, *wanted]))


def _ignored_settings(analysis: Analysis, overrides: Mapping[str, Quantity]) -> list[str]:
    """A warning for each constant that the user has set for the run, and that the analysis sets itself."""
    own = sorted(overrides.keys() & {*analysis.constants, *analysis.vary})
    return [f"The analysis gives {name} its own value, so setting it for the run has no effect here." for name in own]
