"""What the formats that store their tables as rows and cells have in common."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

from pipelines.errors import StrengthdbError
from pipelines.extracting.documents.headings import section_title, split_header
from pipelines.extracting.documents.printed import (
    CONTINUED,
    Cell,
    Piece,
    caption_label,
    is_numeric,
)
from pipelines.extracting.limits import MAX_CELLS

MOST_COLUMNS = 500
LONGEST_HEADING = 100
OPEN_TITLE = (
    "A title in the header has empty cells beside it. If it also stands over those columns, add it "
    "to their names."
)


@dataclass
class Grid:
    """`header_rows` is the number of rows that the file itself marks as the header."""

    rows: list[list[Cell]] = field(default_factory=list)
    caption: str = ""
    header_rows: int = 0


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise StrengthdbError(
            f"A table has more than {MAX_CELLS:,} cells. Save it from a spreadsheet instead."
        )


def cell_from(paragraphs: list[str]) -> Cell:
    """With a space, "120" over "130" would be read as one number."""
    lines = [" ".join(text.replace("}^{", "").split()) for text in paragraphs if text.strip()]
    return Cell(("; " if all(map(is_numeric, lines)) else " ").join(lines))


def pieces_from(blocks: list[str | Grid]) -> list[Piece]:
    """`blocks` are a document's paragraphs and tables, in order."""
    blocks = [block for block in blocks if isinstance(block, Grid) or block.strip()]
    texts = [" ".join(block.split()) if isinstance(block, str) else None for block in blocks]
    grids = {at: block for at, block in enumerate(blocks) if isinstance(block, Grid)}
    above = {at: _caption(texts[max(at - 3, 0) : at][::-1])[::-1] for at in grids}
    below = {
        at: [one for one in texts[at + 1 : at + 2] if one and caption_label(one)] for at in grids
    }
    is_below = sum(map(bool, below.values())) > sum(map(bool, above.values()))
    pieces = []
    for at, grid in grids.items():
        before, after = texts[at - 1] if at else "", (texts[at + 1 : at + 2] or [None])[0]
        heading = before if before and len(before) < LONGEST_HEADING and before[-1] != "." else ""
        caption = grid.caption or " ".join((below if is_below else above)[at]) or heading
        if piece := _piece(grid, caption):
            piece.follows = before is None
            if after and after.startswith(("^{", "*", "†", "Note")):
                piece.footnotes.append(after)
            pieces.append(piece)
    return pieces


def _caption(nearest_first: list[str | None]) -> list[str]:
    """A caption may be two paragraphs: its number, and its text."""
    taken = []
    for text in nearest_first:
        if text is None:
            break
        taken.append(text)
        if caption_label(text) or (len(text) < 40 and CONTINUED.search(text)):
            return taken
    return []


def _piece(grid: Grid, caption: str) -> Piece | None:
    rows = [row for row in grid.rows if any(cell.text for cell in row)]
    width = max(map(len, rows), default=0)
    check_cells(len(rows) * width)
    rows = [row + [Cell()] * (width - len(row)) for row in rows]
    marked = grid.header_rows
    title = section_title(rows[0]) if len(rows) > 2 else None
    if title and (caption_label(title) or not (rows[0][1].across or _has_numbers(rows[1]))):
        caption = title if caption_label(title) else f"{caption} {title}".strip()
        rows, marked = rows[1:], max(marked - 1, 0)
    if width < 2 or not any(map(_has_numbers, rows)):
        return None
    is_new = bool(caption_label(caption)) and not CONTINUED.search(caption)
    header, body = split_header(rows, max(marked if marked < len(rows) else 0, is_new))
    if not body:
        return None
    # A cell of the header that reaches into the rows is no value.
    body[0] = [replace(cell, text="", down=False) if cell.down else cell for cell in body[0]]
    is_open = any(a.text and not b.text for row in header[:-1] for a, b in pairwise(row))
    return Piece(header, body, caption, remarks=[OPEN_TITLE] * is_open)


def _has_numbers(row: list[Cell]) -> bool:
    return any(is_numeric(cell.text) for cell in row)
