"""The manual's code runs, its excerpts are real, its links lead somewhere, and its generated parts are current."""

import doctest
import re
import shlex
import tomllib
from pathlib import Path

import pytest

import riskopt as ro
from manual import DOCS, generated, markdown, pictures, screenshots
from riskopt.report import outputs
from riskopt.scenario import run as running
from riskopt.scenario.analyses import KINDS
from riskopt.scenario.examples import Example
from riskopt.scenario.kind import Kind
from riskopt.scenario.spec import KEYS
from validation.figures import ROOT, study

PAGES = [ROOT / "README.md", *sorted(path for path in DOCS.rglob("*.md") if "_build" not in path.parts)]
SHIPPED = {
    path: path.read_text(encoding="utf-8")
    for folder in ("scenarios", "examples")
    for path in (ROOT / folder).glob("*.*")
    if path.suffix in (".toml", ".py")
}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


@pytest.fixture
def quickly(tmp_path, monkeypatch):
    """An empty working folder, in which a shipped scenario is not solved a second time and figures are not drawn."""
    real = ro.run  # which loads the name, so that it is not first looked up while it is replaced

    def run(path, **options):
        text = SHIPPED.get(ROOT / "scenarios" / Path(path).name)
        if text != Path(path).read_text(encoding="utf-8") or options.get("constants"):
            return real(path, **options)
        assert set(options.get("only", ())) <= set(study(Path(path).stem).results)
        return study(Path(path).stem)

    monkeypatch.setattr(running, "run", run)
    monkeypatch.setattr(outputs.style, "render", lambda plot, formats: dict.fromkeys(formats, b""))
    monkeypatch.chdir(tmp_path)


@each_page
@pytest.mark.filterwarnings("ignore::riskopt.RiskoptWarning")
def test_code(page, quickly, command):
    """A whole scenario is saved under the name last given in the text, and a `text` block quotes the last output."""
    text, names, printed = page.read_text(encoding="utf-8"), {}, ""
    for block in re.finditer(r"^```(\w*)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL):
        language, code = block.groups()
        if language == "pycon":
            test = doctest.DocTestParser().get_doctest(
                code, names, page.name, str(page), text.count("\n", 0, block.start())
            )
            assert not doctest.DocTestRunner().run(test, clear_globs=False).failed
            names = test.globs
        elif language == "toml" and code.startswith("format = 1"):
            file = Path(["page.toml", *re.findall(r"`([\w-]+\.toml)`", text[: block.start()])][-1])
            file.write_text(code, encoding="utf-8")
            assert ro.run(file).results
        elif language in ("toml", "python"):
            assert any(code in shipped for shipped in SHIPPED.values()), code
        elif language == "sh":
            for words in (shlex.split(line, comments=True) for line in code.splitlines()):
                has_own_tests = "--scheduler" in words or words[1:2] == ["app"]  # a cluster, and a server
                if words[:1] == ["riskopt"] and not has_own_tests:
                    done = command(*words[1:])
                    assert done.exit_code == 0, done.stderr
                    printed = " ".join(done.stdout.split())
        elif language == "powershell":
            assert all((ROOT / "scenarios" / name).exists() for name in re.findall(r"scenarios\\(\S+)", code))
        elif language:  # a block without one is a diagram
            assert language == "text"
            assert all(" ".join(part.split()) in printed for part in code.split("\n\n")), printed


@each_page
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in map(markdown.anchor, headings), f"{file}#{anchor}"


def test_the_diagram_of_the_packages_is_the_order_that_the_linter_holds():
    page = (ROOT / "docs/contributing/architecture.md").read_text(encoding="utf-8")
    rows = [line[16:].split("  ")[0] for line in page.split("```")[1].splitlines() if line and "---" not in line]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    assert rows == project["tool"]["importlinter"]["contracts"][0]["layers"]


@each_page
def test_the_source_files_and_tests_that_a_page_names_exist(page):
    paths = re.findall(r"(?<![\w/.])(?:\w+/)+\w+\.py\b", page.read_text(encoding="utf-8"))
    assert [path for path in paths if not any((root / path).exists() for root in (ROOT, ROOT / "src/riskopt"))] == []


def test_every_page_is_in_the_index_of_its_folder():
    for page in set(PAGES[1:]) - {DOCS / "index.md"}:
        folder = page.parents[1] if page.name == "index.md" else page.parent
        assert f"]({page.relative_to(folder).as_posix()})" in (folder / "index.md").read_text(encoding="utf-8"), page


@pytest.mark.parametrize("name", generated.PAGES)
def test_a_generated_page_is_current(name):
    assert (DOCS / name).read_text(encoding="utf-8") == generated.page(name), "run `make reference`"


def test_the_reference_explains_every_key_option_and_public_name():
    keys, analyses, python = (
        (DOCS / f"reference/{name}.md").read_text("utf-8") for name in ("keys", "analyses", "python")
    )
    assert [key for key in KEYS if f"| `{key}`" not in keys] == []
    assert [name for name in ro.__all__ if f"[`{name}`]" not in python] == []
    for name, kind in KINDS.items():
        section = analyses.partition(f"## Kind `{name}`")[2].partition("\n## ")[0]
        assert [key for key in kind.keys if f"| `{key}`" not in section] == [], name
    assert re.findall(r"^\| `.*\|  \|$", keys + analyses, re.MULTILINE) == []  # none lacks its meaning


def test_a_new_analysis_enters_the_reference_by_itself(monkeypatch):
    def shortfall(structures: ro.StructureClass, *, minimum: float) -> ro.Assessment:
        """The share below a limit.

        Parameters
        ----------
        minimum : float
            At most 2 * 3, for `a | b`.
        """

    monkeypatch.setitem(KINDS, "shortfall", Kind(shortfall))
    page = generated.page("reference/analyses.md")
    assert "| [`shortfall`](#kind-shortfall) | The share below a limit. |" in page
    assert r"| `minimum` *required* | number or formula | At most 2 \* 3, for `a \| b`. |" in page


@pytest.mark.parametrize("path", pictures.shipped().values(), ids=pictures.shipped())
def test_every_shipped_scenario_has_a_question_and_a_picture(path):
    assert Example.at(path).question
    assert pictures.caption(path.stem), f"run `make pictures ONLY={path.stem}`"


def test_every_picture_is_shown_and_comes_from_a_scenario():
    drawn = {*pictures.scenario_names(), *(file for some in pictures.FURTHER.values() for file in some)}
    drawn.update(screenshots.NAMES)
    shown = {name for page in PAGES for name in re.findall(r"pictures/([\w-]+)\.png", page.read_text(encoding="utf-8"))}
    assert {path.stem for path in pictures.FOLDER.iterdir()} == drawn == shown
    assert pictures.MAIN.keys() | pictures.FURTHER.keys() <= set(pictures.scenario_names())


def test_a_picture_that_cannot_be_drawn_is_named_and_stops_no_other(tmp_path, monkeypatch):
    monkeypatch.setattr(pictures, "FOLDER", tmp_path)
    monkeypatch.setitem(pictures.MAIN, "koehler-rod", pictures.Choice("area", "renamed"))
    (fault,) = pictures.draw(["koehler-rod", "one-structure"])
    assert fault.startswith("koehler-rod: there is no figure")
    assert [path.name for path in tmp_path.iterdir()] == ["one-structure.png"]
    assert "cost" in pictures.caption("one-structure")
