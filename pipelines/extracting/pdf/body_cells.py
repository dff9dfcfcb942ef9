"""Gives each phrase under the header to its cell, and finds the cells that cover several rows."""

import math
import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from statistics import median

from pipelines.extracting.documents.headings import joined
from pipelines.extracting.documents.printed import (
    UNCLEAR,
    Cell,
    Extent,
    is_numeric,
    numeric_columns,
)
from pipelines.extracting.documents.strengths import names_result
from pipelines.extracting.pdf.columns import overlapped, places, text_rows
from pipelines.extracting.pdf.page import Line, Phrase
from pipelines.extracting.pdf.regions import Region

UNPLACED = "This column has a value for several rows, and the page does not show for which."


@dataclass
class _Layout:
    """`ys` are the heights of the rows, and `walls` those of the rules that cross each column."""

    ys: list[float]
    walls: list[list[float]]
    is_grid: bool

    def position(self, y: float) -> float:
        """The row at a height. It is 1.5 halfway between rows 1 and 2."""
        at = min(max(bisect(self.ys, y), 1), len(self.ys) - 1)
        return at - 1 + (y - self.ys[at - 1]) / (self.ys[at] - self.ys[at - 1]) if at else 0.0


def _height(phrase: Phrase) -> float:
    return phrase.y - phrase.size / 4


def body_rows(
    region: Region, lines: list[Line], columns: list[Extent], names: list[str]
) -> list[list[Cell]]:
    walls = [
        sorted(rule.at for rule in region.horizontal if rule.covers((left + right) / 2))
        for left, right in columns
    ]
    rows = text_rows(lines, columns)
    numeric = numeric_columns(rows)
    anchors = _row_lines(lines, rows, numeric)
    finest = max(walls, key=len)
    bands = {bisect(finest, line.y): line for line in reversed(anchors)}
    is_grid = len(bands) > max(0.7 * len(anchors), 1)
    anchors = sorted(bands.values(), key=lambda line: line.y) if is_grid else anchors
    titles = [line for line in lines if line not in anchors]
    titles = [one for one in titles if _is_title(one, lines, anchors, columns, numeric, finest)]
    layout = _Layout([line.y for line in anchors], walls, is_grid)
    by_column: list[list[Phrase]] = [[] for _ in columns]
    for phrase in (one for line in lines if line not in titles for one in line.phrases):
        by_column[places(phrase, columns)[0]].append(phrase)
    stubs = _stubs([len(phrases) / len(anchors) for phrases in by_column], numeric, names)
    cells = [
        _column(phrases, layout, at, at in numeric, at in stubs)
        for at, phrases in enumerate(by_column)
    ]
    found = {y: list(row) for y, row in zip(layout.ys, zip(*cells, strict=True), strict=True)}
    for line in anchors:
        _mark_wide_cells(line, found[line.y], columns)
    for line in titles:
        found[line.y] = [Cell(line.text, across=at > 0) for at in range(len(columns))]
    return [found[y] for y in sorted(found)]


def _stubs(filled: list[float], numeric: list[int], names: list[str]) -> set[int]:
    """The columns that may label groups of rows stand before the first full column of numbers.
    Elsewhere, an empty cell is more likely a test that was not made."""
    full = next((at for at in numeric if at and filled[at] >= 0.9), 0)
    return {at for at in range(full) if not names_result(names[at])}


def _row_lines(lines: list[Line], rows: list[list[str]], numeric: list[int]) -> list[Line]:
    """The lines that are rows. The others hold wrapped text, or a value for several rows."""
    counts = [sum(is_numeric(row[at]) for at in numeric) for row in rows]
    usual = max(median(len(line.phrases) for line in lines), 2)
    sure = [
        line
        for line, count in zip(lines, counts, strict=True)
        if count and len(line.phrases) >= 0.6 * usual and len(line.phrases) > 1
    ] or lines
    pitch = median([b.y - a.y for a, b in pairwise(sure)] or [0])
    found = set(sure)
    for line, row, count in zip(lines, rows, counts, strict=True):
        is_clear = all(abs(line.y - other.y) > 0.8 * pitch for other in found)
        has_cells = len(line.phrases) > 1 and not any(row[at].startswith("(") for at in numeric)
        if is_clear and (count or (has_cells and any(row[at] for at in numeric))):
            found.add(line)
    # Two values for the same rows, such as a soil and its dose, make a line between two rows.
    ordered = sorted(found, key=lambda line: line.y)
    for before, line, after in zip(ordered, ordered[1:], ordered[2:], strict=False):
        own, *others = (rows[lines.index(one)] for one in (line, before, after))
        is_squeezed = max(line.y - before.y, after.y - line.y) < 1.05 * line.size
        if is_squeezed and not any(a and (b or c) for a, b, c in zip(own, *others, strict=True)):
            found.discard(line)
    return [line for line in lines if line in found]


