"""Words that stand in a table in place of a value."""

import re

from pipelines.reading.cells import Cell
from pipelines.reading.notation.vocabulary import folded, is_listed, pattern, phrases

NO_VALUE = frozenset(
    (
        *("", "-", "--", "---", "–", "—", "−", ".", "..", "...", "…", "/", "?", "x", "\\n"),
        *("na", "n/a", "n.a.", "n.a", "#n/a", "<na>", "nan", "nat", "null", "none"),
        *("nd", "n/d", "n.d.", "n.d", "nt", "n/t", "n.t.", "nr", "n/r", "n.r.", "nm", "n.m."),
        *phrases("no_value"),
    )
)
NON_PLASTIC = re.compile(r"(?i)n\.?p\.?|non[- ]?plastic|nv")
MEAN_ROW = re.compile(
    rf"{pattern('mean')}[.:]?(?: ?\(.{{0,20}})?|(?:.{{0,20}}[ (_-])?(?:mean|average|avg)\b.{{0,24}}"
)
STATISTIC_ROW = re.compile(
    rf"(?:(?:ucs|qu|sample|overall) )?{pattern('statistics')}\.?"
    r"(?: ?[(,].{0,12}| %| value| ucs)?:?"
)


def is_no_value(cell: Cell) -> bool:
    return isinstance(cell, str) and (cell.lower() if cell.isascii() else folded(cell)) in NO_VALUE


def is_untreated(text: str) -> bool:
    return is_listed("untreated", text)


def summary_marks(cells: list[Cell]) -> list[tuple[int, bool]]:
    """The position of each cell that names a statistic, and whether that is a mean."""
    texts = {cell for cell in cells if isinstance(cell, str) and (cell[:1] > "9" or " " in cell)}
    marks = {
        text: bool(MEAN_ROW.fullmatch(plain))
        for text in texts
        if MEAN_ROW.fullmatch(plain := folded(text[:60])) or STATISTIC_ROW.fullmatch(plain)
    }
    if not marks:
        return []
    return [
        (at, marks[cell])
        for at, cell in enumerate(cells)
        if isinstance(cell, str) and cell in marks
    ]
