"""Joins a table of tension tests to the table of compression tests on the same mixes."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from pipelines.reading.advice import offer
from pipelines.reading.layout.file_table import PLACES
from pipelines.reading.notation.quantities import AS_TENSILE, BINDERS
from pipelines.reading.notation.vocabulary import finder, folded
from pipelines.reading.report import toml_value
from pipelines.reading.rows.specimen_rows import SpecimenRows

TEST_WORDS = ("tensile_test", "compressive_test", "any_test")
OTHER_WORDS = re.compile(
    r"\b(?:its|indirect|brazilian|split|tests?|results?|data|(?:sheet|table) ?\d*)\b|[\W_]"
)

# A table's file, sheet and caption, down to the one that is being compared.
Place = tuple[str, ...]


def join_tension_tests(groups: Sequence[SpecimenRows], apart: Collection[str]) -> list[list[str]]:
    """Each group's file, sheet and caption, where tension tests take those of their partner.

    The labels in `apart` named datasets in an earlier run, and these keep their ids.
    """
    places = [list(group.table.names) for group in groups]
    for level in range(len(PLACES)) if any(map(_is_tension, groups)) else ():
        held: dict[Place, list[int]] = defaultdict(list)
        for at, names in enumerate(places):
            held[tuple(names[: level + 1])].append(at)
        tables = {place: [groups[at] for at in own] for place, own in held.items()}
        partners = {
            place: _partners(place, tables)
            for place in held
            if all(map(_is_tension, tables[place])) and place[-1].casefold() not in apart
        }
        for place, found in partners.items():
            is_contested = sum(found == others for others in partners.values()) > 1
            if len(found) == 1 and not is_contested:
                for at in held[place]:
                    places[at][level] = found[0][-1]
                tables[place][0].report.assume(
                    "These tension tests are put in one dataset with the compression tests.",
                    offer(
                        "If they are different soils", f"split_by = {toml_value([PLACES[level]])}"
                    ),
                )
    return places


def _is_tension(group: SpecimenRows) -> bool:
    quantities = group.fields.keys()
    return bool(quantities & AS_TENSILE.values()) and not quantities & AS_TENSILE.keys()


def _partners(place: Place, tables: dict[Place, list[SpecimenRows]]) -> list[Place]:
    """Their names differ only by the test. In one file, a bare "ITS" may go with any name."""
    subject, contents = _subject(place[-1]), _contents(tables[place])
    beside = [
        other
        for other, groups in tables.items()
        if other[:-1] == place[:-1]
        and any(group.fields.keys() & AS_TENSILE.keys() for group in groups)
        and contents & _contents(groups)
    ]
    named_alike = [other for other in beside if _subject(other[-1]) == subject]
    return named_alike or (beside if len(place) > 1 and not subject else [])


def _subject(name: str) -> str:
    text = folded(name).replace("_", " ")
    for words in TEST_WORDS:
        text = finder(words).sub(" ", text)
    return OTHER_WORDS.sub("", text)


def _contents(groups: Sequence[SpecimenRows]) -> set[float]:
    totals = (np.nansum([group.get(name) for name in BINDERS], axis=0) for group in groups)
    return {content for total in totals for content in np.unique(total.round(6)).tolist()}
