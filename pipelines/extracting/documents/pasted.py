"""Tables in pasted text. Word and browsers put tabs between cells, and a PDF viewer puts spaces."""

import re
from collections.abc import Iterator
from itertools import groupby

from pipelines.extracting.documents.grids import Grid, cell_from, pieces_from
from pipelines.extracting.documents.printed import (
    Cell,
    Document,
    caption_label,
    is_numeric,
    is_word,
    own_doi,
)
from pipelines.extracting.documents.spaced_text import (
    is_like_a_row,
    spaced_blocks,
    unnamed,
    unsplit,
)
from pipelines.extracting.pdf.page import Page, Phrase, phrases_of
from pipelines.extracting.pdf.pieces import pieces_on
from pipelines.reading.report import some_of

LINE_OF_DASHES = re.compile(r"[\s|+:=_─-]{3,}")


def read_pasted(text: str) -> Document:
    lines = [line for line in text.splitlines() if not LINE_OF_DASHES.fullmatch(line)]
    warnings = []
    rows = [line for line in lines if sum(map(is_numeric, re.split(r"[\s|]+", line))) > 1]
    if any("\t" in line.strip() or line.count("|") > 1 for line in rows or lines):
        pieces = pieces_from(list(_delimited(lines)))
    elif 2 * sum("  " in line.strip() for line in rows) > len(rows):
        pieces = pieces_on(_as_page(lines), None)
    else:
        blocks = list(spaced_blocks(lines))
        pieces = pieces_from(blocks) or pieces_from(_one_cell_a_line(lines))
        if left := [repr(one) for one in blocks if isinstance(one, str) and is_like_a_row(one)]:
            warnings.append(f"These lines look like rows, but are in no table: {some_of(left)}.")
    return Document(pieces, doi=own_doi(lines[:30]), warnings=warnings)


def _delimited(lines: list[str]) -> Iterator[str | Grid]:
    def has_cells(line: str) -> bool:
        return "\t" in line or line.count("|") > 1

    lines = [line for line in lines if line.strip()]
    # One line amid the rows is a title, unless it is a caption.
    inside = [
        has_cells(line)
        or (0 < at < len(lines) - 1 and not caption_label(line) and len(line) < 60
            and has_cells(lines[at - 1]) and has_cells(lines[at + 1]))
        for at, line in enumerate(lines)
    ]  # fmt: skip
    for is_table, group in groupby(zip(inside, lines, strict=True), lambda pair: pair[0]):
        own = [line for _, line in group]
        if not is_table:
            yield from own
            continue
        split = [
            line.split("\t") if "\t" in line else line.strip().strip("|").split("|") for line in own
        ]
        yield _evened([[cell_from([text]) for text in row] for row in split])


def _evened(rows: list[list[Cell]]) -> Grid:
    """A browser leaves out the cells under a merged one, so a short row may start anywhere."""
    width = max(map(len, rows))
    first = next((at for at, row in enumerate(rows) if len(row) == width), 0)
    body = [
        row if len(row) in (1, width) else unsplit([cell.text for cell in row], width)
        for row in rows[first:]
    ]
    if not first:
        return Grid(body)
    header = " | ".join(cell.text for row in rows[:first] for cell in row)
    return Grid([unnamed(header, width), *body], "", 1)


def _as_page(lines: list[str]) -> Page:
    """Text that is aligned with spaces is laid out like a page, with letters half an em wide."""
    words = [
        Phrase(word[0], 5.0 * word.start(), 5.0 * word.end(), 12.0 * at, 10.0)
        for at, line in enumerate(lines)
        for word in re.finditer(r"\S+(?: \S+)*", line)
    ]
    return Page(0, phrases_of(words, []))


def _one_cell_a_line(lines: list[str]) -> list[str | Grid]:
    """Some viewers put each cell on its own line. One width must give pure columns under words."""
    lines = [line.strip() for line in lines if line.strip()]
    caption = lines[:1] if lines and caption_label(lines[0]) else []
    cells = lines[len(caption) :]
    first = next((at for at, cell in enumerate(cells) if is_numeric(cell)), 0)
    widths = [
        width
        for width in range(first // 2 + 1, first + 1)
        if width > 1
        and len(cells) % width == 0
        and len(cells) > 2 * width
        and all(len(set(map(is_word, cells[width + at :: width]))) == 1 for at in range(width))
    ]
    if len(widths) != 1:
        return []
    rows = [list(map(Cell, cells[at : at + widths[0]])) for at in range(0, len(cells), widths[0])]
    return [*caption, Grid(rows, "", 1)]
