"""The tables of one page, as cells."""

from collections.abc import Callable
from functools import reduce

from pipelines.extracting.documents.headings import count_header_rows, joined
from pipelines.extracting.documents.printed import CONTINUED, Piece
from pipelines.extracting.pdf.body_cells import body_rows
from pipelines.extracting.pdf.columns import between_walls, columns_of, has_numbers, text_rows
from pipelines.extracting.pdf.header_cells import header_rows, with_empty_columns
from pipelines.extracting.pdf.page import Box, Page
from pipelines.extracting.pdf.regions import Region, regions_of


def pieces_on(page: Page, draw: Callable[[Box], bytes] | None) -> list[Piece]:
    regions = regions_of(page)
    pieces = [_piece(region, page.number or None, regions) for region in regions]
    for piece, region in zip(pieces, regions, strict=True):
        piece.picture = draw(_box(region)) if draw else None
    return pieces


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
    return Piece(
        header_rows(region, count, columns),
        body_rows(region, body, columns),
        caption or _heading(region),
        page,
        footnotes=[line.text for line in region.footnotes],
        follows=is_beside or all(line in region.caption for line in region.above),
        extents=columns,
    )


def _header_lines(region: Region) -> int:
    lines = region.lines
    full = [line for line in lines[len(lines) // 2 :] if len(line.phrases) > 1] or lines
    count = count_header_rows(text_rows(lines, columns_of(full)))
    ruled = [at for at in range(1, len(lines)) if region.is_parted(lines[at - 1], lines[at])]
    is_new = bool(region.caption) and not CONTINUED.search(region.caption[0].text)
    if ruled and (count or is_new):
        # A header may end in numbers, such as ages, and the body may start with a title.
        if ruled[0] <= count + 2 and ruled[0] > count:
            count = ruled[0]
        while count not in ruled and count > ruled[0] and len(lines[count - 1].phrases) == 1:
            count -= 1
    elif count > 1 and len(lines[count - 1].phrases) == 1:
        first = lines[count - 1].phrases[0]
        count -= first.left < lines[count].phrases[0].right and first.text[0].isupper()
    # Numbers under a title, with nothing in the first column, are the header's last line.
    if 0 < count < len(lines) - 1 and not any(at == count for at in ruled[1:]):
        stub = min(line.phrases[0].right for line in full)
        has_title = len(lines[count - 1].phrases) < len(lines[-1].phrases) - 1
        is_short = not region.is_parted(lines[count - 1], lines[count]) or len(ruled) > 1
        if has_title and is_short and lines[count].phrases[0].left > stub:
            count += all(len(one.phrases) < len(lines[count].phrases) for one in lines[:count])
    return min(count, len(lines) - 1)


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
