"""Words that stand in a table in place of a value."""

import re

from pipelines.reading.cells import Cell
from pipelines.reading.notation import vocabulary

NO_VALUE = frozenset(
    (
        *("", "-", "--", "---", "–", "—", "−", ".", "..", "...", "…", "/", "?", "x", "\\n"),
        *("na", "n/a", "n.a.", "n.a", "#n/a", "<na>", "nan", "nat", "null", "none", "missing"),
        *("nd", "n/d", "n.d.", "n.d", "nt", "n/t", "n.t.", "nr", "n/r", "n.r.", "nm", "n.m."),
        *("not tested", "untested", "not measured", "not available", "not applicable"),
        *("not determined", "not reported", "no data", "no test", "tbd", "tbc", "pending"),
    )
)
UNTREATED = re.compile(r"(?i)untreated|unstabili[sz]ed|control|none|nil|natural|no (cement|binder)")
NON_PLASTIC = re.compile(r"(?i)n\.?p\.?|non[- ]?plastic|nv")
MEAN_ROW = re.compile(
    rf"(?i)(?:{vocabulary.MEAN})[.:]?|(?:.{{0,20}}[ (_-])?(?:mean|average|avg)\b.{{0,24}}"
)
STATISTIC_ROW = re.compile(
    rf"(?i)(?:(?:ucs|qu|sample|overall) )?(?:{vocabulary.OTHER_STATISTICS})"
    rf"(?: ?[(,].{{0,12}}| %| value| ucs)?:?"
)


def is_no_value(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in NO_VALUE


def summary_marks(cells: list[Cell]) -> list[tuple[int, bool]]:
    """The position of each cell that names a statistic, and whether that is a mean."""
    texts = {cell for cell in cells if isinstance(cell, str) and (cell[:1] > "9" or " " in cell)}
    marks = {
        text: bool(MEAN_ROW.fullmatch(text))
        for text in texts
        if MEAN_ROW.fullmatch(text) or STATISTIC_ROW.fullmatch(text)
    }
    if not marks:
        return []
    return [
        (at, marks[cell])
        for at, cell in enumerate(cells)
        if isinstance(cell, str) and cell in marks
    ]
