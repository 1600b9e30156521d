"""The tables show all of a scenario, and what is typed or pasted into them arrives in it."""

import tomllib
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import riskopt as ro
from riskopt.app.editing import changes, parts, shapes
from riskopt.app.editing.cells import cell_text, cell_value
from riskopt.app.editing.entering import entered, without_and_pruned
from riskopt.app.editing.grids import Role
from riskopt.app.editing.layout import Layout, Unfolded
from riskopt.app.editing.pasting import filled, pasted
from riskopt.app.editing.places import is_within, leaves, value_at
from riskopt.app.editing.shapes import shape_at
from riskopt.app.jobs.checking import check
from riskopt.app.jobs.sheets import read_cells, rows_as_branches
from riskopt.app.jobs.source import DraftSource
from riskopt.app.workbench import questions
from riskopt.errors import InputError
from riskopt.scenario.analyses import KINDS
from riskopt.scenario.examples import shipped
from riskopt.scenario.kind import Kind

EMPTY = "format = 1\n"
PARTS = [*parts.MODEL_PARTS, parts.ANALYSES]


@pytest.fixture
def text(beams, tmp_path):
    return (tmp_path / beams()).read_text(encoding="utf-8")


def cells_of(layout):
    grids = [grid for part in PARTS for grid in layout.of_part(part)]
    return [(grid, row.key, cell) for grid in grids for row in grid.rows for cell in row.cells]


def found(text, label, **options):
    [match] = [one for one in cells_of(Layout(tomllib.loads(text), **options)) if one[2].label == label]
    return match


def typed(text, *entries):
    for label, words in entries:
        text = entered(text, found(text, label)[2], words)
    return text


def paste(text, label, clipboard):
    return tomllib.loads(pasted(text, *found(text, label), clipboard))


def test_every_value_of_every_shipped_scenario_stands_in_a_cell_that_reads_back():
    for example in [*shipped().values(), *questions()]:
        tables = tomllib.loads(example.text)
        cells = [cell for _, _, cell in cells_of(Layout(tables)) if cell.role == Role.VALUE and cell.text]
        for cell in cells:
            value, read = value_at(tables, cell.place), cell_value(cell.text, shape_at(tables, cell.place))
            assert value in (read, [read]) or value.strip() == read  # one text stands for a list of it
        places = {cell.place for cell in cells}
        for place, value in leaves(tables):
            assert value in ({}, "") or any(place[:depth] in places for depth in range(1, len(place) + 1)), place


FORMULAS = st.sampled_from(["a", "max(a, b)", "a if b == 'x, y' else 1", "1", "true", "1,5", "a = 1", "[", '"'])
QUANTITIES = st.one_of(st.integers(-(10**6), 10**6), st.floats(allow_nan=False, allow_infinity=False), FORMULAS)


@given(
    st.one_of(
        st.tuples(st.just(("costs", "failure")), QUANTITIES),
        st.tuples(st.just(("states", "a", "values")), st.lists(QUANTITIES, max_size=3)),
        st.tuples(st.just(("factors", "g", "value")), st.dictionaries(FORMULAS, QUANTITIES, max_size=3)),
        st.tuples(st.just(("title",)), st.text("a\"'[{=,; \n1", min_size=1).map(str.strip).filter(bool)),
    )
)
@settings(max_examples=300, derandomize=True, deadline=None)
def test_a_cell_reads_as_the_value_that_it_shows(case):
    place, value = case
    shape = shape_at({}, place)
    assert cell_value(cell_text(value, shape), shape) == value


