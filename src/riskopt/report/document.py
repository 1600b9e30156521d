"""A study as the ordered sections that every medium shows."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

from riskopt.report import overview
from riskopt.report.content import Content, Section
from riskopt.report.sections import describe
from riskopt.scenario.run import Study

_LONG = 12  # analyses


class Slugs:
    """Names for files and links, which differ even where letter case does not count."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def __call__(self, text: str) -> str:
        plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
        stem = re.sub(r"[^\w]+", "-", plain).strip("-")[:60] or "part"
        slug, count = stem, 1
        while slug.lower() in self._taken:
            count += 1
            slug = f"{stem}-{count}"
        self._taken.add(slug.lower())
        return slug


@dataclass(frozen=True)
class Document:
    """`analyses` has a section for each result, and `summaries` those that set results side by side."""

    study: Study
    analyses: Sequence[Section]
    summaries: Sequence[Section]
    model: Section | None

    @property
    def sections(self) -> list[Section]:
        """All sections, in the report's order."""
        return [*([self.model] if self.model else []), *self.analyses, *self.summaries]


def _abridged(content: Content, name: str) -> Content:
    if len(content.plots) < 2:
        return content
    note = f"A long report has one figure for each analysis. For the others, run with --only {name}."
    return replace(content, plots=content.plots[:1], remarks=[*content.remarks, note])


def document(study: Study) -> Document:
    """Describe every result. Nothing is drawn yet."""
    slug, analyses = Slugs(), []
    specs = study.scenario.spec.analyses if study.scenario else {}
    for name, result in study.results.items():
        content = describe(result)
        title = f"{specs[name].title} ({name})" if name in specs and specs[name].title else name
        abridged = study.scenario and len(study.results) > _LONG
        analyses.append(Section(slug(name), title, _abridged(content, name) if abridged else content, result.warnings))
    parts = (
        ("calibrations", "The calibrations side by side", overview.calibrations(study)),
        ("ladder", "The ladder of losses", overview.ladder(study)),
    )
    summaries = [Section(slug(name), title, content) for name, title, content in parts if content]
    model = Section(slug("class"), "The class", overview.the_class(study.structures)) if study.structures else None
    return Document(study, analyses, summaries, model)
