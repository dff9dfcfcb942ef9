"""Finds the tables of a sheet: their titles, their headers and their rows."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace

from pipelines.reading.advice import or_else
from pipelines.reading.cells import Cell, CellRow, Sheet, UnusableError, text_of
from pipelines.reading.layout.header_rows import Header, HeaderFinder, HeaderRows
from pipelines.reading.notation.headers import read_heading
from pipelines.reading.notation.marks import is_no_value, summary_marks
from pipelines.reading.notation.numbers import is_measurement, is_number
from pipelines.reading.notation.quantities import BINDERS, MIX_AND_AGE, RESULTS
from pipelines.reading.report import Report

Described = Callable[[Header], str | None]

MOST_ROWS_ABOVE_HEADER = 1000
MOST_TITLE_ROWS = 60
LIMIT = re.compile(r"[<>≤≥~≈]=? ?[\d.,]+(?: ?[kM]Pa)?")


@dataclass
class Block:
    """A header and the rows under it, by their positions in the sheet.

    `titles` are the rows above the header, and `caption` is the title that names this table.
    """

    head: HeaderRows
    titles: list[CellRow]
    caption: str | None = None
    rows: list[int] = field(default_factory=list)
    left: int = 0


def find_blocks(
    sheet: Sheet, header_row: int | None, described: Described, report: Report
) -> list[Block]:
    finder = HeaderFinder(sheet, described)
    heads = list(_all_header_rows(sheet, finder, _index_of(sheet, header_row)))
    blocks: list[Block] = []
    titles = _filled(sheet, range(heads[0].top))[-MOST_TITLE_ROWS:] if heads else []
    if heads:
        _mention_numbers_above(sheet, heads[0], report)
    ends = [*(later.top for later in heads[1:]), len(sheet.rows)]
    for head, end in zip(heads, ends, strict=False):
        rows = _filled(sheet, range(head.bottom + 1, end))
        body, below = _body(sheet, head, rows)
        block = Block(head, [sheet.rows[index] for index in titles])
        block.caption = _lone_text(block.titles[-1]) if titles else None
        if not titles and blocks and blocks[-1].head.headers == head.headers:
            # A header repeated on a new page stands under the same titles.
            block.titles = blocks[-1].titles
        for section in _sections(sheet, block, body, report):
            blocks += _side_by_side(section)
        _mention_skipped(sheet, below, end == len(sheet.rows), report)
        titles = below[-MOST_TITLE_ROWS:]
    return blocks


def _index_of(sheet: Sheet, header_row: int | None) -> int | None:
    if header_row is None:
        return None
    if header_row not in sheet.lines or not any(sheet.rows[sheet.lines.index(header_row)]):
        raise UnusableError(
            "The descriptor's header_row names an empty row. Correct or remove that line.",
            row=header_row,
        )
    return sheet.lines.index(header_row)


def _all_header_rows(
    sheet: Sheet, finder: HeaderFinder, stated: int | None
) -> Iterator[HeaderRows]:
    floor = stated or 0
    current: HeaderRows | None = None
    for index, row in enumerate(sheet.rows):
        if current is None and index > floor + MOST_ROWS_ABOVE_HEADER:
            return
        if index < floor or (current and _is_data(sheet, index, current)):
            continue
        if index != stated and not _may_be_header(row, finder.described):
            continue
        if current and _is_specimen_without_number(sheet, index, current):
            continue
        head = finder.header_at(index, floor)
        if head and (index == stated or _is_header(sheet, head)):
            yield head
            floor, current = head.bottom + 1, head


def _is_data(sheet: Sheet, index: int, head: HeaderRows) -> bool:
    """A specimen's row may hold "cement" and "7 days", which could also head a table."""
    row = sheet.rows[index]
    for column in head.numeric:
        if column < len(row) and is_number(cell := row[column]):
            follows_on = column not in head.results and any(sheet.rows[index - 1])
            if follows_on or is_measurement(cell):
                return row != sheet.rows[head.bottom]
    return head.is_units_row(row)


def _is_specimen_without_number(sheet: Sheet, index: int, head: HeaderRows) -> bool:
    """In "D, <50" or "lime, failed", the label could be the header of an age or a content."""
    texts = {at: text_of(cell) for at, cell in enumerate(sheet.rows[index]) if cell != ""}
    results = [texts[at] for at in head.results if at in texts]
    if not results or max(texts) >= len(head.headers):
        return False
    above = sheet.rows[index - 1]
    numeric = {*head.results, *(at for at, cell in enumerate(above) if is_number(cell))}
    for at, text in texts.items():
        heading = read_heading(text)
        is_binder = heading.quantity in BINDERS and heading.unit is None
        if at in numeric:
            # "Broken" may head a date, but is also said of a specimen.
            is_name = heading.unit or heading.quantity not in (None, "testing_date")
            if is_name and not LIMIT.fullmatch(text):
                return False
        elif heading.quantity and not (heading.weak or is_binder):
            return False
    # A new header has numbers under such a word, or stands apart.
    below = [text_of(cell) for row in sheet.rows[index + 1 : index + 2] for cell in row]
    heads_numbers = any(
        read_heading(texts[at]).quantity and is_number(cell) and head.quantities[at] != "specimen"
        for at, cell in enumerate(below)
        if at in texts and at not in numeric
    )
    follows_on = any(above) and not _lone_text(above)
    return all(map(LIMIT.fullmatch, results)) or (follows_on and not heads_numbers)


