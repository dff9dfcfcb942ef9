"""A page as phrases and rules. Positions are in points, and y grows down the page."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

from pipelines.extracting.documents.printed import Extent, is_numeric, is_word

# Distances between words are in ems. One em is the size of the font.
SAME_LINE = 0.3
WORD_SPACE = 0.6
WIDEST_WORD_SPACE = 1.6
PROSE_WORDS = 7

# Left, top, right and bottom.
Box = tuple[float, float, float, float]


@dataclass(frozen=True, eq=False)
class Phrase:
    """One word, or several with only spaces between them. `y` is its baseline."""

    text: str
    left: float
    right: float
    y: float
    size: float
    is_prose: bool = False
    words: tuple["Phrase", ...] = ()

    @property
    def middle(self) -> float:
        return (self.left + self.right) / 2

    def overlaps(self, extent: Extent) -> bool:
        return self.left < extent[1] and extent[0] < self.right


@dataclass(frozen=True)
class Rule:
    """A straight line at the height `at` or, if it is vertical, at that distance from the left."""

    at: float
    start: float
    end: float

    def covers(self, position: float) -> bool:
        return self.start - 1 <= position <= self.end + 1


@dataclass(frozen=True, eq=False)
class Line:
    phrases: list[Phrase]

    @cached_property
    def y(self) -> float:
        """The height of the middle of its small letters, which no rule passes through."""
        return sorted(p.y - p.size / 4 for p in self.phrases)[len(self.phrases) // 2]

    @cached_property
    def size(self) -> float:
        return max(phrase.size for phrase in self.phrases)

    @cached_property
    def text(self) -> str:
        return " ".join(phrase.text for phrase in self.phrases)


@dataclass
class Page:
    """The text of a page that runs in one direction, turned by `turns` quarters to be upright."""

    number: int
    phrases: list[Phrase]
    horizontal: list[Rule] = field(default_factory=list)
    vertical: list[Rule] = field(default_factory=list)
    turns: int = 0


def lines_of(phrases: Iterable[Phrase]) -> list[Line]:
    groups: list[list[Phrase]] = []
    for phrase in sorted(phrases, key=lambda one: one.y):
        if groups and phrase.y - groups[-1][0].y <= SAME_LINE * phrase.size:
            groups[-1].append(phrase)
        else:
            groups.append([phrase])
    return [Line(sorted(group, key=lambda one: one.left)) for group in groups]


def joined_rules(pieces: Iterable[Rule]) -> list[Rule]:
    """Word draws a rule cell by cell."""
    levels: list[list[Rule]] = []
    for piece in sorted(pieces, key=lambda one: one.at):
        if levels and piece.at - levels[-1][0].at <= 1:
            levels[-1].append(piece)
        else:
            levels.append([piece])
    rules: list[Rule] = []
    for level in levels:
        own: list[Rule] = []
        for piece in sorted(level, key=lambda one: one.start):
            if own and piece.start <= own[-1].end + 1.6:
                own[-1] = replace(own[-1], end=max(own[-1].end, piece.end))
            else:
                own.append(piece)
        rules += [rule for rule in own if rule.end - rule.start > 5]
    return rules


def phrases_of(words: Iterable[Phrase], vertical: Sequence[Rule]) -> list[Phrase]:
    phrases: list[Phrase] = []
    for line in lines_of(words):
        walls = [rule.at for rule in vertical if rule.covers(line.y)]
        groups = [[line.phrases[0]]]
        stretched = _stretched_spaces(line.phrases)
        for at, (before, word) in enumerate(pairwise(line.phrases)):
            is_walled = any(before.right - 1 <= wall <= word.left + 1 for wall in walls)
            if not is_walled and (at in stretched or _belong_together(before, word)):
                groups[-1].append(word)
            else:
                groups.append([word])
        phrases += map(phrase_of, groups)
    return _with_last_lines(phrases)


def with_turned_headers(page: Page, turned: Page) -> Page:
    """Narrow columns may have headers that read upwards. Each is put at its lower end."""
    if (turned.turns - page.turns) % 4 != 1 or len(turned.phrases) > len(page.phrases) / 2:
        return page
    moved = [
        Phrase(one.text, one.y - 0.75 * one.size, one.y + 0.25 * one.size, -one.left, one.size)
        for one in turned.phrases
    ]
    headers = [
        one
        for one in moved
        if any(r.covers(one.middle) and 0 < r.at - one.y < 1.5 * one.size for r in page.horizontal)
    ]
    return replace(page, phrases=page.phrases + headers) if len(headers) > 1 else page


def _belong_together(before: Phrase, word: Phrase) -> bool:
    gap = (word.left - before.right) / max(before.size, word.size)
    if before.text.endswith(("±", "×")) or word.text.startswith(("±", "×")):
        return gap < 2.5
    if is_numeric(before.text) and is_numeric(word.text):
        is_thousands = re.fullmatch(r"\W?\d{1,3} \d{3}(?:\D.*)?", f"{before.text} {word.text}")
        return gap < (0.36 if is_thousands else 0.2)
    return gap < WORD_SPACE


def _stretched_spaces(words: Sequence[Phrase]) -> set[int]:
    """Justified prose has wide spaces, but they are equal, and stand between ordinary words."""
    gaps = [(b.left - a.right) / a.size for a, b in pairwise(words)]
    found: set[int] = set()
    for at in range(len(gaps) - 3):
        run = gaps[at : at + 4]
        ordinary = sum(bool(re.match(r"[a-z]{2}", word.text)) for word in words[at : at + 5])
        if max(run) < WIDEST_WORD_SPACE and max(run) - min(run) < 0.08 and ordinary >= 3:
            found.update(range(at, at + 4))
    return found


def phrase_of(words: list[Phrase]) -> Phrase:
    main = max(words, key=lambda word: (round(word.size), len(word.text)))
    text = " ".join(word.text for word in words)
    is_prose = sum(is_word(word.text) for word in words) >= PROSE_WORDS or len(text) > 60
    return Phrase(text, words[0].left, words[-1].right, main.y, main.size, is_prose, tuple(words))


def _with_last_lines(phrases: list[Phrase]) -> list[Phrase]:
    """The last line of a paragraph is prose too, however short it is."""
    prose = [phrase for phrase in phrases if phrase.is_prose]

    def ends_paragraph(phrase: Phrase) -> bool:
        return phrase.text.endswith((".", ":")) and any(
            0 < phrase.y - above.y < 1.6 * phrase.size and abs(above.left - phrase.left) < 1
            for above in prose
        )

    return [replace(one, is_prose=True) if ends_paragraph(one) else one for one in phrases]
