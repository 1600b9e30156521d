"""The live page and the report, in Chromium. Only files are opened."""

import re
import tomllib
import warnings
from pathlib import Path

import numpy as np
import pytest

import riskopt as ro
from riskopt.explore.page import write_explorer
from riskopt.formula.nodes import FUNCTIONS
from riskopt.scenario.loading import load

SCENARIOS = Path(__file__).parents[2] / "scenarios"
PHONE, DESK = {"width": 320, "height": 640}, {"width": 1200, "height": 900}
MARKUP = "<b>bold</b> </script><img src=x> $1 $x$ &amp; <!-- [/red]"
TWO_MODES = f"""
format = 1
title = "{MARKUP}"
[states.material.branches]
"{MARKUP}" = {{}}
steel = {{}}
[variables]
R = {{ dist = "lognormal", mean = 1, cov = 0.15 }}
S = {{ dist = "gumbel", mean = 1, cov = 0.3 }}
W = {{ dist = "gumbel", location = 0.3, scale = 0.33 }}
[limit_states]
snow = "p * R * (1 if material == 'steel' else 0.8) - S"
wind = "p * R - W"
[costs]
construction = "1 + 0.01 * p**1.5"
failure = "3 if material == 'steel' else max(2, sqrt(30))"
interest = 0.03
[codes]
"{MARKUP}" = "4"
[analyses."{MARKUP}"]
kind = "target"
title = "{MARKUP}"
by = ["material"]
[analyses.{"a_long_name_" * 8}]
kind = "target"
by = ["material"]
"""


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """The live page or the report of a scenario, each made once."""
    folder = tmp_path_factory.mktemp("pages")
    (folder / "two-modes.toml").write_text(TWO_MODES, encoding="utf-8")

    def make(name, kind="explore"):
        source = (folder if name == "two-modes" else SCENARIOS) / f"{name}.toml"
        page = folder / name / f"{kind}.html"
        if page.exists():
            return page
        if kind == "explore":
            write_explorer(load(source), page)
        else:
            ro.write_report(ro.run(source), page.parent)
        return page

    return make


def test_the_page_has_every_function_of_formulas(visit, tmp_path):
    script = Path(ro.__file__).parent / "explore" / "templates" / "explore-formula.js"
    path = tmp_path / "formulas.html"
    path.write_text(f"<script>{script.read_text(encoding='utf-8')}</script>", encoding="utf-8")
    page = visit(path)
    assert page.evaluate("names => names.filter((name) => !(OPERATIONS[name] ?? Math[name]))", list(FUNCTIONS)) == []
    expected = {("Phi", -1.959964): 0.025, ("Phi_inv", 0.975): 1.959964, ("floor", 0.3 / 0.1): 3, ("ceil", 2.1): 3}
    for (name, x), value in expected.items():
        assert page.evaluate("([name, x]) => OPERATIONS[name](x)", [name, x]) == pytest.approx(value)


def field(page, name):
    return page.locator(f"[data-name={name}]")


def shown(page, name):
    value = page.get_attribute(f"#{name}", "data-value")
    return None if value is None else float(value)


def rows(page, table):
    """The numbers of a table, by the title of their row."""
    script = """rows => rows.map(row => [row.cells[0].firstChild.data,
        [...row.querySelectorAll('[data-value]')].map(cell => Number(cell.dataset.value))])"""
    return dict(page.eval_on_selector_all(f"#{table} tr", script))


def shuffle(page, generator):
    """Move every control at random, often to an end."""
    script = """places => document.querySelectorAll('[type=range], select').forEach((control, n) => {
        if (control.options) control.selectedIndex = Math.round(places[n] * (control.options.length - 1));
        else control.value = 100 * places[n];
        control.dispatchEvent(new Event('input', {bubbles: true}));
    })"""
    page.evaluate(script, np.clip(generator.uniform(-0.1, 1.1, 30), 0, 1).tolist())


def run_text(text, folder):
    (folder / "case.toml").write_text(text, encoding="utf-8")
    with warnings.catch_warnings(action="ignore", category=ro.RiskoptWarning):  # the study holds them
        return ro.run(folder / "case.toml")


def replaced(text, *changes):
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return text


