"""The gallery: every shipped scenario with the title and the question in its file, and with its main picture."""

from collections.abc import Iterator

from manual import pictures
from manual.markdown import prose
from riskopt.scenario.examples import Example, by_topic

_INTRODUCTION = """\
# Gallery

Every scenario that comes with riskopt, with its question and a figure from its report. The quickest way to a study of
your own is to copy the nearest one and edit it: `riskopt examples NAME` copies it with its data, and
`riskopt run NAME.toml` writes its report. Many inputs are assumed, and each file says which."""


def _entry(example: Example) -> Iterator[str]:
    path = example.path
    yield f"### {prose(example.title)}"
    yield f"[`{path.stem}`](../{path.parent.name}/{path.name}): {prose(example.question)}"
    yield f"![{prose(pictures.caption(path.stem))}](pictures/{path.stem}.png)"


def page() -> Iterator[str]:
    """The parts of the page."""
    yield _INTRODUCTION
    for topic, examples in by_topic().items():
        yield f"## {topic}"
        for example in examples:
            yield from _entry(example)
