"""The columns of a table, from the way its phrases stand under one another."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from pipelines.extracting.documents.printed import Extent, is_blank, is_numeric
from pipelines.extracting.pdf.page import Line, Phrase, Rule


def overlapped(phrase: Phrase, columns: Sequence[Extent]) -> list[int]:
    return [at for at, column in enumerate(columns) if phrase.overlaps(column)]


def nearest(phrase: Phrase, columns: Sequence[Extent]) -> int:
    def distance(at: int) -> float:
        return max(columns[at][0] - phrase.right, phrase.left - columns[at][1])

    return min(range(len(columns)), key=distance)


def places(phrase: Phrase, columns: Sequence[Extent]) -> list[int]:
    return overlapped(phrase, columns) or [nearest(phrase, columns)]


def columns_of(lines: Sequence[Line]) -> list[Extent]:
    """The fullest lines come first, so that a cell over two columns does not make them one."""
    columns: list[Extent] = []
    ordered = sorted(lines, key=lambda line: -len(line.phrases))
    for line in ordered:
        for phrase in line.phrases:
            found = overlapped(phrase, columns)
            if len(found) == 1:
                left, right = columns[found[0]]
                columns[found[0]] = min(left, phrase.left), max(right, phrase.right)
            elif not found:
                columns.append((phrase.left, phrase.right))
    return _without_stray_dashes(_without_stretched_text(sorted(columns), lines), lines)


def _without_stretched_text(columns: list[Extent], lines: Sequence[Line]) -> list[Extent]:
    """The wide spaces of justified text in a narrow cell are no gaps between columns."""
    phrases = [phrase for line in lines for phrase in line.phrases]
    numbers = {at for one in phrases if is_numeric(one.text) for at in overlapped(one, columns)}
    own = Counter(found[0] for one in phrases if len(found := overlapped(one, columns)) == 1)
    for phrase in phrases:
        found = overlapped(phrase, columns)
        is_rare = sum(2 * own[at] > len(lines) for at in found) <= 1
        if len(found) > 1 and numbers.isdisjoint(found) and is_rare:
            both = (columns[found[0]][0], columns[found[-1]][1])
            joined = [*columns[: found[0]], both, *columns[found[-1] + 1 :]]
            return _without_stretched_text(joined, lines)
    return columns


def _without_stray_dashes(columns: list[Extent], lines: Sequence[Line]) -> list[Extent]:
    """A dash for a missing value is often centred, where the numbers are not."""
    cells = [{places(one, columns)[0]: one for one in line.phrases} for line in lines]
    for at in range(len(columns)):
        own = [row for row in cells if at in row]
        if not own or not all(is_blank(row[at].text) for row in own):
            continue
        free = [
            other
            for other in (at - 1, at + 1)
            if 0 <= other < len(columns) and not any(other in row for row in own)
        ]
        if free:
            other = free[nearest(own[0][at], [columns[one] for one in free])]
            low, high = sorted((at, other))
            both = (columns[low][0], columns[high][1])
            return _without_stray_dashes([*columns[:low], both, *columns[high + 1 :]], lines)
    return columns


def between_walls(columns: list[Extent], walls: Sequence[Rule], y: float) -> list[Extent]:
    """If vertical rules part all the columns, their boxes are the columns, even empty ones."""
    edges = sorted(rule.at for rule in walls if rule.covers(y))
    boxes = [(a + 1, b - 1) for a, b in pairwise(edges) if b - a > 6]
    counts = [sum(a < (left + right) / 2 < b for left, right in columns) for a, b in boxes]
    is_grid = sum(counts) == len(columns) and 3 * sum(count > 1 for count in counts) < len(boxes)
    return boxes if is_grid and len(boxes) > 2 else columns


def text_rows(lines: Sequence[Line], columns: Sequence[Extent]) -> list[list[str]]:
    rows = []
    for line in lines:
        row = [""] * len(columns)
        for phrase in line.phrases:
            at = places(phrase, columns)[0]
            row[at] = f"{row[at]} {phrase.text}".strip()
        rows.append(row)
    return rows


def has_numbers(line: Line) -> bool:
    return any(is_numeric(phrase.text) for phrase in line.phrases)