@pytest.mark.parametrize(
    ("place", "words", "value"),
    [
        ("costs.failure", "1 200,5", 1200.5),
        ("costs.failure", "\N{MINUS SIGN}2e3", -2000),
        ("costs.failure", "1.234", 1.234),
        ("costs.failure", "1,234", "1,234"),
        ("costs.failure", "±5", "±5"),
        ("costs.interest", "3 %", 0.03),
        ("states.a.values", "0,5; 1,5", [0.5, 1.5]),
        ("states.a.values", "1, 2.5, steel", [1, 2.5, "steel"]),
        ("states.a.values", "7", [7]),
        ("states.a.values", "0,5, 1,5", [0.5, 1.5]),
        ("states.a.values", "1,3,8", [1, 3, 8]),
        ("states.a.values", "0.1,0.2", [0.1, 0.2]),
        ("states.a.values", "1,5", ["1,5"]),
        ("states.a.values", "0,1,0,2", ["0,1,0,2"]),
        ("factors.g.value", "steel = 1,1; oak = 2", {"steel": 1.1, "oak": 2}),
        ("life_safety.compensation", "Yes", True),
        ("title", "2024", "2024"),
    ],
)
def test_what_people_type(place, words, value):
    assert cell_value(words, shape_at({}, tuple(place.split(".")))) == value


@pytest.mark.parametrize(
    ("label", "words", "said"),
    [
        ("CoV of Q", "-0,4", "cannot be negative"),
        ("CoV of Q", "1,234", "write decimals with a point"),
        ("Distribution of Q", "gumble", "did you mean 'gumbel'"),
        ("Formula of bending", "p * R - laod", "did you mean 'load'"),
        ("Weight of timber", "-1", "cannot be negative"),
        ("Discount rate of costs", "", "is missing"),
        ("Free factors of factors", "gamma_N", "unknown factor"),
        ("Value of H", "", "empty"),
    ],
)
def test_an_error_stands_at_its_cell_in_the_engines_words(text, tmp_path, label, words, said):
    wrong = typed(text, (label, words))
    fault = check(DraftSource(wrong, tmp_path / "beams.toml", tmp_path, allow_python=False)).fault
    cells = cells_of(Layout(tomllib.loads(wrong), fault_place=fault.place, cause=fault.cause))
    assert [(cell.label, said in cell.error) for _, _, cell in cells if cell.error] == [(label, True)], fault


@pytest.mark.parametrize("words", ["0,5", "1, 2,5, 3", "0,1,0,2", "1,234; 1,250"])
def test_a_list_that_can_be_read_in_two_ways_is_kept_and_marked(text, words):
    cell = found(typed(text, ("Values of a", words)), "Values of a")[2]
    assert (cell.text, "two ways" in cell.error) == (words.replace(";", ","), True)


def test_a_formula_with_its_left_side_stays_in_its_cell(text):
    assert found(typed(text, ("Formula of simple", "p = 2")), "Formula of simple")[2].text == "p = 2"


def test_pasting_over_a_state_keeps_its_branches(text):
    states = tomllib.loads(text)["states"]
    assert paste(text, "Steps of material", "\t\tOf wood\n")["states"]["material"] == states["material"] | {
        "description": "Of wood"
    }
    with pytest.raises(InputError, match="cannot be typed into"):
        paste(text, "Name of a", "Name\tBranches\nmaterial\tsteel, oak\n")


def test_a_cov_in_per_cent_is_pointed_out_before_any_run(text, tmp_path):
    [warning] = check(DraftSource(typed(text, ("CoV of Q", "40")), tmp_path / "a.toml", tmp_path, False)).warnings
    assert "Q" in warning and "0.4" in warning


def test_an_error_about_a_key_without_a_cell_brings_one(text):
    assert (
        found(text, "Shape of R", fault_place=("variables", "R", "shape"), cause="is missing")[2].error == "is missing"
    )
    assert (
        found(text, "k of factors", fault_place=("analyses", "factors", "k"), cause="is wrong")[2].error == "is wrong"
    )


