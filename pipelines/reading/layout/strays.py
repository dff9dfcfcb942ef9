"""Results that stand outside every table. They are rejected, so that none is lost unseen."""

from collections.abc import Collection

from pipelines.reading.cells import CellRow, Sheet, text_of
from pipelines.reading.layout.blocks import Block
from pipelines.reading.notation.marks import summary_marks
from pipelines.reading.notation.numbers import is_number
from pipelines.reading.notation.quantities import MIX_AND_AGE
from pipelines.reading.report import Report


def reject_strays(
    sheet: Sheet, blocks: list[Block], skipped: Collection[int], report: Report
) -> None:
    """A stray has numbers where a table has them, and one of that table's mixes or ages."""
    placed = {index for block in blocks for index in block.rows}
    for block in blocks:
        placed.update(range(block.band.top, block.band.bottom + 1))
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
                "the row looks like a specimen, but stands under no known header; repeat the "
                f"header above it, or {report.advice(f'skip_rows = [{line}]')}",
                row=line,
                column=block.band.headers[at - block.left].name,
                value=text_of(row[at]),
            )


def _like_specimens(sheet: Sheet, block: Block, rows: dict[int, CellRow]) -> list[tuple[int, int]]:
    """The position of each such row, and of its first result."""
    quantities = enumerate(block.band.quantities, block.left)
    inputs = [at for at, quantity in quantities if quantity in MIX_AND_AGE]
    own = [sheet.rows[index] for index in block.rows]
    levels = {at: {row[at] for row in own if at < len(row)} for at in inputs}
    found = []
    for index, row in rows.items():
        numbers = {at for at, cell in enumerate(row) if is_number(cell)}
        results = [at + block.left for at in block.band.results if at + block.left in numbers]
        if results and numbers >= set(inputs) and any(row[at] in levels[at] for at in inputs):
            found.append((index, results[0]))
    return found
