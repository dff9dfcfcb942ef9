"""The tables of one page, as cells."""

from collections.abc import Callable
from functools import reduce

from pipelines.extracting.documents.headings import column_names, count_header_rows, joined
from pipelines.extracting.documents.printed import CONTINUED, Piece, is_numeric
from pipelines.extracting.pdf.body_cells import body_rows
from pipelines.extracting.pdf.columns import (
    between_walls,
    columns_of,
    has_numbers,
    overlapped,
    text_rows,
)
from pipelines.extracting.pdf.header_cells import header_rows, with_empty_columns
from pipelines.extracting.pdf.page import Box, Line, Page, Phrase
from pipelines.extracting.pdf.regions import Region, regions_of

# More prose than this under a table is not just its footnotes and the foot of the page.
MOST_LINES_OF_FOOT = 6


def pieces_on(page: Page, draw: Callable[[Box], bytes] | None) -> list[Piece]:
    regions = regions_of(page)
    pieces = [_piece(region, page.number or None, regions) for region in regions]
    used = {phrase for region in regions for line in region.lines for phrase in line.phrases}
    for piece, region in zip(pieces, regions, strict=True):
        piece.remarks += [
            f"The line '{line.text}' stands near the table and looks like a row, but is not in it."
            for line in (*region.above[:5], *region.below[:5])
            if used.isdisjoint(line.phrases) and _is_like_a_row(line, piece)
        ]
        piece.picture = draw(_box(region)) if draw else None
    return pieces


def _is_like_a_row(line: Line, piece: Piece) -> bool:
    found = {
        at for one in line.phrases if is_numeric(one.text) for at in overlapped(one, piece.extents)
    }
    return len(found) > max(piece.width / 2, 1) and len(line.phrases) <= piece.width


def _piece(region: Region, page: int | None, neighbours: list[Region]) -> Piece:
    count = _header_lines(region)
    body = region.lines[count:]
    rows = [line for line in body if len(line.phrases) > 1 and has_numbers(line)] or body
    found = columns_of(rows)
    lone = [line for line in body if line not in rows and not line.phrases[0].is_prose]
    # A value for several rows may be the only thing in its column.
    wider = columns_of([*rows, *lone])
    found = sorted(found + [(a, b) for a, b in wider if b < found[0][0] or a > found[-1][1]])
    columns = between_walls(found, region.vertical, rows[len(rows) // 2].y)
    columns = with_empty_columns(columns, region.lines[:count])
    is_beside = any(
        other.extent[1] < region.extent[0] and abs(other.lines[0].y - region.lines[0].y) < 3
        for other in neighbours
    )
    caption = reduce(joined, (line.text for line in region.caption), "")
    header = header_rows(region, count, columns)
    # Columns under one title are told apart by the next line, as in "7 | 14 | 28".
    is_open = bool(header) and any(cell.across for cell in header[-1])
    if is_open and len(body) > 1 and not body[0].phrases[0].overlaps(columns[0]):
        header, body = header_rows(region, count + 1, columns), body[1:]
    return Piece(
        header,
        body_rows(region, body, columns, column_names(header, len(columns))),
        caption or _heading(region),
        page,
        footnotes=[line.text for line in region.footnotes],
        follows=is_beside or all(line in region.caption for line in region.above),
        is_closed=sum(line.phrases[0].is_prose for line in region.below) > MOST_LINES_OF_FOOT,
        extents=columns,
    )


def _header_lines(region: Region) -> int:
    lines = region.lines
    full = [line for line in lines[len(lines) // 2 :] if len(line.phrases) > 1] or lines
    count = count_header_rows(text_rows(lines, columns_of(full)))
    ruled = [at for at in range(1, len(lines)) if region.is_parted(lines[at - 1], lines[at])]
    is_new = bool(region.caption) and not CONTINUED.search(region.caption[0].text)
    # A header may end in numbers, such as ages. A rule under them shows it, or a title over them.
    if ruled and (count or is_new) and count < ruled[0] <= count + 2:
        count = ruled[0]
    elif 0 < count < len(lines) - 1 and ruled[:2] != [count]:
        is_indented = lines[count].phrases[0].left > min(line.phrases[0].right for line in full)
        is_finer = all(len(one.phrases) <= len(lines[count].phrases) for one in lines[:count])
        has_title = len(lines[count - 1].phrases) < len(lines[-1].phrases) - 1
        count += (
            is_indented and is_finer and has_title and (count not in ruled or count + 1 in ruled)
        )
    while count > 1 and _starts_body(lines, count - 1, ruled):
        count -= 1
    return min(count, len(lines) - 1)


def _starts_body(lines: list[Line], at: int, ruled: list[int]) -> bool:
    """Whether a line under the header is a title of rows, and not the header's last words."""
    own, *others = lines[at].phrases
    if others or all(len(line.phrases) == 1 for line in lines[:at]):
        return False
    if ruled:
        return ruled[0] <= at and (at in ruled or at + 1 not in ruled)
    titles = (one.phrases[0] for one in lines[at + 1 :] if len(one.phrases) == 1)
    return own.text[0].isupper() and any(
        min(abs(a - b) for a, b in zip(_anchors(own), _anchors(one), strict=True)) < 1
        for one in titles
    )


def _anchors(phrase: Phrase) -> tuple[float, ...]:
    return phrase.left, phrase.middle, phrase.right


def _heading(region: Region) -> str:
    """A short line just above a table without a caption, such as "Appendix"."""
    if not region.above:
        return ""
    line = region.above[0]
    is_near = region.lines[0].y - line.y < 4 * line.size
    is_short = len(line.phrases) <= 2 and not any(one.is_prose for one in line.phrases)
    return line.text if is_near and is_short and line.text[0].isupper() else ""


def _box(region: Region) -> Box:
    lines = [*region.lines, *region.caption, *region.footnotes]
    phrases = [phrase for line in lines for phrase in line.phrases]
    margin = 2 * region.lines[0].size
    return (
        min(one.left for one in phrases) - margin,
        min(one.y for one in phrases) - 1.5 * margin,
        max(one.right for one in phrases) + margin,
        max(one.y for one in phrases) + margin,
    )
