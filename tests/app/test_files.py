"""The workbench keeps to its folder, and loses neither an edit nor someone else's file."""

import asyncio
import os
from pathlib import Path

import pytest

from riskopt import limits
from riskopt.app.draft import Draft, WouldOverwrite
from riskopt.app.jobs.checking import check
from riskopt.app.jobs.source import DraftSource
from riskopt.app.workbench import Workbench
from riskopt.app.working_folder import WorkingFolder
from riskopt.errors import InputError, RiskoptError
from riskopt.scenario.examples import shipped

ROD = 'format = 1\nvariables.R = { dist = "normal", mean = 5, std = 1 }\n'
NAMING_A_FILE = {
    "states.s.table": ROD + 'limit_states.g = "R - x"\nstates.s.table = "PATH.csv"\n',
    "analyses.f.data": 'format = 1\nanalyses.f = { kind = "fit", data = "PATH.csv" }\n',
    "analyses.e.data": 'format = 1\nanalyses.e = { kind = "extremes", data = "PATH.csv" }\n',
    "limit_states.g.python": ROD + 'limit_states.g.python = "PATH.py:g"\n',
    "limit_states.g": ROD + 'limit_states.g = { python = "own.py:g", inputs = "PATH.csv" }\n',
}


@pytest.fixture
def folder(tmp_path):
    """A working folder, beside which lie files that it must not reach."""
    root = tmp_path.resolve() / "work"
    (root / "sub").mkdir(parents=True)
    for path in (tmp_path / "secret", root / "own"):
        path.with_suffix(".csv").write_text("x\n" + "".join(f"1.{digit}\n" for digit in range(10)))
        path.with_suffix(".py").write_text("def g(R):\n    return R - 2\n")
        path.with_suffix(".toml").write_text(ROD)
    (root / "up").symlink_to(tmp_path)
    for ending in (".csv", ".py", ".toml"):
        (root / f"link{ending}").symlink_to(tmp_path / f"secret{ending}")
    return WorkingFolder(root)


def fault_of(folder, text, path="a.toml", allow_python=True):
    return check(DraftSource(text, folder.root / path, folder.root, allow_python)).fault


@pytest.mark.parametrize("key", NAMING_A_FILE)
@pytest.mark.parametrize("path", ["../secret", "ABOVE/secret", "sub/../../secret", "..\\\\secret", "link", "up/secret"])
def test_a_path_in_a_scenario_cannot_leave_the_folder(folder, key, path):
    fault = fault_of(folder, NAMING_A_FILE[key].replace("PATH", path.replace("ABOVE", folder.root.parent.as_posix())))
    assert ".".join(fault.place) == key
    assert "lies outside the working folder" in fault.cause


def test_a_path_may_go_up_within_the_folder(folder):
    assert fault_of(folder, NAMING_A_FILE["states.s.table"].replace("PATH", "../own"), "sub/a.toml") is None


def test_the_picture_of_a_fitted_variable_reads_nothing_outside_either(folder):
    text = NAMING_A_FILE["analyses.f.data"] + 'variables.R.fit = "f"\n'
    sources = [
        DraftSource(text.replace("PATH", path), folder.root / "a.toml", folder.root, False) for path in ("own", "link")
    ]
    assert [list(check(source).densities) for source in sources] == [["R"], []]


def test_no_python_runs_unless_it_is_allowed(folder):
    (folder.root / "model.py").write_text("open(__file__ + '.ran', 'w').close()\ndef g(R):\n    return R - 2\n")
    text = NAMING_A_FILE["limit_states.g.python"].replace("PATH", "model")
    assert "--allow-python" in fault_of(folder, text, allow_python=False).cause
    assert not (folder.root / "model.py.ran").exists()
    assert fault_of(folder, text, allow_python=True) is None
    assert (folder.root / "model.py.ran").exists()


@pytest.mark.parametrize("name", ["../secret.toml", "link.toml", "up/secret.toml"])
def test_a_file_outside_is_neither_listed_nor_opened_nor_written(folder, name):
    assert folder.scenarios() == ["own.toml"]
    with pytest.raises(InputError, match="outside"):
        Workbench(folder).open_file(name)
    draft = Draft(folder, Path("a.toml"), "changed")
    with pytest.raises(InputError, match=r"outside|without a folder"):
        draft.save(name, overwrite=True)
    assert (folder.root.parent / "secret.toml").read_text() == ROD


