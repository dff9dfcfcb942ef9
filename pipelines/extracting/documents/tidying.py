"""Printed pieces to plain tables: pages are joined, blocks unfolded and cells cleaned."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from pipelines.extracting.documents.headings import (
    column_names,
    is_new_header,
    section_title,
    split_header,
    with_powers,
)
from pipelines.extracting.documents.printed import (
    CONTINUED,
    RAISED,
    UNCLEAR,
    UNREADABLE,
    Cell,
    Doubt,
    Piece,
    Table,
    caption_label,
    is_blank,
    is_numeric,
    is_word,
    numeric_columns,
    raised,
    texts,
)
from pipelines.extracting.documents.strengths import holds_strengths, names_result
from pipelines.reading.notation.marks import is_untreated
from pipelines.reading.notation.numbers import proportion_in, read_number
from pipelines.reading.report import some_of

GROUP = "Group"
SMALL_LETTERS = str.maketrans("ᵃᵇᶜᵈᵉᶠ⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "abcdef0123456789-")
TRAILING_MARK = re.compile(r"(?<=[\d)%]) ?([*∗†‡§¶#]+|[ᵃᵇᶜᵈᵉᶠ⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+)$")
POWER_OF_TEN = re.compile(r"(?<![\d.,])10\^\{([-−–+]?\d+)\}")


def tables_from(pieces: list[Piece]) -> list[Table]:
    runs: list[list[Piece]] = []
    for piece in (part for whole in pieces for part in _parted(whole)):
        # Another table may stand between two parts of a long one.
        for run in reversed(runs[-3:] if CONTINUED.search(piece.caption) else runs[-1:]):
            if (body := _continuation(run, piece)) is not None:
                run.append(replace(piece, body=body))
                break
        else:
            runs.append([piece])
    tables = [table for run in runs if (table := _table(run)).rows]
    used: Counter[str] = Counter()
    for number, table in enumerate(tables, 1):
        label = re.sub(r"\W+", "-", caption_label(table.caption) or "").lower()
        place = f"page-{table.pages[0]}" if table.pages else "unnumbered"
        stem = f"table-{label or place}"
        used[stem] += 1
        table.number, table.name = number, stem + (f"_{used[stem]}" if used[stem] > 1 else "")
    return tables


def _parted(piece: Piece) -> Iterator[Piece]:
    """A header that is repeated amid the rows is dropped, and another one starts a new table."""
    columns = numeric_columns(texts(piece.body))
    repeated = texts(piece.header)
    body: list[list[Cell]] = []
    for at, row in enumerate(piece.body):
        if [cell.text for cell in row] in repeated:
            continue
        if body and at < len(piece.body) - 1 and is_new_header(row, columns):
            title = section_title(body[-1])
            yield replace(piece, body=body[:-1] if title else body)
            header, rest = split_header(piece.body[at:], 1)
            caption = f"{piece.caption} {title or ''}".strip()
            yield from _parted(
                replace(piece, header=header, body=rest, caption=caption, follows=False)
            )
            return
        body.append(row)
    yield replace(piece, body=body)


def _continuation(run: list[Piece], piece: Piece) -> list[list[Cell]] | None:
    """The piece's rows in the columns of the table that it continues, if it does."""
    first, last = run[0], run[-1]
    label, own = caption_label(first.caption), caption_label(piece.caption)
    says_so = bool(CONTINUED.search(piece.caption)) and own in (None, label)
    turned = (piece.page or 0) - (last.page or 0)
    is_near = turned == 0 or (turned == 1 and not (last.is_closed and piece.header))
    if not (says_so or (piece.follows and is_near and piece.caption in ("", first.caption))):
        return None
    if piece.header:
        names, known = (
            [re.sub(r"\W", "", name) for name in column_names(one.header, one.width)]
            for one in (piece, first)
        )
        # The last page may have fewer blocks side by side.
        if names != known[: len(names)] or len(names) % _block_width(known):
            return None
        places = list(range(piece.width))
    else:
        places = list(range(piece.width)) if piece.width == first.width else _places(piece, first)
        numeric = set(numeric_columns(texts(first.body)))
        if not places or not {places[at] for at in numeric_columns(texts(piece.body))} <= (
            numeric | _empty_columns(first)
        ):
            return None
    rows = (dict(zip(places, row, strict=True)) for row in piece.body)
    return [[row.get(at, Cell()) for at in range(first.width)] for row in rows]


def _empty_columns(piece: Piece) -> set[int]:
    return {at for at in range(piece.width) if all(is_blank(row[at].text) for row in piece.body)}


def _places(piece: Piece, first: Piece) -> list[int]:
    """A column may be empty on one page, so the others are matched by their position."""
    found = [
        [at for at, (a, b) in enumerate(first.extents) if a < right and left < b]
        for left, right in piece.extents
    ]
    places = [one[0] for one in found if len(one) == 1]
    return places if len(set(places)) == piece.width else []


