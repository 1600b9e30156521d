"""Changes of a scenario's text keep its comments and its order, and mean what was meant."""

import re
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskopt.app.editing.changes import moved_up, renamed, with_value, without
from riskopt.app.editing.differences import differences
from riskopt.app.editing.places import leaves, value_at
from riskopt.errors import InputError
from riskopt.scenario.examples import shipped

TEXT = """\
# The opening.
format = 1

[variables]  # all of them
R = { dist = "normal", mean = 1.50, cov = 0.10 }  # the strength

# About a.
[analyses.a]
kind = "assess"
by = [
  ["x"],
]

# About b.
[analyses.b]
kind = "target"  # R = 1
"""


@pytest.mark.parametrize(
    ("changed", "old", "new"),
    [
        (with_value(TEXT, ("variables", "R", "cov"), 0.2), "cov = 0.10", "cov = 0.2"),
        (with_value(TEXT, ("variables", "R", "unit"), "MPa"), "0.10 }", '0.10, unit = "MPa" }'),
        (without(TEXT, ("variables", "R", "cov")), ", cov = 0.10", ""),
        (with_value(TEXT, ("variables", "S", "mean"), 2), "strength\n", "strength\nS = { mean = 2 }\n"),
        (with_value(TEXT, ("analyses", "a", "code"), 2), "]\n\n# About b", "]\ncode = 2\n\n# About b"),
        (with_value(TEXT, ("costs", "failure"), 3), "# About a", "[costs]\nfailure = 3\n\n# About a"),
        (with_value(TEXT, ("title",), 'A "B"'), "format = 1\n", 'format = 1\ntitle = "A \\"B\\""\n'),
        (renamed(TEXT, ("variables", "R"), "f y"), "R = {", '"f y" = {'),
        (renamed(TEXT, ("analyses", "a"), "today"), "analyses.a", "analyses.today"),
        (without(TEXT, ("analyses", "a")), TEXT[TEXT.index("# About a") : TEXT.index("# About b")], ""),
    ],
    ids=range(10),
)
def test_nothing_else_changes(changed, old, new):
    assert changed == TEXT.replace(old, new)


@pytest.mark.parametrize(
    ("values", "old", "new"),
    [([1, 3.5, 8], "3,", "3.5,"), ([1, 8], "  3,  # medium\n", ""), ([1, 3, 8, 9], "# large\n", "# large\n  9,\n")],
)
def test_a_list_keeps_the_comments_on_its_items(values, old, new):
    text = "values = [\n  1,  # small\n  3,  # medium\n  8,  # large\n]\n"
    assert with_value(text, ("values",), values) == text.replace(old, new)


def test_a_no_break_space_from_a_document_counts_as_a_space():
    assert with_value("format\xa0= 1\n", ("title",), "A") == 'format = 1\ntitle = "A"\n'


def test_a_table_moves_with_its_comment():
    opening, first, second = re.split(r"(?=# About)", TEXT)
    assert moved_up(TEXT, ("analyses", "b")) == f"{opening}{second}\n{first.rstrip()}\n"


def test_a_new_state_comes_last_however_the_others_are_written():
    text = "[states]\na = { values = [1] }\n[states.b.branches]\nx = {}\n[costs]\nfailure = 1\n"
    assert list(tomllib.loads(with_value(text, ("states", "c", "values"), [2]))["states"]) == ["a", "b", "c"]


def test_a_name_that_is_taken_and_a_change_that_the_file_cannot_bear_are_refused():
    with pytest.raises(InputError, match="there is a 'b' already"):
        renamed(TEXT, ("analyses", "a"), "b")
    with pytest.raises(InputError, match="make it as text"):
        moved_up('analyses = { a = { kind = "assess" }, b = { kind = "target" } }', ("analyses", "b"))


DOTTED = 'format = 1  # one\nconstants.H = 4\nvariables.R.mean = 1\nvariables.R.cov = 0.1  # two\n"a b".c = "[x]"\n'
TEXTS = [TEXT, DOTTED, *(example.text for example in shipped().values())]
VALUES = st.one_of(st.integers(-9, 9), st.floats(allow_nan=False), st.booleans(), st.text(max_size=8).map(str.strip))


@given(st.sampled_from(TEXTS), VALUES.filter(lambda value: "\xa0" not in str(value)), st.data())
@settings(max_examples=60, derandomize=True, deadline=None)
def test_any_value_can_be_set_renamed_and_removed(text, value, data):
    before = dict(leaves(tomllib.loads(text)))
    place = data.draw(st.sampled_from([place for place, old in before.items() if old != {}]))
    comments = re.findall(r"  # .*|^#.*", text, re.MULTILINE)

    changed = with_value(text, place, value)
    assert list(leaves(tomllib.loads(changed))) == list((before | {place: value}).items())
    assert all(comment in changed for comment in comments)

    other = renamed(text, place, "new name")
    assert value_at(tomllib.loads(other), (*place[:-1], "new name")) == before[place]
    assert tomllib.loads(renamed(other, (*place[:-1], "new name"), place[-1])) == tomllib.loads(text)

    left = dict(leaves(tomllib.loads(without(text, place))))
    assert {key: one for key, one in left.items() if key != place[:-1]} == {
        key: one for key, one in before.items() if key != place
    }


def test_the_inputs_that_differ_are_those_whose_values_do():
    first = {"constants": {"H": 3, "C": 1}, "states": {"a": {"values": [1, 2]}}}
    second = {"states": {"a": {"values": [1, 3]}}, "constants": {"H": {"value": 3.0}}}
    assert differences(first, second) == [("constants.C", "1", "(not given)"), ("states.a.values", "1, 2", "1, 3")]