def _may_be_header(row: CellRow, described: Described) -> bool:
    texts = [cell for cell in row if isinstance(cell, str) and cell and not is_number(cell)]
    if len(row) - row.count("") < 2 and not (len(row) == 1 and texts):
        return False
    keys = [text.endswith(":") for text in texts]
    if keys and keys[0] and (not all(keys) or any(is_number(cell) for cell in row)):
        return False
    return any(
        read_heading(text).quantity or described(Header(text, read_heading(text), (text,)))
        for text in texts
    )


def _is_header(sheet: Sheet, head: HeaderRows) -> bool:
    """Lines such as "Diameter (mm), 50" or "Soil, Clay" name quantities, but are not headers."""
    named = [header for header in head.headers if header.parts]
    numbers = [h for h in named if not h.heading.quantity and all(map(is_number, h.parts))]
    are_levels = (
        len(numbers) > 1
        and numbers == named[-len(numbers) :]
        and named[0].heading.quantity not in RESULTS
    )
    if numbers and not are_levels and (not head.results or len(numbers) * 2 >= len(named)):
        return False
    below = _filled(sheet, range(head.bottom + 1, min(head.bottom + 5, len(sheet.rows))))
    rows = [sheet.rows[index] for index in below if not _lone_text(sheet.rows[index])]
    if head.results and head.known > 1:
        return len(named) > 2 or not rows or not _may_be_header(rows[0], lambda _: None)
    first = rows[0] if rows else []
    count = sum(map(is_number, first))
    is_mostly_numbers = 2 * count > len(first) - first.count("")
    heads_numbers = is_mostly_numbers or (count > 0 and not _may_be_header(first, lambda _: None))
    return heads_numbers and (len(named) > 1 or len(first) == 1)


def _filled(sheet: Sheet, indices: range) -> list[int]:
    rows = sheet.rows
    return [index for index in indices if rows[index].count("") < len(rows[index])]


def _is_comment(row: CellRow) -> bool:
    """A specimen may be labelled "# 1"."""
    return bool(row) and text_of(row[0]).startswith("# ") and not any(map(is_number, row[1:]))


def _lone_text(row: CellRow) -> str | None:
    """The text of a row that holds only a title, a comment or a footnote."""
    if _is_comment(row):
        return " ".join(text_of(cell) for cell in row if cell != "")
    if len(row) - row.count("") != 1:
        return None
    cell = next(cell for cell in row if cell != "")
    text = text_of(cell)
    has_words = any(map(str.isalpha, text)) or not any(map(str.isdigit, text))
    is_text = isinstance(cell, str) and not is_no_value(cell) and has_words
    return text if is_text and (len(row) > 1 or not is_number(cell)) else None


def _body(sheet: Sheet, head: HeaderRows, rows: list[int]) -> tuple[list[int], list[int]]:
    """The table ends at an unknown header after a gap, or at the first remark after its results."""
    end = len(rows)
    after_gap = False
    for position in range(1, len(rows)):
        after_gap = after_gap or rows[position] > rows[position - 1] + 1
        if after_gap and not _lone_text(row := sheet.rows[rows[position]]):
            is_words = not any(map(is_number, row)) and len(_words(row, head.numeric)) > 1
            if is_words and not head.is_units_row(row):
                end = position
                break
            after_gap = False
    for position in range(end - 1, -1, -1) if len(head.headers) > 1 else ():
        row = sheet.rows[rows[position]]
        if _is_remark(row, head):
            end = position
        elif _has_result(row, head) or (len(row) - row.count("") > 2 and end == position + 1):
            break
    return rows[:end], rows[end:]


def _has_result(row: CellRow, head: HeaderRows) -> bool:
    return any(at < len(row) and is_number(row[at]) for at in head.results or head.numeric)


def _words(row: CellRow, columns: list[int]) -> list[Cell]:
    cells = (row[at] for at in columns if at < len(row))
    return [cell for cell in cells if not (is_number(cell) or is_no_value(cell))]


def _is_remark(row: CellRow, head: HeaderRows) -> bool:
    """A word under a strength is a result such as "failed", not a footnote."""
    first = text_of(next(cell for cell in row if cell != ""))
    if first.endswith(":") or _is_comment(row):
        return True
    if _words(row, [at for at in head.results if at]) or head.is_units_row(row):
        return False
    return bool(_lone_text(row) or (_words(row, head.numeric) and not any(map(is_number, row))))