def _block_width(names: list[str]) -> int:
    return next(
        (
            width
            for width in range(2, len(names) // 2 + 1)
            if any(names) and names == names[:width] * (len(names) // width)
        ),
        len(names),
    )


def _table(run: list[Piece]) -> Table:
    first = run[0]
    names = column_names(first.header, first.width)
    rows = [row for piece in run for row in piece.body]
    filled = [at for at, name in enumerate(names) if name or any(row[at].text for row in rows)]
    names, rows = [names[at] for at in filled], [[row[at] for at in filled] for row in rows]
    table = Table([], [], with_powers(first.caption))
    table.pages = sorted({piece.page for piece in run if piece.page})
    table.pictures = list(dict.fromkeys(piece.picture for piece in run if piece.picture))
    table.doubts = [Doubt(text) for text in dict.fromkeys(r for p in run for r in p.remarks)]
    if not rows or not names:
        return table
    width = _block_width(names)
    if width < len(names):
        table.notes.append(f"{len(names) // width} blocks stood side by side, and were stacked.")
    names, rows = _with_groups(names[:width], _stacked(rows, width), table)
    table.header = _distinct(names, table)
    table.doubts += [Doubt(cell.doubt) for row in first.header for cell in row if cell.doubt]
    _fill(table, rows)
    table.notes += dict.fromkeys(
        f"Footnote: {RAISED.sub(lambda mark: f'({mark[1]})', text)}"
        for piece in run
        for text in piece.footnotes
    )
    table.has_strengths = holds_strengths(table)
    return table


def _stacked(rows: list[list[Cell]], width: int) -> list[list[Cell]]:
    blocks = (row[at : at + width] for at in range(0, len(rows[0]), width) for row in rows)
    return [row for row in blocks if any(cell.text for cell in row)]


def _with_groups(
    names: list[str], rows: list[list[Cell]], table: Table
) -> tuple[list[str], list[list[Cell]]]:
    """Titles amid the rows become a column. Those after the last row are footnotes."""
    while rows and (note := section_title(rows[-1])):
        table.notes.append(f"Footnote: {with_powers(note)}")
        rows = rows[:-1]
    if not any(map(section_title, rows)):
        return names, rows
    title, kept = "", []
    for row in rows:
        if own := section_title(row):
            title = own
        else:
            kept.append([*row, Cell(title)])
    message = (
        "Titles stood between the rows, and are now in this column. If they name different soils "
        f'or binders, put `split_by = ["{GROUP}"]` in the descriptor.'
    )
    table.doubts.append(Doubt(message, column=GROUP))
    return [*names, GROUP], kept


def _distinct(names: list[str], table: Table) -> list[str]:
    header: list[str] = []
    for at, name in enumerate(names, 1):
        name = name.replace("\u00ad", "")
        header.append(f"{name} [column {at}]" if name in header else name or f"column {at}")
    if twice := [repr(name) for name, count in Counter(names).items() if name and count > 1]:
        message = f"Several columns are named {some_of(twice)}. Add what tells them apart."
        table.doubts.append(Doubt(message))
    if unnamed := [f"column {at}" for at, name in enumerate(names, 1) if not name]:
        message = f"No header was found for {some_of(unnamed)}. Type it into the first row."
        table.doubts.append(Doubt(message))
    table.doubts += [
        Doubt("A character of this header could not be read. Type it in.", 1, name)
        for name in header
        if UNREADABLE in name
    ]
    return header


def _fill(table: Table, rows: list[list[Cell]]) -> None:
    numeric = numeric_columns(texts(rows))
    results = [at for at in numeric if names_result(table.header[at])]
    marked: dict[tuple[str, str], list[int]] = defaultdict(list)
    above = [""] * len(table.header)
    for line, row in enumerate(rows, 2):
        cleaned = []
        for at, (cell, name) in enumerate(zip(row, table.header, strict=True)):
            text, marks = _cleaned(cell.text)
            text = above[at] if cell.down and not text else text
            is_reported = text == UNCLEAR and any(one.doubt for one in row)
            doubt = cell.doubt or (None if is_reported else _doubt(text, at in numeric))
            # A copy of a result would count as one more specimen.
            if text and (cell.across or (cell.down and at in results)):
                doubt = f"'{text}' is printed once for several cells, and is kept in the first."
                text = ""
            if doubt:
                table.doubts.append(Doubt(doubt, line, name))
            for mark in marks:
                marked[name, mark].append(line)
            cleaned.append(text)
        table.rows.append(cleaned)
        above = cleaned
    if merged := [
        name
        for at, name in enumerate(table.header)
        if at not in results and any(row[at].down for row in rows)
    ]:
        table.notes.append(f"A value for several rows is repeated in each, in {some_of(merged)}.")
    table.doubts += [
        Doubt(
            f"The footnote mark '{mark}' was taken off. Check whether the footnote changes what "
            f"the value means. Rows: {some_of(lines, 20)}.",
            column=name,
        )
        for (name, mark), lines in marked.items()
    ]


def _cleaned(text: str) -> tuple[str, list[str]]:
    """A cell's text without its footnote marks, and those marks."""
    if is_numeric(TRAILING_MARK.sub("", text)):
        text = TRAILING_MARK.sub(lambda mark: raised(mark[1].translate(SMALL_LETTERS)), text)
    text = POWER_OF_TEN.sub(r"10^\1", text)
    marks = [
        found[1]
        for found in RAISED.finditer(text)
        if with_powers(text[: found.end()]) == with_powers(text[: found.start()])
    ]
    # Without a space, the digits on both sides of a mark would become one number.
    text = with_powers(re.sub(r"(?<=\d) ?\^\{([^{}]*)\} ?(?=\d)", r" (\1) ", text))
    if is_numeric(text):
        text = re.sub(r"^[−–‐‑] ?(?=[.,]?\d)|(?<=[\^eE])[−–]", "-", text.replace("−", "-"))
        text = re.sub(r"(?<=\d)·(?=\d+$)", ".", text)
    return text.replace("\u00ad", ""), marks


def _doubt(text: str, among_numbers: bool) -> str | None:
    if UNREADABLE in text:
        return f"A character of '{text}' could not be read. Type it in from the paper."
    if not among_numbers or is_blank(text) or read_number(text, degrees=True):
        return None
    if proportion_in(text) is not None or (is_word(text) and is_untreated(text)):
        return None
    return f"'{text}' stands among numbers, but is not one number. It is kept as printed."
