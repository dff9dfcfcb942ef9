"""Finds where the tables are on a page. Each grows from a stack of numbers."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import median

from pipelines.extracting.documents.printed import (
    CONTINUED,
    FIGURE,
    Extent,
    caption_label,
    is_blank,
    is_numeric,
    numeric_columns,
)
from pipelines.extracting.pdf.columns import columns_of, overlapped, text_rows
from pipelines.extracting.pdf.page import Line, Page, Phrase, Rule, lines_of

# In ems.
WIDEST_ROW_GAP = 3.2
WIDEST_STACK_GAP = 4.3
CAPTION_GAP = 4.5
MOST_LINES_WITHOUT_NUMBERS = 10
MOST_CAPTION_LINES = 6
FOOTNOTE = re.compile(r"\^\{|[*∗†‡§]|[a-h][ .)]+[A-Z]|(?i:notes?|abbreviations?)\b")


@dataclass
class Region:
    """`above` and `below` are the other lines in the table's part of the page, nearest first."""

    lines: list[Line]
    horizontal: list[Rule]
    vertical: list[Rule]
    above: list[Line]
    below: list[Line]
    is_ruled: bool
    caption: list[Line] = field(default_factory=list)
    footnotes: list[Line] = field(default_factory=list)

    @property
    def extent(self) -> Extent:
        return _extent_of(self.lines)

    def rules_between(self, a: Line, b: Line) -> list[Rule]:
        low, high = sorted((a.y, b.y))
        return [rule for rule in self.horizontal if low < rule.at < high]

    def is_parted(self, a: Line, b: Line) -> bool:
        """Whether a rule runs across the whole table between two lines."""
        return any(_spans(rule, self.extent) for rule in self.rules_between(a, b))


def regions_of(page: Page) -> list[Region]:
    free = set(page.phrases)
    regions: list[Region] = []
    stacks = [(stack, _ruled_extent(stack, page)) for stack in _stacks(page.phrases)]
    tried: set[Phrase] = set()
    for stack, ruled in sorted(stacks, key=lambda one: (one[1] is None, -len(one[0]))):
        stack = [phrase for phrase in stack if phrase in free and phrase not in tried]
        if len(stack) < (1 if ruled else 2):
            continue
        left, right = ruled or _open_extent(stack, page)
        inside = [one for one in page.phrases if one in free and one.overlaps((left, right))]
        region = _grown(stack, lines_of(inside), page, ruled)
        own = {phrase for line in region.lines for phrase in line.phrases}
        tried |= own
        captions = {p for one in regions for line in one.caption for p in line.phrases}
        _add_caption(region, page, captions)
        if _is_table(region):
            regions.append(region)
            free -= own
    return _in_reading_order(regions)


def _stacks(phrases: Sequence[Phrase]) -> Iterator[list[Phrase]]:
    stacks: list[list[Phrase]] = []
    for phrase in sorted((one for one in phrases if is_numeric(one.text)), key=lambda one: one.y):
        reach = phrase.y - WIDEST_STACK_GAP * phrase.size
        yield from (stack for stack in stacks if stack[-1].y < reach)
        stacks = [stack for stack in stacks if stack[-1].y >= reach]
        own = next((s for s in stacks if phrase.overlaps((s[-1].left, s[-1].right))), None)
        if own:
            own.append(phrase)
        else:
            stacks.append([phrase])
    yield from stacks


def _prose_beside(stack: list[Phrase], page: Page) -> list[Phrase]:
    top, bottom = stack[0].y - stack[0].size / 2, stack[-1].y + stack[0].size / 2
    return [one for one in page.phrases if one.is_prose and top < one.y < bottom]


def _ruled_extent(stack: list[Phrase], page: Page) -> Extent | None:
    """The width of the rules at the stack, unless they also span the text beside it."""
    reach = WIDEST_ROW_GAP * stack[0].size
    near = [
        rule
        for rule in page.horizontal
        if rule.covers(stack[0].middle)
        and stack[0].y - reach < rule.at < stack[-1].y + reach
        and rule.end - rule.start > 8 * stack[0].size
    ]
    prose = _prose_beside(stack, page)
    for rule in sorted(near, key=lambda one: one.start - one.end):
        extent = (rule.start, rule.end)
        twins = sum(abs(one.start - rule.start) + abs(one.end - rule.end) < 3 for one in near)
        if twins > 1 or not any(one.overlaps(extent) for one in prose):
            return extent
    return None


def _open_extent(stack: list[Phrase], page: Page) -> Extent:
    """Without rules, a table reaches to the prose on each side."""
    prose = _prose_beside(stack, page)
    # A title amid the rows is no paragraph.
    prose = prose if len(prose) > max(1, len(stack) / 4) else []
    return (
        max((one.right for one in prose if one.right < stack[0].left), default=-math.inf),
        min((one.left for one in prose if one.left > stack[0].right), default=math.inf),
    )


def _extent_of(lines: Sequence[Line]) -> Extent:
    return min(one.phrases[0].left for one in lines), max(one.phrases[-1].right for one in lines)