def test_an_examples_data_are_not_copied_through_a_link(folder):
    (folder.root / "eurocode-2024.csv").symlink_to(folder.root.parent / "new.csv")
    with pytest.raises(InputError, match="outside"):
        Workbench(folder).open_example(shipped()["eurocode-2024"])
    assert not (folder.root.parent / "new.csv").exists()


def upload(folder, name, *pieces, size=0):
    async def stream():
        for piece in pieces:
            yield piece

    return asyncio.run(Workbench(folder).receive(name, size, stream()))


@pytest.mark.parametrize(
    ("name", "size", "said"),
    [
        ("../a.csv", 1, "without a folder"),
        ("..\\a.csv", 1, "without a folder"),
        ("link.csv", 1, "outside"),
        ("numpy.py", 1, "only a scenario or a table"),
        ("a.csv", limits.TABLE_BYTES + 1, "larger than the limit of 400,000,000"),
        ("a.toml", limits.FILE_BYTES + 1, "larger than the limit of 2,000,000"),
    ],
)
def test_an_upload_is_refused_before_it_is_read(folder, name, size, said):
    with pytest.raises(InputError, match=said):
        upload(folder, name, size=size)


def test_an_upload_that_hides_its_size_is_cut_off_and_leaves_nothing(folder):
    before = set(folder.root.iterdir())
    with pytest.raises(InputError, match="larger than the limit"):
        upload(folder, "a.toml", b"#" * limits.FILE_BYTES, b"#")
    assert set(folder.root.iterdir()) == before


def test_an_upload_never_replaces_a_file(folder):
    names = [upload(folder, "a.csv", content).name for content in (b"1", b"1", b"2")]
    assert names == ["a.csv", "a.csv", "a-2.csv"]
    assert (folder.root / "a.csv").read_bytes() == b"1"


def test_saving_keeps_the_line_ends_and_the_permissions(folder):
    path = folder.root / "own.toml"
    path.write_bytes("# Träger\r\nformat = 1\r\n".encode("cp1252"))
    path.chmod(0o640)
    draft = Draft.open(folder, path)
    assert "Windows-1252" in draft.notes[0]
    draft.change(draft.text + "# more\n")
    draft.save()
    assert (path.read_bytes().decode(), path.stat().st_mode & 0o777) == ("# Träger\r\nformat = 1\r\n# more\r\n", 0o640)
    assert not draft.is_edited


def test_a_save_that_fails_leaves_the_file_whole(folder, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    draft, before = Draft.open(folder, Path("own.toml")), set(folder.root.iterdir())
    draft.change("new")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(RiskoptError, match="No space left"):
        draft.save()
    assert (draft.path.read_text(), set(folder.root.iterdir()), draft.is_edited) == (ROD, before, True)


def test_a_file_that_has_changed_or_is_another_is_not_overwritten_unasked(folder):
    draft = Draft.open(folder, Path("own.toml"))
    draft.change("mine")
    draft.path.write_text("theirs")
    for unasked in (draft.save, lambda: Draft(folder, Path("new.toml"), "x").save("own")):
        with pytest.raises(WouldOverwrite):
            unasked()
    assert draft.path.read_text() == "theirs"

    draft.read_again()
    assert draft.text == "theirs"
    draft.undo()
    draft.save()
    assert draft.path.read_text() == "mine"


def test_undo_and_redo_go_through_all_steps_and_typing_is_one(folder, monkeypatch):
    monkeypatch.setattr("riskopt.app.draft.TYPING_PAUSE", float("inf"))
    draft = Draft(folder, Path("a.toml"), "0")
    draft.change("1")
    for text in ("1a", "1ab"):
        draft.type(text)
    seen = []
    for step in (draft.undo, draft.undo, draft.undo, draft.redo, draft.redo, draft.redo):
        step()
        seen.append(draft.text)
    assert seen == ["1", "0", "0", "1", "1ab", "1ab"]
