"""Tables in pasted text. Word and browsers put tabs between cells, and a PDF viewer puts spaces."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import groupby

from pipelines.extracting.documents.grids import Grid, cell_from, pieces_from
from pipelines.extracting.documents.printed import (
    UNCLEAR,
    Cell,
    Document,
    caption_label,
    is_blank,
    is_numeric,
    is_word,
    own_doi,
)
from pipelines.extracting.pdf.page import Page, Phrase, phrases_of
from pipelines.extracting.pdf.pieces import pieces_on

# A value with its spread or its unit is one cell.
TOKEN = re.compile(r"\S+(?: ?± ?\S+| \(\d[\d.,]*\)| %| (?:days?|d)\b)?")
HEADER_WORD = re.compile(r"(?:[^\s(\[]+|[(\[][^)\]]*[)\]]?)+")
LINE_OF_DASHES = re.compile(r"[\s|+:=_─-]{3,}")
UNSPLIT = (
    "The row '{}' does not have one value for each column, and pasted text does not show which "
    "cells are empty. Put its values into their columns."
)


def read_pasted(text: str) -> Document:
    lines = [line for line in text.splitlines() if not LINE_OF_DASHES.fullmatch(line)]
    rows = [line for line in lines if sum(map(is_numeric, re.split(r"[\s|]+", line))) > 1]
    if any("\t" in line.strip() or line.count("|") > 1 for line in rows or lines):
        pieces = pieces_from(list(_delimited(lines)))
    elif 2 * sum("  " in line.strip() for line in rows) > len(rows):
        pieces = pieces_on(_as_page(lines), None)
    else:
        pieces = pieces_from(list(_spaced(lines))) or pieces_from(_one_cell_a_line(lines))
    return Document(pieces, doi=own_doi(lines[:30]))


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
        row if len(row) in (1, width) else _unsplit([cell.text for cell in row], width)
        for row in rows[first:]
    ]
    if not first:
        return Grid(body)
    header = " | ".join(cell.text for row in rows[:first] for cell in row)
    return Grid([_unnamed(header, width), *body], "", 1)


def _unsplit(texts: list[str], width: int) -> list[Cell]:
    line = " | ".join(texts)
    return [Cell(line, doubt=UNSPLIT.format(line)), *[Cell(UNCLEAR)] * (width - 1)]


def _unnamed(header: str, width: int) -> list[Cell]:
    doubt = f"The header '{header}' does not show which words belong to which column."
    return [Cell(f"column {at + 1}", doubt=None if at else doubt) for at in range(width)]


def _as_page(lines: list[str]) -> Page:
    """Text that is aligned with spaces is laid out like a page, with letters half an em wide."""
    words = [
        Phrase(word[0], 5.0 * word.start(), 5.0 * word.end(), 12.0 * at, 10.0)
        for at, line in enumerate(lines)
        for word in re.finditer(r"\S+(?: \S+)*", line)
    ]
    return Page(0, phrases_of(words, []))


def _cells(line: str) -> list[str]:
    """Words that follow one another are one cell."""
    cells: list[str] = []
    for is_text, group in groupby(TOKEN.findall(line), is_word):
        tokens = list(group)
        cells += [" ".join(tokens)] if is_text else tokens
    return cells


def _is_row(line: str) -> bool:
    tokens = TOKEN.findall(line)
    numbers = sum(map(is_numeric, tokens))
    values = numbers + sum(map(is_blank, tokens))
    is_mostly = 2 * values >= len(tokens) or (values > 2 and not is_word(tokens[-1]))
    return numbers > 0 and len(tokens) > 1 and is_mostly and not caption_label(line)


def _spaced(lines: list[str]) -> Iterator[str | Grid]:
    above: list[str] = []
    lines = [line.strip() for line in lines if line.strip() and not line.strip().isdigit()]
    for is_table, group in groupby(lines, _is_row):
        if not is_table:
            above = list(group)
            continue
        rows = [_cells(line) for line in group]
        width = Counter(map(len, rows)).most_common(1)[0][0]
        captions = [at for at, line in enumerate(above) if caption_label(line)]
        # The header starts after the caption's last sentence.
        start = captions[-1] + 1 if captions else max(len(above) - 1, 0)
        start += next((n for n, line in enumerate(above[start:][:2], 1) if line.endswith(".")), 0)
        yield from above[:start]
        body = [list(map(Cell, row)) if len(row) == width else _unsplit(row, width) for row in rows]
        header = [_header(" ".join(above[start:]), width)] if above[start:] else []
        if len(rows) > 1 or captions:
            yield Grid(header + body, "", len(header))
        above = []
    yield from above


def _header(text: str, width: int) -> list[Cell]:
    """A name starts after a unit, or with a capital. Each column must then have one."""
    words = HEADER_WORD.findall(text)
    for starts in (r"[^(\[]", r"[A-Z\d]|q", r"(?!)"):
        names: list[str] = []
        for word in words:
            is_unit = word[0] in "(["
            if names and (is_unit or not (re.match(starts, word) or names[-1][-1] in ")]")):
                names[-1] += f" {word}"
            else:
                names.append(word)
        if len(names) == width:
            return [Cell(name) for name in names]
    return _unnamed(text, width)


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