def _is_title(
    line: Line,
    lines: list[Line],
    anchors: list[Line],
    columns: list[Extent],
    numeric: list[int],
    walls: list[float],
) -> bool:
    """Whether a line heads the rows below it, and is not the wrapped text of a cell."""
    if len(line.phrases) > 1:
        return False
    phrase = line.phrases[0]
    own = overlapped(phrase, columns)
    if walls and all(bisect(walls, one.y) != bisect(walls, line.y) for one in anchors):
        return len(own) != 1 or own[0] == 0 or own[0] in numeric
    if min(abs(one.y - line.y) for one in anchors) < 0.95 * line.size:
        return False
    if len(own) != 1 or (own[0] in numeric and not re.match(r"[\d(±]", phrase.text)):
        return True
    pitch = median([b.y - a.y for a, b in pairwise(anchors)] or [0])
    before = lines[lines.index(line) - 1]
    is_wrapped = line is not lines[0] and (
        line.y - before.y < 0.9 * pitch or not phrase.text[0].isupper()
    )
    return own[0] == 0 and not is_wrapped


def _cell(phrases: Sequence[Phrase]) -> Cell:
    texts = [phrase.text for phrase in phrases]
    # With a space, "120" over "130" would be read as one number.
    if len(texts) > 1 and all(map(is_numeric, texts)):
        return Cell("; ".join(texts))
    return Cell(reduce(joined, texts, ""))


def _column(
    phrases: list[Phrase], layout: _Layout, at: int, is_numbers: bool, is_stub: bool
) -> list[Cell]:
    """`is_stub` says that the column may label groups of rows."""
    bands: dict[int, list[int]] = defaultdict(list)
    for row, y in enumerate(layout.ys):
        bands[bisect(layout.walls[at], y)].append(row)
    held: dict[int, list[Phrase]] = defaultdict(list)
    for phrase in phrases:
        band = bisect(layout.walls[at], _height(phrase))
        held[min(bands, key=lambda one: abs(one - band))].append(phrase)
    cells: list[Cell] = []
    for band, rows in bands.items():
        own = held[band]
        blocks = _blocks(own, is_numbers, layout)
        is_text = not is_numbers and (len(blocks) < len(rows) or len(bands) > 1)
        is_one = layout.is_grid and (len(rows) == 1 or len(blocks) < 2 or is_text)
        if is_one or (len(bands) > 1 and len(blocks) == 1 and is_stub):
            # An empty merged cell at the top of a page began on the page before.
            goes_on = not own and not cells and len(rows) > 1
            cells += [replace(_cell(own), down=goes_on or row > rows[0]) for row in rows]
        else:
            cells += _spread(own, blocks, rows, layout, is_stub)
    return cells


def _blocks(phrases: list[Phrase], is_numbers: bool, layout: _Layout) -> list[list[Phrase]]:
    """Lines of text that are close together are one wrapped cell, unless each is on a row."""
    blocks: list[list[Phrase]] = []
    for phrase in phrases:
        last = blocks[-1][-1] if blocks else None
        if last and not is_numbers and phrase.y - last.y < 1.35 * phrase.size:
            positions = [layout.position(_height(one)) for one in (last, phrase)]
            if layout.is_grid or any(abs(one - round(one)) > 0.15 for one in positions):
                blocks[-1].append(phrase)
                continue
        blocks.append([phrase])
    return blocks


def _spread(
    phrases: list[Phrase],
    blocks: list[list[Phrase]],
    rows: list[int],
    layout: _Layout,
    is_stub: bool,
) -> list[Cell]:
    """The cells of some rows that no rule parts."""
    middles = [layout.position((_height(one[0]) + _height(one[-1])) / 2) for one in blocks]
    starts_level = bool(phrases) and abs(layout.position(_height(phrases[0])) - rows[0]) < 0.15
    is_between = any(
        len(b) == 1 and abs(m - round(m)) > 0.25 for b, m in zip(blocks, middles, strict=True)
    )
    is_sparse = (is_stub or is_between) and 0 < len(blocks) < len(rows)
    sizes = _centred_groups(middles, rows) if is_sparse else None
    if sizes and (is_between or not starts_level):
        return [
            replace(_cell(block), down=step > 0)
            for block, size in zip(blocks, sizes, strict=True)
            for step in range(size)
        ]
    held: dict[int, list[Phrase]] = defaultdict(list)
    for phrase in phrases:
        position = layout.position(_height(phrase))
        row = math.floor(position + 0.15) if starts_level else round(position)
        held[min(max(row, rows[0]), rows[-1])].append(phrase)
    cells = [_cell(held[row]) for row in rows]
    steps = {round(b - a) for a, b in pairwise([*middles, rows[-1] + 1])}
    is_unclear = is_between or (bool(sizes) and len(steps) > 1)
    # The reader would fill empty cells from above, which is wrong for a value in the middle.
    if is_sparse and (is_unclear or (not starts_level and 2 * len(blocks) <= len(rows))):
        return [cell if cell.text else Cell(UNCLEAR, doubt=UNPLACED) for cell in cells]
    return cells


def _centred_groups(middles: list[float], rows: list[int]) -> list[int] | None:
    """The sizes of the groups of rows, if values in their middles cover all rows exactly."""
    start, sizes = rows[0], []
    for middle in middles:
        size = round(2 * (middle - start) + 1)
        if size < 1:
            return None
        sizes.append(size)
        start += size
    return sizes if start == rows[-1] + 1 else None


def _mark_wide_cells(line: Line, row: list[Cell], columns: list[Extent]) -> None:
    for phrase in line.phrases:
        first, *rest = places(phrase, columns)
        for at in (at for at in rest if not row[at].text):
            row[at] = replace(row[first], across=True)
