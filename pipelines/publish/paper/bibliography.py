"""The works to cite. A work that we know only through another says so, and nothing is made up."""

import re
import tomllib
import unicodedata
from dataclasses import dataclass, field, replace
from pathlib import Path

from pipelines.curation.discover import DESCRIPTOR, bundled_folder
from pipelines.curation.source_reading import SourceReading
from pipelines.models.baseline import BASELINE
from pipelines.models.catalogue import LAWS
from pipelines.models.law import Law
from pipelines.publish.paper.document import Cite
from pipelines.publish.paper.latex import escaped
from schemas.descriptor import Descriptor
from schemas.literature import Reference

# The bundled source that each other built-in law comes from, by the start of its citation.
PAPERS = {"Soltani": "soltani2020", "Santana": "santana2021", "Jia": "jia2020", "Ku": "ku2025"}
# BibTeX's entry for each kind, and its name for the field that the entry cannot do without.
ENTRIES = {
    "article": ("article", "journal", "journal"),
    "conference": ("inproceedings", "journal", "booktitle"),
    "report": ("techreport", "publisher", "institution"),
    "book": ("book", "publisher", "publisher"),
}


@dataclass
class Bibliography:
    works: dict[str, Reference] = field(default_factory=dict)

    def cite(self, work: Reference, name: str = "") -> Cite:
        """One work has one key, and two works never share a key."""
        key = next((key for key, known in self.works.items() if _is_same(known, work)), None)
        if key is None:
            first = work.authors[0].split(",")[0] if work.authors else work.title
            letters = unicodedata.normalize("NFKD", name or f"{first}{work.year or ''}").lower()
            key = stem = re.sub(r"[^a-z0-9_]", "", letters) or "source"
            while key in self.works:
                key = f"{stem}_{len(self.works) + 1}" if key == stem else f"{key}_"
        if key not in self.works or (work.title and not self.works[key].title):
            self.works[key] = work
        return Cite(key, short(self.works[key]))

    def cite_source(self, source_id: str, descriptor: Descriptor) -> list[Cite]:
        """The source, and then the compilation that it was taken from."""
        work, through = descriptor.reference, descriptor.compiled_in
        if not (work or through) and (descriptor.citation or descriptor.doi):
            work = Reference(note=descriptor.citation)
        if work and not (work.doi or through):
            work = work.model_copy(update={"doi": descriptor.doi})
        if work and through:
            work = _noted(work, f"Not seen; data as compiled by {short(through)}")
        own = [self.cite(work, source_id)] if work else []
        return own + ([self.cite(through)] if through else [])

    def cite_law(self, law: Law) -> list[Cite]:
        if not any(law.model_id == one.model_id for one in LAWS):
            unpublished = law.citation == Law.citation
            return [] if unpublished else [self.cite(Reference(note=law.citation), law.model_id)]
        if law.model_id == BASELINE.model_id:
            return []
        listed = _toml(Path(__file__).with_name("law_references.toml"))
        if law.model_id not in listed:
            return [self.cite(_paper(re.split(r"\W", law.citation)[0]))]
        work, ku = Reference.model_validate(listed[law.model_id]), _paper("Ku")
        work = _noted(work, f"Not seen; law as cited by {short(ku)}")
        return [self.cite(work, law.model_id), self.cite(ku)]

    @property
    def lines(self) -> list[str]:
        return sorted(work.text for work in self.works.values())

    @property
    def bibtex(self) -> str:
        return "\n".join(_entry(key, work) for key, work in self.works.items())


def with_reference(reading: SourceReading) -> SourceReading:
    """An earlier release stored only the citation of a bundled source. Its descriptor has more."""
    stored, path = reading.descriptor, bundled_folder() / reading.source_id / DESCRIPTOR
    if stored.reference or stored.compiled_in or not (stored.literature and path.is_file()):
        return reading
    bundled = _toml(path)
    works: dict[str, Reference] = {
        name: Reference.model_validate(bundled[name])
        for name in ("reference", "compiled_in")
        if name in bundled
    }
    return replace(reading, descriptor=stored.model_copy(update=works))


def _is_same(first: Reference, second: Reference) -> bool:
    """Two citations in free text are both kept, since either may say more than the other."""
    if first.doi and second.doi and (first.title or second.title):
        return first.doi.lower() == second.doi.lower()
    return first == second


def short(work: Reference) -> str:
    """`Ku and Subramanian 2025`."""
    names = [author.split(",")[0] for author in work.authors]
    if len(names) > 2 or "others" in names:
        names = [f"{names[0]} et al."]
    who = " and ".join(names) or work.title or work.journal or work.note or work.doi or ""
    return f"{who} {work.year or ''}".strip()


def _noted(work: Reference, note: str) -> Reference:
    return work.model_copy(update={"note": ". ".join(filter(None, [work.note, note]))})


def _paper(first_author: str) -> Reference:
    descriptor = _toml(bundled_folder() / PAPERS[first_author] / DESCRIPTOR)
    return Reference.model_validate(descriptor["reference"])


def _toml(path: Path) -> dict[str, object]:
    return tomllib.loads(path.read_text(encoding="utf-8"))


def _entry(key: str, work: Reference) -> str:
    """A work that lacks what its kind needs is a @misc, which every style can print."""
    fields = work.model_dump(exclude={"kind", "authors", "doi", "url"}, exclude_none=True)
    kind, needed, renamed = ENTRIES.get(work.kind, ("misc", "", ""))
    if work.authors and work.title and work.year and needed in fields:
        fields[renamed] = fields.pop(needed)
    else:
        kind, fields["howpublished"] = "misc", work.place
        fields = {n: fields[n] for n in ("title", "howpublished", "year", "note") if fields.get(n)}
    texts = {name: escaped(str(value)) for name, value in fields.items()}
    if "title" in texts:
        texts["title"] = f"{{{texts['title']}}}"
    if "pages" in texts:
        texts["pages"] = re.sub("-+", "--", texts["pages"])
    by = {"author": " and ".join(map(escaped, work.authors))} if work.authors else {"key": key}
    # A style prints a link as it stands, so only the characters of a link may pass.
    links = {
        name: re.sub(r"[^\w:/.()#?&=+,;~%<>-]", "", link, flags=re.ASCII)
        for name, link in (("doi", work.doi), ("url", work.url))
        if link
    }
    lines = "".join(f"  {name} = {{{text}}},\n" for name, text in (by | texts | links).items())
    return f"@{kind}{{{key},\n{lines}}}\n"