def _sections(sheet: Sheet, block: Block, body: list[int], report: Report) -> list[Block]:
    """A line of text among the rows starts a section, if the rows above it have such a line.

    So does a row of units.
    """
    sections = [block]
    for index in body:
        row = sheet.rows[index]
        text = _lone_text(row)
        if block.head.is_units_row(row):
            sections.append(replace(sections[-1], head=sections[-1].head.with_units(row), rows=[]))
        elif text is None or not _is_remark(row, block.head) or len(block.head.headers) == 1:
            sections[-1].rows.append(index)
        elif text[0] != "#" and (
            index == body[0]
            or sections[-1].caption != block.caption
            or _is_sibling(text, block.caption)
        ):
            sections.append(replace(sections[-1], caption=text, rows=[]))
        elif text[0] != "#":
            report.warn(
                f"The line '{text}' was skipped as a remark. If the rows below it are another "
                "soil or binder, add a `dataset` column.",
                row=sheet.lines[index],
            )
    return [section for section in sections if section.rows] or [block]


def _is_sibling(text: str, caption: str | None) -> bool:
    """Whether two captions are of one series, such as "Soil A" and "Soil B"."""
    words, others = text.split(), (caption or "").split()
    return len(words) == len(others) > 1 and (words[0] == others[0] or words[-1] == others[-1])


def _side_by_side(block: Block) -> list[Block]:
    """Separates whole tables that stand beside each other with an empty column between them."""
    runs: list[tuple[int, list[Header]]] = [(0, [])]
    for column, header in enumerate(block.head.headers):
        if header.parts and _is_whole(runs[-1][1]) and not runs[-1][1][-1].parts:
            runs.append((column, []))
        runs[-1][1].append(header)
    if len(runs) < 2 or not all(_is_whole(headers) for _, headers in runs):
        return [block]
    blocks = []
    for left, headers in runs:
        titles = [row[left : left + len(headers)] for row in block.titles]
        group = next((header.group for header in headers if header.group), None)
        caption = group or (_lone_text(titles[-1]) if titles else None)
        plain = [replace(header, group=None) for header in headers]
        quantities = block.head.quantities[left : left + len(headers)]
        head = replace(block.head, headers=plain, quantities=quantities)
        blocks.append(Block(head, titles, caption, block.rows, left))
    return blocks


def _is_whole(headers: list[Header]) -> bool:
    found = {header.heading.quantity for header in headers} - {None}
    return bool(found & set(RESULTS)) and bool(found - set(RESULTS))


def _looks_like_data(row: CellRow) -> bool:
    return sum(map(is_number, row)) >= 2


def _mention_numbers_above(sheet: Sheet, head: HeaderRows, report: Report) -> None:
    skipped = [index for index in range(head.top) if _looks_like_data(sheet.rows[index])]
    if len(skipped) > 1:
        report.warn(
            f"Rows {sheet.lines[skipped[0]]} to {sheet.lines[skipped[-1]]} hold numbers, but they "
            "are above the header, so they were not read.",
            row=sheet.lines[skipped[0]],
        )


def _mention_skipped(sheet: Sheet, below: list[int], is_last: bool, report: Report) -> None:
    if any(_looks_like_data(sheet.rows[index]) for index in below):
        report.warn(
            f"Rows {sheet.lines[below[0]]} to {sheet.lines[below[-1]]} were not read. They are "
            "apart from the table above, and have no known header.",
            row=sheet.lines[below[0]],
        )
    elif below and is_last:
        first = " ".join(text_of(cell) for cell in sheet.rows[below[0]] if cell != "")
        report.assume(
            f"The text under the table ('{first[:60]}') is a footnote.", row=sheet.lines[below[0]]
        )


def reject_rows_outside(
    sheet: Sheet, blocks: list[Block], skipped: Collection[int], report: Report
) -> None:
    """Rejects the rows outside every table that look like specimens, so none is lost unseen."""
    placed = {index for block in blocks for index in block.rows}
    for block in blocks:
        placed.update(range(block.head.top, block.head.bottom + 1))
    outside = {
        index: row
        for index, row in enumerate(sheet.rows)
        if index not in placed and sum(map(is_number, row)) > 1 and not summary_marks(row)
        if sheet.lines[index] not in skipped
    }
    for block in blocks:
        if not outside:
            return
        for index, at in _like_specimens(sheet, block, outside):
            line, row = sheet.lines[index], outside.pop(index)
            report.reject(
                "The row looks like a specimen, but has no known header above it.",
                or_else(
                    "Repeat the header above it", report.skipping([line], skipped), tried=False
                ),
                row=line,
                column=block.head.headers[at - block.left].name,
                value=text_of(row[at]),
            )


def _like_specimens(sheet: Sheet, block: Block, rows: dict[int, CellRow]) -> list[tuple[int, int]]:
    """The rows with one of the table's mixes or ages and a result, and that result's column."""
    quantities = enumerate(block.head.quantities, block.left)
    inputs = [at for at, quantity in quantities if quantity in MIX_AND_AGE]
    own = [sheet.rows[index] for index in block.rows]
    levels = {at: {row[at] for row in own if at < len(row)} for at in inputs}
    found = []
    for index, row in rows.items():
        numbers = {at for at, cell in enumerate(row) if is_number(cell)}
        results = [at + block.left for at in block.head.results if at + block.left in numbers]
        if results and numbers >= set(inputs) and any(row[at] in levels[at] for at in inputs):
            found.append((index, results[0]))
    return found