@pytest.mark.parametrize(
    "name",
    [
        "building-class",
        "two-modes",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("one-structure", "whole-cost-model", "service-life")),
    ],
)
def test_the_page_agrees_with_the_command_at_random_settings(name, made, visit, tmp_path):
    page = visit(made(name))
    generator = np.random.default_rng(8)
    compared = 0
    assert page.locator("[data-name^=V_]").count() >= 2  # the coefficients of variation can be set
    for _ in range(6):
        shuffle(page, generator)
        if page.is_visible("#refusal"):
            continue
        compared += 1
        study = run_text(page.text_content("#scenario"), tmp_path)
        target = study["target"]
        population = study.structures.population
        assert shown(page, "optimal") == pytest.approx(target.optimal, abs=0.01)
        assert shown(page, "target") == pytest.approx(target.beta, abs=0.01)
        assert page.inner_text("#target") == f"{shown(page, 'target'):.2f}"
        assert shown(page, "design") == pytest.approx(target.design, rel=0.005)
        if shown(page, "acceptable") is None:
            assert (target.acceptable or 0) < target.optimal
        else:
            assert shown(page, "acceptable") == pytest.approx(target.acceptable, abs=0.01)
        if "collapse" in study.results:
            assert shown(page, "collapse") == pytest.approx(study["collapse"].beta, abs=0.01)
        said = " ".join(target.warnings)
        assert page.is_visible("#unprofitable") == ("does not pay" in said)
        assert page.is_visible("#local") == ("only a local one" in said)
        factors = rows(page, "factors")
        assert set(factors) == (set() if name == "two-modes" else set(population.variables))
        for variable, (factor,) in factors.items():
            nominal = population.scope.characteristic.get(f"{variable}_k", 1)  # all the means are 1
            ratio = target.assessment.design_point[variable] / nominal
            assert factor == pytest.approx(1 / ratio if "R" in variable else ratio, abs=0.01, rel=0.0025)
    assert compared >= 4


def test_the_settings_mean_what_they_would_in_the_file(made, visit, tmp_path):
    page = visit(made("one-structure"))
    for name, value in {"V_S": "0,45", "C1": "2e-2", "failure": "8", "fatalities": "40", "interest": "0.05"}.items():
        field(page, name).fill(value)
    text = replaced(
        (SCENARIOS / "one-structure.toml").read_text(encoding="utf-8"),
        ("cov = 0.30", "cov = 0.45"),
        ("0.01 * p", "0.02 * p"),
        ("failure = 3.2", "failure = 8"),
        ("fatalities = 10", "fatalities = 40"),
        ("interest = 0.02\nobs", "interest = 0.05\nobs"),
    )
    study = run_text(text + '\n[analyses.plot]\nkind = "target-plot"', tmp_path)
    assert shown(page, "optimal") == pytest.approx(study["optimum"].optimal, abs=0.01)
    assert shown(page, "acceptable") == pytest.approx(study["optimum"].acceptable, abs=0.01)
    ticks = "es => es.filter(e => /^\\d+$/.test(e.textContent)).map(e => [+e.getAttribute('x'), +e.textContent])"
    across = np.transpose(page.eval_on_selector_all("#plot text[text-anchor=middle]", ticks))
    x = np.interp(float(page.get_attribute("#plot circle", "cx")), *across)
    assert x == pytest.approx(study["plot"].structures["the structure"]["optimal"].x, abs=0.02)


def test_a_class_is_shown_as_one_structure_with_the_losses_of_tables_and_codes(made, visit, tmp_path):
    page = visit(made("building-class"))
    assert "This page shows one structure" in page.inner_text("main")
    field(page, "n").select_option("4")
    field(page, "layout").select_option("series")
    field(page, "V_Q").fill("0.3")
    states = {"n": 4, "layout": "'series'", "V_Q": 0.3}
    text = (SCENARIOS / "building-class.toml").read_text(encoding="utf-8")
    middles = {n: (s["lower"] + s["upper"]) / 2 for n, s in tomllib.loads(text)["states"].items() if "dist" in s}
    constants = "".join(f'{name} = "{value}"\n' for name, value in (middles | states).items())
    text = f"{text[: text.index('[states]')]}[constants]\n{constants}"
    text += re.search(r"(?s)\[variables\].*?(?=\[analyses)", (SCENARIOS / "building-class.toml").read_text("utf-8"))[0]
    standards = rows(page, "standards")
    eurocode, _, loss, _ = standards["EN 1990"]
    jcss, yearly, yearly_loss, _ = standards["JCSS / ISO 2394"]
    text += f"""[analyses]
    best = {{ kind = "target", periods = [1] }}
    table = {{ kind = "design", target = {eurocode} }}
    code = {{ kind = "assess" }}
    """
    study = run_text(text, tmp_path)
    best = study["best"]
    assert shown(page, "target") == pytest.approx(best.beta, abs=0.01)
    assert eurocode == min((3.3, 3.8, 4.3), key=lambda value: abs(value - best.beta))
    assert loss == pytest.approx(study["table"].loss, rel=0.02)
    assert yearly == pytest.approx(best.to_dict()["periods"]["1"]["beta"], abs=0.01)
    assert jcss == min((3.1, 3.3, 3.7, 4.2, 4.4, 4.7), key=lambda value: abs(value - yearly))
    one_year = run_text(replaced(text, ("period = 50", "period = 1"), (f"= {eurocode}", f"= {jcss}")), tmp_path)
    p = one_year["table"].design
    assert yearly_loss == pytest.approx(ro.assess(study.structures, ro.Code(p)).loss, rel=0.02)
    p, beta, loss, share = rows(page, "codes")["partial_factors"]
    code = study["code"]
    assert (p, beta) == pytest.approx((code.design, code.beta.mean), abs=0.01)
    assert (loss, share) == pytest.approx((code.loss, code.loss / code.cost), rel=0.02)


