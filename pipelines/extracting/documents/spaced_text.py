"""Text from a PDF viewer, in which one space parts the cells and also the words within them."""

import re
from collections.abc import Iterator
from itertools import groupby, takewhile

from pipelines.extracting.documents.grids import Grid
from pipelines.extracting.documents.printed import (
    CONTINUED,
    UNCLEAR,
    Cell,
    caption_label,
    is_blank,
    is_numeric,
    is_word,
)

# A value with its spread or its unit is one cell.
TOKEN = re.compile(r"\S+(?: ?± ?\S+| \(\d[\d.,]*\)| %| (?:days?|d)\b)?")
HEADER_WORD = re.compile(r"(?:[^\s(\[]+|[(\[][^)\]]*[)\]]?)+")
UNIT = re.compile(r"[(\[] ?[%a-zA-Z][^ )\]]{0,6} ?[)\]]")
MOST_HEADER_LINES = 30

# Which cells of a row are words.
Shape = tuple[bool, ...]


def unsplit(texts: list[str], width: int) -> list[Cell]:
    line = " | ".join(texts)
    doubt = (
        f"The row '{line}' does not have one value for each column, and pasted text does not show "
        "which cells are empty. Put its values into their columns."
    )
    return [Cell(line, doubt=doubt), *[Cell(UNCLEAR)] * (width - 1)]


def unnamed(header: str, width: int) -> list[Cell]:
    doubt = f"The header '{header}' does not show which words belong to which column. Type it in."
    return [Cell(f"column {at + 1}", doubt=None if at else doubt) for at in range(width)]


def _cells(line: str) -> list[str]:
    """Words that follow one another are one cell."""
    cells: list[str] = []
    for is_text, group in groupby(TOKEN.findall(line), is_word):
        tokens = list(group)
        cells += [" ".join(tokens)] if is_text else tokens
    return cells


def _shape(line: str) -> Shape:
    """It is empty for a line that is no row."""
    tokens = TOKEN.findall(line)
    numbers = sum(map(is_numeric, tokens))
    values = numbers + sum(map(is_blank, tokens))
    is_mostly = 2 * values >= len(tokens) or (values > 1 and len(tokens) - values < 5)
    is_row = numbers and len(tokens) > 1 and is_mostly and not caption_label(line)
    return tuple(map(is_word, _cells(line))) if is_row else ()


def is_like_a_row(line: str) -> bool:
    return _shape(line).count(False) > 2


def spaced_blocks(lines: list[str]) -> Iterator[str | Grid]:
    """A table starts where rows of one shape follow each other."""
    lines = [line.strip() for line in lines if line.strip() and not line.strip().isdigit()]
    shapes = list(map(_shape, lines))
    done = at = 0
    while at < len(lines):
        ahead = takewhile(lambda line: not caption_label(line), lines[at : at + 9])
        run = [shape for _, shape in zip(ahead, shapes[at : at + 9], strict=False) if shape]
        shape = max(run, key=run.count, default=())
        if not shapes[at] or run.count(shape) < 2 or not _is_full(shapes[at], shape):
            at += 1
            continue
        above = lines[done:at]
        start, header = _header(above, len(shape))
        yield from above[:start]
        body, at = _body(lines, shapes, at, shape, " ".join(above[start:]))
        yield Grid(header + body, "", len(header))
        done = at
    yield from lines[done:]


def _body(
    lines: list[str], shapes: list[Shape], start: int, shape: Shape, header: str
) -> tuple[list[list[Cell]], int]:
    """The rows from `start` on, and the line after them. They may go on past a running head."""
    rows: list[list[Cell]] = []
    end = start
    for at in range(start, len(lines)):
        if at - end > MOST_HEADER_LINES:
            break
        row = _row(lines[at], shapes[at], shape)
        if not row or (at > end and row[-1].text == UNCLEAR and not _is_full(shapes[at], shape)):
            continue
        between = " ".join(lines[end:at]).removesuffix(header).strip()
        if at - end == 1 and between and not re.search(r"\d{4}|[.)]$", between):
            rows.append([Cell(between, across=place > 0) for place in range(len(shape))])
        elif UNIT.search(between) or any(map(_ends_table, lines[end:at])):
            break
        elif between:
            doubt = f"The text '{between[:200]}' stood above this row, and is left out."
            row[0] = Cell(row[0].text, doubt=row[0].doubt or doubt)
        rows.append(row)
        end = at + 1
    return rows, max(end, start + 1)


def _is_full(own: Shape, shape: Shape) -> bool:
    return 3 * own.count(False) >= 2 * shape.count(False)


def _ends_table(line: str) -> bool:
    is_sentence = line.endswith(".") and len(line.split()) > 4
    return (is_sentence or bool(caption_label(line))) and not CONTINUED.search(line)


def _row(line: str, own: Shape, shape: Shape) -> list[Cell] | None:
    cells, width = _cells(line), len(shape)
    if not own or 2 * own.count(False) < shape.count(False):
        return None
    # The last rows may have fewer blocks side by side. Only a label shows where a block starts.
    is_block = shape[0] and own * (width // len(own)) == shape
    if len(own) == width or is_block:
        return [*map(Cell, cells), *[Cell()] * (width - len(cells))]
    if own[: width + 1] == (*shape, True) and not shape[-1]:
        doubt = f"The text '{' '.join(cells[width:])}' stood after this row, and is left out."
        return [*map(Cell, cells[: width - 1]), Cell(cells[width - 1], doubt=doubt)]
    return unsplit(cells, width)


def _header(above: list[str], width: int) -> tuple[int, list[list[Cell]]]:
    """The line where the header starts, and its row. It starts after the last sentence."""
    ends = [
        at + 1
        for at, line in enumerate(above)
        if caption_label(line) or line.endswith(".") or CONTINUED.search(line)
    ]
    first = max(*ends[-1:], len(above) - MOST_HEADER_LINES, 0)
    # Without a caption, a heading or a running head may come first.
    tries = 1 if any(map(caption_label, above[-MOST_HEADER_LINES:])) else 3
    for start in range(first, len(above))[:tries]:
        if names := _names(" ".join(above[start:]), width):
            doubt = "Only spaces parted the names of the columns. Compare them with the paper."
            return start, [
                [Cell(name, doubt=None if at else doubt) for at, name in enumerate(names)]
            ]
    return first, [unnamed(" ".join(above[first:])[-400:], width)] if above[first:] else []


def _names(text: str, width: int) -> list[str] | None:
    """A name starts after a unit, or with a capital. Each column must then have one."""
    for starts in (r"[^(\[]", r"[A-Z\d]|q"):
        names: list[str] = []
        for word in HEADER_WORD.findall(text):
            is_unit = word[0] in "(["
            if names and (is_unit or not (re.match(starts, word) or names[-1][-1] in ")]")):
                names[-1] += f" {word}"
            else:
                names.append(word)
        is_whole = names == names[:width] * (len(names) // width)
        if names and is_whole and not any(len(UNIT.findall(name)) > 1 for name in names):
            return names[:width]
    names = [name.strip() for name in re.findall(r"[^()]+\([^()]*\)", text)]
    return names if len(names) == width and " ".join(names) == text else None
