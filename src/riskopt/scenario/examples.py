"""The scenarios that ship with the package."""

import itertools
import shutil
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from riskopt.errors import InputError, suggestion

# A scenario stands under the first of these topics for which it has a kind of analysis.
_KINDS_BY_TOPIC = {
    "From data to a model": {"fit", "extremes", "imposed-load", "self-weight"},
    "Ageing and existing structures": {"upgrade", "proof-load", "time"},
    "Simpler codes": {"compare", "merge-factors"},
    "Partial factors": {"calibrate", "design-values"},
    "Targets and decisions": {"target", "target-plot", "implicit-level", "partition", "rank-states", "decide"},
}
_OTHER_TOPIC = "The reliability of given designs"


@dataclass(frozen=True)
class Example:
    """A scenario that ships with the package. Its `question` is the first paragraph of its opening comment."""

    path: Path
    text: str
    title: str
    question: str
    topic: str

    @classmethod
    def at(cls, path: Path) -> "Example":
        """The example in a file."""
        text = path.read_text(encoding="utf-8")
        tables = tomllib.loads(text)
        comment = itertools.takewhile(lambda line: line.startswith("# "), text.splitlines())
        question = " ".join(line.removeprefix("# ") for line in comment)
        features = {analysis["kind"] for analysis in tables["analyses"].values()} | tables.keys()
        topic = next((topic for topic, kinds in _KINDS_BY_TOPIC.items() if kinds & features), _OTHER_TOPIC)
        return cls(path, text, tables["title"], question, topic)

    @property
    def data_files(self) -> list[Path]:
        """The data files and Python files beside the scenario whose names it quotes."""
        beside = sorted(self.path.parent.iterdir())
        return [path for path in beside if f'"{path.name}"' in self.text or f'"{path.name}:' in self.text]


def shipped() -> dict[str, Example]:
    """The scenarios by name: those inside an installed package, or else those of the repository."""
    here = Path(__file__).parent
    folders = [here / "shipped", here / "shipped_models"]
    if not folders[0].is_dir():
        repository = here.parents[2]
        folders = [repository / "scenarios", repository / "examples"]
    paths = sorted((path for folder in folders for path in folder.glob("*.toml")), key=lambda path: path.stem)
    return {path.stem: Example.at(path) for path in paths}


def by_topic() -> dict[str, list[Example]]:
    """The scenarios under their topics, with the most common jobs first."""
    examples = shipped().values()
    topics = [*reversed(_KINDS_BY_TOPIC), _OTHER_TOPIC]
    return {topic: [example for example in examples if example.topic == topic] for topic in topics}


def copy_example(name: str, destination: Path) -> list[Path]:
    """Copy a scenario and the files that it names into a folder."""
    name = name.removesuffix(".toml")
    examples = shipped()
    if name not in examples:
        raise InputError(f"there is no example '{name}'{suggestion(name, examples)}")
    return copy_files([examples[name].path, *examples[name].data_files], destination)


def copy_files(sources: Sequence[Path], destination: Path) -> list[Path]:
    """Copy some files of an example into a folder. A file that differs is never overwritten."""
    copies = [destination / source.name for source in sources]
    for source, copy in zip(sources, copies, strict=True):
        if copy.exists() and (copy.is_dir() or copy.read_bytes() != source.read_bytes()):
            raise InputError(f"{copy} exists already and differs from the example; move it away first")
    for source, copy in zip(sources, copies, strict=True):
        if not copy.exists():
            shutil.copyfile(source, copy)
    return copies