def test_the_keyboard_reaches_and_works_everything(made, visit):
    page = visit(made("building-class"), PHONE)
    controls = page.eval_on_selector_all("input, select, button", "es => es.map(e => e.id)")
    first = shown(page, "optimal")
    reached = []
    for _ in controls:
        page.keyboard.press("Tab")
        reached.append(page.evaluate("document.activeElement.id"))
        control = page.locator(":focus")
        if reached[-1].endswith("slider") or control.evaluate("e => e.tagName") == "SELECT":
            before = page.text_content("#scenario")
            page.keyboard.press("ArrowUp")
            assert page.text_content("#scenario") != before
        assert re.search(r'^- \w+ "[^"]+"', control.aria_snapshot().replace("'", ""))  # it has a name
    assert reached == controls
    assert shown(page, "optimal") != first
    page.keyboard.press("Enter")
    assert shown(page, "optimal") == first
    page.focus("summary")
    page.keyboard.press("Enter")
    assert page.is_visible("#scenario")


def test_it_does_not_extrapolate(made, visit):
    page = visit(made("one-structure"))
    for text in ("0.61", "0.099", "-0.3", "", "many", "1e999"):
        field(page, "V_S").fill("0.1")
        assert shown(page, "optimal")
        field(page, "V_S").fill(text)
        assert "from 0.1 to 0.6" in page.inner_text("#refusal")
        assert field(page, "V_S").get_attribute("aria-invalid") == "true"
        assert not page.locator("[data-value]").count()
        assert not page.is_visible("#plot")
    field(page, "V_S").fill("0.6")
    assert page.is_visible("#plot")
    assert page.is_hidden("#refusal")


def test_without_an_optimum_there_is_no_number(made, visit, tmp_path):
    page = visit(made("whole-cost-model"))
    settings = {"C1": "0.9", "H": "0", "events": "0.03", "interest": "0.15", "damage_cost": "0"}
    for name, value in settings.items():
        field(page, name).fill(value)
    assert "no optimum" in page.inner_text("#refusal")
    assert not page.locator("[data-value]").count()
    with pytest.raises(ro.InputError, match="no optimum"):
        run_text(page.text_content("#scenario"), tmp_path)


def test_an_index_for_one_load_event_is_not_set_beside_a_yearly_one(made, visit):
    page = visit(made("whole-cost-model"))
    assert rows(page, "standards")
    assert "Reliability indices are over one year," in page.inner_text("main")
    field(page, "events").fill("3")
    assert "Reliability indices are per load event," in page.inner_text("main")
    assert not rows(page, "standards")
    assert page.is_visible("#no-table")


PAGES = [("building-class", "explore"), ("two-modes", "explore"), ("one-structure", "report"), ("two-modes", "report")]


@pytest.mark.parametrize(("name", "kind"), PAGES)
def test_a_phone_needs_no_sideways_scrolling(name, kind, made, visit):
    page = visit(made(name, kind), PHONE)
    page.eval_on_selector_all("details", "es => es.forEach(e => e.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@pytest.mark.parametrize("kind", ["explore", "report"])
def test_a_users_text_stays_text(kind, made, visit):
    page = visit(made("two-modes", kind))
    assert page.title() == page.inner_text("h1") == MARKUP
    assert MARKUP in page.locator("td, option").all_text_contents()
    assert not page.locator("b, img[src=x]").count()
    if kind == "explore":
        assert list(rows(page, "codes")) == [MARKUP]
        assert tomllib.loads(page.text_content("#scenario"))["title"] == MARKUP


@pytest.mark.parametrize("name", ["one-structure", "two-modes"])
def test_the_reports_images_load(name, made, visit):
    images = visit(made(name, "report")).eval_on_selector_all("img", "es => es.map(e => [e.naturalWidth, e.alt])")
    assert images
    assert all(width > 0 and text for width, text in images)


@pytest.mark.parametrize("name", ["one-structure", "two-modes"])
def test_the_report_fits_a4(name, made, visit):
    width, height = (int(mm / 25.4 * 96) for mm in (210 - 2 * 16, 297 - 2 * 18))
    page = visit(made(name, "report"), {"width": width, "height": height})
    page.emulate_media(media="print")
    script = """(es, [width, height]) => es.filter(e => e.getBoundingClientRect().right > width + 1
        || (e.clientWidth && e.scrollWidth > e.clientWidth + 1)
        || (e.matches('figure, tr') && e.offsetHeight > height)).map(e => e.outerHTML.slice(0, 80))"""
    assert not page.eval_on_selector_all("main *", script, [width, height])
    sheets = np.array(re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", page.pdf(prefer_css_page_size=True)), float)
    assert len(sheets) > 1
    assert np.allclose(sheets, [595, 842], atol=1.5)