def test_a_model_is_built_from_nothing():
    text = typed(
        EMPTY,
        ("New name in States", "material"),
        ("Branches of material", "steel, solid timber"),
        ("Weight of steel", "2"),
        ("New name in Factors", "gamma"),
        ("Value of gamma", "steel = 1.1, solid timber = 1.3"),
        ("Per of gamma", "material"),
        ("New name in Constants", "H"),
        ("Value of H", "3"),
        ("Unit of H", "EUR"),
        ("Name of H", "loss"),
        ("Failure cost of costs", "loss"),
        ("Failure cost of costs", ""),
    )
    assert tomllib.loads(text) == {
        "format": 1,
        "states": {"material": {"branches": {"steel": {"weight": 2}, "solid timber": {}}}},
        "factors": {"gamma": {"value": {"steel": 1.1, "solid timber": 1.3}, "per": "material"}},
        "constants": {"loss": {"value": 3, "unit": "EUR"}},
    }
    assert "constants" not in without_and_pruned(text, ("constants", "loss"))


def test_a_new_kind_of_analysis_gets_its_form_by_itself(monkeypatch):
    def shortfall(structures: ro.StructureClass, *, minimum: float = 3.8, strict: bool = False) -> ro.Assessment:
        """The share below a limit.

        Parameters
        ----------
        minimum : float
            What every structure should have.
        """

    monkeypatch.setitem(KINDS, "shortfall", Kind(shortfall))
    monkeypatch.setattr(shapes, "_scenario", cache(shapes._scenario.__wrapped__))
    text = f'{EMPTY}[analyses.a]\nkind = "shortfall"\n'
    assert shapes.analysis_kinds()["shortfall"].description == "The share below a limit."
    [form] = Layout(tomllib.loads(text), Unfolded()).of_part(parts.ANALYSES)
    minimum, strict = form.cell("minimum", "#plain"), form.cell("strict", "#plain")
    assert (minimum.placeholder, minimum.help) == ("3.8", "What every structure should have.")
    assert tomllib.loads(entered(text, strict, strict.choices[0]))["analyses"]["a"]["strict"] is True


def test_a_catalogue_model_shows_the_numbers_that_hold():
    text = f'{EMPTY}[variables]\nQ = {{ model = "snow on a roof", std = 1 }}\n'
    shown = {label: found(text, f"{label} of Q")[2].placeholder for label in ("Distribution", "CoV", "Fractile")}
    assert shown == {"Distribution": "gumbel", "CoV": "", "Fractile": "0.98"}


def test_cells_are_pasted_by_position(text):
    branches = paste(text, "Weight of steel", "5\t0,125\r\n1.200\t0,25\r\n")["states"]["material"]["branches"]
    assert branches == {"steel": {"weight": 5, "V_R": 0.125}, "timber": {"weight": 1200, "V_R": 0.25}}
    variables = paste(text, "New name in Variables", "G\tnormal\t1\t10%\nW\tgumbel\t2\tV_R\n")["variables"]
    assert [variables["G"], variables["W"]["cov"]] == [{"dist": "normal", "mean": 1, "cov": 0.1}, "V_R"]
    assert paste(text, "Weights of a", "1,5\n2\n3\n")["states"]["a"]["weights"] == [1.5, 2, 3]


@pytest.mark.parametrize(
    ("clipboard", "data"),
    [("f [N/mm2]\n24,1\n27\n", [24.1, 27]), ("2O\n27\n", ["2O", 27]), ("H\n27\n", ["H", 27]), ("1\t2", [1, 2])],
)
def test_test_results_are_pasted_without_their_header_and_with_all_else(text, clipboard, data):
    assert paste(text + '[analyses.f]\nkind = "fit"\n', "Data of f", clipboard)["analyses"]["f"]["data"] == data


def test_cells_are_pasted_by_their_header(text):
    clipboard = "Variable\tCoefficient of variation (%)\tDISTRIBUTION\tMean [kN]\n\nQ\t30\tgumbel\t2\nG\t5\tnormal\t1\n"
    variables = paste(text, "Mean of R", clipboard)["variables"]
    assert variables["Q"] == {"dist": "gumbel", "mean": 2, "cov": 0.3, "period": 1, "fractile": 0.98}
    assert variables["G"] == {"cov": 0.05, "dist": "normal", "mean": 1}
    branches = paste(text, "Weight of steel", "g M\tMaterial\tv_r\n1.1\tsteel\t0.1\n")["states"]["material"]["branches"]
    assert branches["steel"] == {"weight": 3, "V_R": 0.1, "g_M": 1.1}