def _spans(rule: Rule, extent: Extent) -> bool:
    shared = min(rule.end, extent[1]) - max(rule.start, extent[0])
    return shared > 0.93 * (extent[1] - extent[0])


def _is_label(line: Line) -> bool:
    """A caption, or a remark such as "continued on the next page"."""
    is_remark = len(line.phrases) <= 2 and len(line.text) < 60 and CONTINUED.search(line.text)
    return bool(caption_label(line.text) or FIGURE.match(line.text) or is_remark)


@dataclass
class _Growth:
    """What the rows of the first stack look like, to judge the lines above and below them."""

    columns: list[Extent]
    numeric: set[int]
    pitch: float
    rules: list[Rule]

    def numbers_in(self, line: Line) -> int:
        found = [(one, overlapped(one, self.columns)) for one in line.phrases]
        if any(one.is_prose and len(at) > 1 for one, at in found):
            return 0
        filled = [one for one, at in found if len(at) == 1 and at[0] in self.numeric]
        numbers = sum(is_numeric(one.text) for one in filled)
        return numbers and numbers + sum(is_blank(one.text) for one in filled)

    def is_row(self, line: Line) -> bool:
        return len(line.phrases) > 1 and 2 * self.numbers_in(line) > len(self.numeric)

    def is_paragraph(self, line: Line) -> bool:
        return any(one.is_prose and len(overlapped(one, self.columns)) > 1 for one in line.phrases)

    def is_closed(self, line: Line, limit: float) -> bool:
        """Whether a rule across the table lies close to the line, on the side of `limit`."""
        low, high = sorted((line.y, limit))
        reach = max(2.2 * line.size, self.pitch)
        return any(low < rule.at < high and abs(rule.at - line.y) < reach for rule in self.rules)

    def walk(self, start: Line, lines: Sequence[Line], step: int) -> list[Line]:
        """Lines without numbers count only if a row or a rule comes after them."""
        taken, last = 0, start
        for at, line in enumerate(lines):
            gap = abs(line.y - last.y)
            is_far = gap > max(WIDEST_ROW_GAP * start.size, 1.8 * self.pitch)
            is_text = self.is_paragraph(line) and self.is_paragraph(last)
            if is_far or is_text or _is_label(line) or at - taken >= MOST_LINES_WITHOUT_NUMBERS:
                break
            beyond = lines[at + 1].y if at + 1 < len(lines) else step * math.inf
            is_next = at == taken and gap < 1.3 * self.pitch and not self.is_closed(last, line.y)
            if (
                self.is_row(line)
                or self.is_closed(line, beyond)
                or (is_next and step > 0 and (self.numbers_in(line) or self._is_cells(line)))
            ):
                taken = at + 1
            last = line
        return list(lines[:taken])

    def _is_cells(self, line: Line) -> bool:
        return len(line.phrases) > 1 and all(
            len(overlapped(one, self.columns)) == 1 for one in line.phrases
        )

    def open_header(self, top: Line, above: Sequence[Line]) -> list[Line]:
        """The header of a table that has no rule above it."""
        header: list[Line] = []
        for last, line in pairwise([top, *above[:5]]):
            is_far = last.y - line.y > max(2.4 * top.size, 1.5 * self.pitch)
            is_title = len(line.phrases) == 1 and line.phrases[0].left < self.columns[0][1]
            is_between = last.y - line.y < 0.95 * line.size
            is_text = len(line.phrases) == 1 and self.is_paragraph(line)
            if is_far or _is_label(line) or is_text or (is_title and header and not is_between):
                break
            header.append(line)
        is_indented = top.phrases[0].left > self.columns[0][1]
        return header if is_indented or any(len(line.phrases) > 1 for line in header) else []


