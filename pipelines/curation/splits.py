"""Divides datasets by a label, and remembers how, so that an id never changes in a later run."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import cached_property
from itertools import compress
from typing import TypeVar

from pipelines.curation.source_reading import COMPLETE, FIRST_RELEASE, KEPT, SPELT, Split
from pipelines.reading.rows.specimen_rows import Labels, Name, SpecimenRows

Key = TypeVar("Key")

# For rows without a label, where the name without a label belongs to other rows.
NOT_STATED = "not stated"
MOST_LABELS_COMPARED = 200


@dataclass
class Splits:
    """What became of each label, in the `earlier` reading of a source and in this one.

    A label that became part of a name stays in it when its neighbours are gone. One that did not
    stays out of it when neighbours come.
    """

    earlier: frozenset[Split] = frozenset()
    made: set[Split] = field(default_factory=lambda: {COMPLETE})

    @property
    def is_first_release(self) -> bool:
        return FIRST_RELEASE in self.earlier

    @cached_property
    def spellings(self) -> dict[Split, str]:
        return {
            (*one[1:-1], one[-1].casefold()): one[-1] for one in self.earlier if one[0] == SPELT
        }

    def remembered(self) -> frozenset[Split]:
        """A table may be absent or refused for a while, so what was known of it is carried on."""
        settled = {one[:-1] for one in self.made if one[0] == KEPT}
        older = {one for one in self.earlier - {FIRST_RELEASE} if one[:-1] not in settled}
        return frozenset(self.made | older)

    def divided(self, kind: str) -> set[Name]:
        """The names that a label of this kind divided earlier."""
        return {split[1:-1] for split in self.earlier if split[0] == kind}

    @cached_property
    def _labels(self) -> dict[tuple[str, bool], set[str]]:
        found = defaultdict(set)
        for split in self.earlier:
            found[split[split[0] == KEPT], split[0] == KEPT].add(split[-1])
        return found

    def labels(self, kind: str) -> set[str]:
        """The earlier labels of this kind that are part of a name."""
        return self._labels[kind, False]

    def kept_labels(self, kind: str) -> set[str]:
        return self._labels[kind, True]


def split_by_label(
    groups: Sequence[SpecimenRows],
    names: list[list[Name]],
    labels: Sequence[Labels | None],
    kind: str,
    splits: Splits,
) -> list[list[Name]]:
    """Adds the label to each name that covers rows with different labels, or did so earlier.

    A group whose `labels` are None keeps its names, and takes no part.
    """
    covered: dict[Name, dict[str, str]] = defaultdict(dict)
    for group, rows, texts in zip(groups, names, labels, strict=True):
        pairs = compress(zip(rows, texts, strict=True), group.active.tolist()) if texts else ()
        for name, label in dict.fromkeys(pairs):
            covered[name].setdefault((label or "").casefold(), label or "")
    added = {
        (name, label): part
        for name, spellings in covered.items()
        for label, part in _parts(kind, name, spellings, splits).items()
    }
    if not added:
        return names

    def refine(pair: tuple[Name, str | None]) -> Name:
        part = added.get((pair[0], (pair[1] or "").casefold()))
        return (*pair[0], part) if part else pair[0]

    return [
        shared(zip(rows, texts, strict=True), refine) if texts else rows
        for rows, texts in zip(names, labels, strict=True)
    ]


def _parts(kind: str, name: Name, spellings: dict[str, str], splits: Splits) -> dict[str, str]:
    """What each label adds to this name."""
    kept = next((one for one in spellings if (KEPT, kind, *name, one) in splits.earlier), None)
    if kept is None and len(spellings) == 1 and (kind, *name, *spellings) not in splits.earlier:
        kept = next(iter(spellings))
    parts = {}
    for label, spelling in spellings.items():
        if label == kept:
            splits.made.add((KEPT, kind, *name, label))
        elif label or kept:
            parts[label] = splits.spellings.get((kind, *name, label), spelling) or NOT_STATED
            splits.made |= {(kind, *name, label), (SPELT, kind, *name, parts[label])}
    return parts


def warn_of_misspellings(groups: Sequence[SpecimenRows], quantity: str) -> None:
    """A rare label that is nearly a common one takes its rows out of their dataset."""
    labelled = [group for group in groups if quantity in group.labels]
    counts = Counter(label for group in labelled for label in group.labels[quantity] if label)
    for label, count in counts.items() if len(counts) <= MOST_LABELS_COMPARED else ():
        commoner = (other for other, often in counts.items() if count <= 2 and often >= 3 * count)
        if meant := next((other for other in commoner if _is_slip(label, other)), None):
            message = f"'{label}' gives a dataset of its own. If '{meant}' is meant, correct it."
            for group in labelled:
                pairs = zip(group.table.lines, group.labels[quantity], strict=True)
                lines = [line for line, own in pairs if own == label]
                group.report.warn_of_rows(message, lines, group.fields[quantity].name)


def _is_slip(label: str, other: str) -> bool:
    """One letter differs, but not as in "BH12" and "BH13", or "Soil A" and "Soil B"."""
    label, other = label.casefold(), other.casefold()
    words = set(label.split()) ^ set(other.split())
    if all(len(word) < 4 or any(map(str.isdigit, word)) for word in words):
        return False
    same = sum(block.size for block in SequenceMatcher(None, label, other).get_matching_blocks())
    return max(len(label), len(other)) - same == 1


def shared(keys: Iterable[Key], name_of: Callable[[Key], Name]) -> list[Name]:
    """Equal names are one object, which saves time and memory in a long table."""
    known: dict[Key, Name] = {}
    return [known[key] if key in known else known.setdefault(key, name_of(key)) for key in keys]