@pytest.mark.parametrize(
    ("label", "clipboard", "said"),
    [
        ("V_R of steel", "1\t2\n", "room for 1"),
        ("V_R of steel", "1\n2\n3\n", "more rows"),
        ("Weight of steel", "0.5\t0,5\n", "decimal point, and others"),
        ("Failure cost of costs", "1\t2\n", "one value"),
        ("Weight of steel", "name\tweight\noak\t1\noak\t2\n", "two rows are for 'oak'"),
        ("Weight of steel", "name\tweight\noak\t1\t2\n", "without a header"),
        ("V_R of steel", "material\tWeight (kg)\nsteel\t7850\n", "may be a load"),
        ("Mean of R", "Mean\tCoV\n1.1\t0.2\n", "Copy the names too"),
        ("V_R of steel", "V_R\tg\n0.1\t0.2\n", "Copy the names too"),
        ("New name in Variables", "".join(f"X{number}\n" for number in range(301)), "at most 300 rows"),
    ],
    ids=range(10),
)
def test_cells_that_have_no_place_are_refused(text, label, clipboard, said):
    with pytest.raises(InputError, match=said):
        paste(text, label, clipboard)


def test_a_large_block_is_written_in_one_go(text, monkeypatch):
    """Parsing the text again for every cell would take minutes."""
    parsed, parse = [], changes.tomlkit.parse
    monkeypatch.setattr(changes.tomlkit, "parse", lambda block: parsed.append(block) or parse(block))
    clipboard = "".join(f"m{row}\t{row}\t0.1\n" for row in range(1, 201))
    branches = paste(text, "New name in Branches of material", clipboard)["states"]["material"]["branches"]
    assert (len(branches), branches["m200"], len(parsed)) == (202, {"weight": 200, "V_R": 0.1}, 1)


def test_a_table_is_filled_from_a_file_as_people_save_it(text, tmp_path):
    path = tmp_path / "variables.csv"
    path.write_bytes(
        "Lasten 2024\n\nName;Dist;Mean;CoV\nSchnee ü;gumbel;1.250;0,4\nG;normal;2,5;V_R\n".encode("cp1252")
    )
    rows, _ = read_cells(path, ["dist", "mean"])
    variables = tomllib.loads(filled(text, ("variables",), rows))["variables"]
    assert variables["Schnee ü"] == {"dist": "gumbel", "mean": 1250, "cov": 0.4}
    assert variables["G"] == {"dist": "normal", "mean": 2.5, "cov": "V_R"}


def test_a_spreadsheets_rows_become_branches_unless_that_would_change_the_class(text, tmp_path):
    branches = text[text.index("[states.material.branches]") : text.index("[variables]")]
    source = DraftSource(
        text.replace(branches, '[states.material]\ntable = "m.csv"\n'), tmp_path / "a.toml", tmp_path, False
    )
    (tmp_path / "m.csv").write_text("material,weight,V_R\nsteel,3,0.07\ntimber,1,0.2\n")
    assert tomllib.loads(rows_as_branches(source, "material")) == tomllib.loads(text)
    (tmp_path / "m.csv").write_text("material,weight,V_R\nsteel,3,0.07\nsteel,1,0.2\n")
    with pytest.raises(InputError, match="a name of their own"):
        rows_as_branches(source, "material")


def test_variables_have_their_densities_while_the_rest_is_wrong(text, tmp_path):
    findings = check(DraftSource(text.replace("p * R", "p * * R"), tmp_path / "a.toml", tmp_path, allow_python=False))
    assert is_within(findings.fault.place, ("limit_states",))
    assert {name: one.svg.count(b"<polyline") for name, one in findings.densities.items()} == {"R": 2, "Q": 1}