def _grown(stack: list[Phrase], lines: list[Line], page: Page, ruled: Extent | None) -> Region:
    members = set(stack)
    seeds = [line for line in lines if not members.isdisjoint(line.phrases)]
    columns = columns_of(seeds)
    extent = _extent_of(seeds)
    gaps = [b.y - a.y for a, b in pairwise(seeds)]
    growth = _Growth(
        columns,
        set(numeric_columns(text_rows(seeds, columns))),
        median(gaps) if gaps else 1.5 * seeds[0].size,
        [rule for rule in page.horizontal if _spans(rule, extent)],
    )
    start = seeds[len(seeds) // 2]
    at = lines.index(start)
    first = at - len(growth.walk(start, lines[:at][::-1], -1))
    end = at + 1 + len(growth.walk(start, lines[at + 1 :], 1))
    # A title or a paragraph can stand between the page's own rule and the table's.
    for upper in range(at - 1, first - 1, -1):
        line = lines[upper]
        is_alone = len(line.phrases) == 1 and line.phrases[0].left < columns[0][1]
        is_outside = is_alone and growth.is_closed(line, lines[upper + 1].y)
        if is_outside and all(len(one.phrases) == 1 for one in lines[first:upper]):
            first = upper + 1
            break
    has_top_rule = growth.is_closed(lines[first], lines[first - 1].y if first else -math.inf)
    if not has_top_rule or growth.is_row(lines[first]):
        first -= len(growth.open_header(lines[first], lines[:first][::-1]))
    own = lines[first:end]
    left, right = ruled or _extent_of(own)
    top, bottom = own[0].y - 3 * start.size, own[-1].y + 3 * start.size
    return Region(
        own,
        [r for r in page.horizontal if top < r.at < bottom and r.start < right and left < r.end],
        [
            r
            for r in page.vertical
            if left - 9 < r.at < right + 9 and r.start < bottom and top < r.end
        ],
        lines[:first][::-1],
        lines[end:],
        ruled is not None,
    )


def _add_caption(region: Region, page: Page, taken: set[Phrase]) -> None:
    """`taken` are the phrases of other tables' captions."""
    top, bottom = region.lines[0], region.lines[-1]
    # A tall header leaves a gap under the top rule.
    limit = max([top.y - 12 * top.size, *(line.y for line in region.above[:1])])
    for rule in (one for one in page.horizontal if limit < one.at < top.y):
        if _spans(rule, region.extent) and rule.at < top.y - top.size:
            top = Line([replace(top.phrases[0], y=rule.at + top.size)])
    above = _caption_above(top, region.above) or _caption_above(top, _wider(region, page)[0])
    below = _paragraph(bottom, region.below, CAPTION_GAP)
    is_note = below and (below[0].size < 0.95 * bottom.size or FOOTNOTE.match(below[0].text))
    if is_note and not _is_label(below[0]) and below[0].y - bottom.y < 3 * bottom.size:
        region.footnotes, bottom = below, below[-1]
    for lines in (region.below, _wider(region, page)[1]):
        below = _paragraph(bottom, [line for line in lines if line.y > bottom.y + 1], CAPTION_GAP)
        if below and caption_label(below[0].text):
            break
    else:
        below = []
    is_free = above and taken.isdisjoint(above[0].phrases)
    is_nearer = below and above and below[0].y - bottom.y < 0.8 * (top.y - above[-1].y)
    region.caption = below if below and (is_nearer or not is_free) else above


def _wider(region: Region, page: Page) -> tuple[list[Line], list[Line]]:
    """The lines above and below, across the page. A short caption can stand to one side."""
    left, right = region.extent
    top, bottom = region.lines[0].y - 1, region.lines[-1].y + 1
    beside = (
        one for one in page.phrases if top < one.y < bottom and not one.overlaps((left, right))
    )
    lines = [] if any(not one.text.isdigit() for one in beside) else lines_of(page.phrases)
    return [one for one in lines[::-1] if one.y < top], [one for one in lines if one.y > bottom]


def _caption_above(top: Line, above: Sequence[Line]) -> list[Line]:
    taken: list[Line] = []
    for last, line in pairwise([top, *above[:MOST_CAPTION_LINES]]):
        if last.y - line.y > (2.6 if taken else CAPTION_GAP) * line.size or FIGURE.match(line.text):
            break
        taken.insert(0, line)
        if _is_label(line):
            return taken
    return []


def _paragraph(before: Line, lines: Sequence[Line], reach: float) -> list[Line]:
    taken: list[Line] = []
    for last, line in pairwise([before, *lines[:MOST_CAPTION_LINES]]):
        if line.y - last.y > (1.6 if taken else reach) * line.size or (taken and _is_label(line)):
            break
        taken.append(line)
    return taken


def _is_table(region: Region) -> bool:
    """The labels of a chart's axes are stacks of numbers too."""
    full = [line for line in region.lines if len(line.phrases) > 1]
    if not full:
        return False
    rows = text_rows(full, columns_of(full))
    numeric = numeric_columns(rows)
    if region.caption:
        return len(full) > 1 or bool(CONTINUED.search(region.caption[0].text))
    # The end of a long table may be a single row, at the top of a page.
    is_short = len(full) < 3 and (bool(region.above) or len(numeric) < 2)
    if is_short or 2 * len(full) <= len(region.lines):
        return False
    filled = sum(bool(cell) for row in rows for cell in row) / (len(rows) * len(rows[0]))
    is_counting = all(_is_scale([row[at] for row in rows]) for at in numeric)
    return filled > 0.55 and not is_counting and (len(numeric) > 1 or region.is_ruled)


def _is_scale(cells: Sequence[str]) -> bool:
    """Whether numbers fall in equal steps, as on an axis, or count lines."""
    values = [float(cell) for cell in cells if re.fullmatch(r"-?\d+(?:\.\d+)?", cell)]
    steps = {round(b - a, 6) for a, b in pairwise(values)}
    return len(values) > 2 and len(steps) == 1 and (min(steps) < 0 or steps == {1})


def _in_reading_order(regions: list[Region]) -> list[Region]:
    """A table comes after those above it, and after those in a column to its left."""

    def earlier(region: Region) -> int:
        left, right = region.extent
        return sum(
            other.extent[1] <= left
            or (other.extent[0] < right and other.lines[0].y < region.lines[0].y)
            for other in regions
        )

    return sorted(regions, key=earlier)
