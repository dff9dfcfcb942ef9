"""Gives each phrase of a header to the columns that it stands over."""

import re
from collections.abc import Sequence
from itertools import groupby, pairwise

from pipelines.extracting.documents.headings import joined
from pipelines.extracting.documents.printed import Cell, Extent
from pipelines.extracting.pdf.columns import nearest, overlapped, places
from pipelines.extracting.pdf.page import Line, Phrase, phrase_of
from pipelines.extracting.pdf.regions import Region


def with_empty_columns(columns: list[Extent], header: Sequence[Line]) -> list[Extent]:
    """A header that stands over nothing heads an empty column, or numbers that are aligned to
    another side than it is."""
    columns = list(columns)
    phrases = [phrase for line in header for phrase in line.phrases]
    for line in sorted(header, key=lambda one: (len(one.phrases), one.y))[-1:]:
        for phrase in (one for one in line.phrases if not overlapped(one, columns)):
            after = sum(right <= phrase.left for _, right in columns)
            bare = [
                at
                for at in (after - 1, after)
                if 0 <= at < len(columns) and not any(one.overlaps(columns[at]) for one in phrases)
            ]
            if bare:
                at = bare[nearest(phrase, [columns[one] for one in bare])]
                columns[at] = min(columns[at][0], phrase.left), max(columns[at][1], phrase.right)
            else:
                columns.insert(after, (phrase.left, phrase.right))
    return columns


def header_rows(region: Region, count: int, columns: list[Extent]) -> list[list[Cell]]:
    """From the lowest line up, since a title's reach depends on what stands under it."""
    rows: list[list[Cell]] = []
    lines = region.lines[: count + 1]
    columns = list(columns)
    for at in reversed(range(count)):
        row = [Cell()] * len(columns)
        below = [" ".join(one[c].text for one in rows).strip() for c in range(len(columns))]
        phrases = [part for one in lines[at].phrases for part in _parted(one, columns)]
        for phrase in phrases:
            others = [one for one in phrases if one is not phrase]
            taken = {c for one in others for c in places(one, columns)}
            taken |= {c for c, cell in enumerate(row) if cell.text}
            span = _boxed(phrase, region, columns) or (
                _underlined(phrase, others, region, lines[at:], columns) if rows else None
            )
            is_title = any(
                rule.covers(phrase.middle) for rule in region.rules_between(lines[at], lines[-2])
            )
            span = span or _reach(phrase, columns, below, taken, is_title)
            for c in span:
                row[c] = Cell(joined(row[c].text, phrase.text), across=c > span[0])
            if len(span) == 1 and len(overlapped(phrase, columns)) <= 1:
                left, right = columns[span[0]]
                columns[span[0]] = min(left, phrase.left), max(right, phrase.right)
        rows.insert(0, row)
    return rows


def _parted(phrase: Phrase, columns: Sequence[Extent]) -> list[Phrase]:
    """Tight headers run together, with gaps only a little wider than the spaces in them."""
    groups = [list(own) for _, own in groupby(phrase.words, lambda word: nearest(word, columns))]
    inner = [b.left - a.right for own in groups for a, b in pairwise(own)]
    outer = [b[0].left - a[-1].right for a, b in pairwise(groups)]
    is_parted = outer and min(outer) > max(1.25 * max(inner, default=0), 0.4 * phrase.size)
    return [phrase_of(own) for own in groups] if is_parted else [phrase]


def _within(extent: Extent, columns: Sequence[Extent]) -> list[int]:
    return [at for at, (a, b) in enumerate(columns) if extent[0] < (a + b) / 2 < extent[1]]


def _boxed(phrase: Phrase, region: Region, columns: Sequence[Extent]) -> list[int] | None:
    """The columns between the vertical rules on both sides, if rules part every column."""
    lower = region.lines[-1].y
    if sum(rule.covers(lower) for rule in region.vertical) < len(columns) - 1:
        return None
    walls = [rule.at for rule in region.vertical if rule.covers(phrase.y - phrase.size / 4)]
    left = max((wall for wall in walls if wall < phrase.middle), default=columns[0][0] - 1)
    right = min((wall for wall in walls if wall > phrase.middle), default=columns[-1][1] + 1)
    return _within((left, right), columns) if walls else None


def _underlined(
    phrase: Phrase, others: list[Phrase], region: Region, lines: list[Line], columns: list[Extent]
) -> list[int] | None:
    """The columns under a short rule that belongs to this phrase alone."""
    rules = region.rules_between(lines[0], lines[-2])
    for rule in sorted((one for one in rules if one.covers(phrase.middle)), key=lambda r: r.at):
        span = _within((rule.start, rule.end), columns)
        is_shared = any(rule.covers(one.middle) for one in others)
        return span if not is_shared and len(span) < len(columns) else None
    return None


def _reach(
    phrase: Phrase, columns: list[Extent], below: list[str], taken: set[int], is_title: bool
) -> list[int]:
    """A title is taken to be centred over its columns. `is_title` says that a rule is under it."""
    own = overlapped(phrase, columns)
    if not any(below):
        # A wide header may reach over its neighbour's numbers.
        return [c for c in own if c not in taken] or [nearest(phrase, columns)]
    after = sum(right <= phrase.left for _, right in columns)
    own = own or [c for c in (after - 1, after) if 0 <= c < len(columns)]
    own = [c for c in own if c not in taken] or [nearest(phrase, columns)]
    low, high = own[0], own[-1]
    while low - 1 >= 0 and low - 1 not in taken and below[low - 1]:
        low -= 1
    while high + 1 < len(columns) and high + 1 not in taken and below[high + 1]:
        high += 1
    # "7 d", "14 d" and "28 d" belong together, wherever their title stands.
    shapes = [re.sub(r"[\d.]+| |s\b", lambda m: "0" * m[0][0].isdigit(), text) for text in below]
    alike = [c for c in range(low, high + 1) if shapes[c] == shapes[own[0]] and "0" in shapes[c]]
    alike = _one_series(alike, own[0], below)
    if len(alike) > 1 and set(own) <= set(alike):
        return alike
    if len(own) == 1 and not is_title:
        return own

    def off_centre(ends: tuple[int, int]) -> tuple[int, int]:
        middle = (columns[ends[0]][0] + columns[ends[1]][1]) / 2
        return round(abs(middle - phrase.middle) / (2 * phrase.size)), ends[0] - ends[1]

    spans = [(a, b) for a in range(low, own[0] + 1) for b in range(own[-1], high + 1)]
    first, last = min(spans, key=off_centre)
    return list(range(first, last + 1))


def _one_series(alike: list[int], at: int, below: list[str]) -> list[int]:
    """The neighbours of column `at` up to where the numbers start again, as in 7, 28, 7, 28."""
    series: list[int] = []
    for c in alike:
        numbers = [float(re.findall(r"\d+(?:\.\d+)?|$", below[k])[0] or 0) for k in (c - 1, c)]
        if series and (c != series[-1] + 1 or numbers[1] <= numbers[0]):
            if at in series:
                break
            series = []
        series.append(c)
    return series
