"""Scans the XML of an ods workbook for the markup that calamine does not give."""

import re
from dataclasses import replace
from datetime import datetime
from itertools import product
from zipfile import ZipFile

from pipelines.reading.cells import Merge
from pipelines.reading.formats.markup import (
    FIRST_REAL_DATE,
    Attributes,
    Markup,
    Run,
    local_name,
    parse,
)
from pipelines.reading.notation.dates import SERIAL_ORIGIN
from pipelines.reading.notation.numbers import read_number

RAISED = re.compile(r"super|0*[1-9]")


def ods_markup(archive: ZipFile) -> list[Markup]:
    scan = _Scan()
    parse(archive, "content.xml", scan.start, scan.text, scan.end)
    return scan.sheets


class _Scan:
    """`fonts` are the styles by name. `open` are those of the cell and of the spans inside it."""

    def __init__(self) -> None:
        self.sheets: list[Markup] = []
        self.rows = self.columns = range(0)
        self.number: float | None = None
        self.fonts: dict[str, Run] = {}
        self.font, self.open = Run(), [Run()]
        self.column_styles: list[tuple[range, str]] = []
        self.runs: list[Run] = []

    def start(self, name: str, attributes: Attributes) -> None:
        tag = local_name(name)
        if tag in ("table-cell", "covered-table-cell"):
            self.columns = _following(self.columns, attributes, "columns")
            self._cell(self.sheets[-1], attributes)
        elif tag == "span":
            self.open.append(self.fonts.get(attributes.get("text:style-name", ""), Run()))
        elif tag in ("p", "s"):
            self.text(" ")
        elif tag == "style":
            self.font = self.fonts[attributes.get("style:name", "")] = Run()
        elif tag == "text-properties" and not self.sheets:
            self.font.is_raised = bool(RAISED.match(attributes.get("style:text-position", "")))
            self.font.is_struck = attributes.get("style:text-line-through-style", "none") != "none"
        else:
            self._layout(tag, attributes)

    def text(self, text: str) -> None:
        self.runs.append(replace(self.open[-1], text=text))

    def end(self, name: str) -> None:
        tag = local_name(name)
        if tag == "span":
            self.open.pop()
        elif tag == "annotation":
            self.runs = []
        elif tag == "table-cell" and (shown := "".join(run.text for run in self.runs).strip()):
            markup = self.sheets[-1]
            unit, divisor = _as_shown(shown, self.number) if self.number is not None else (None, 1)
            is_marked = any(run.is_raised or run.is_struck for run in self.runs)
            markup.reach(self.rows[-1], self.columns[-1])
            for position in product(self.rows, self.columns):
                markup.units |= {position: unit} if unit else {}
                markup.divisors |= {position: divisor} if divisor > 1 else {}
                markup.runs |= {position: self.runs} if is_marked else {}

    def _layout(self, tag: str, attributes: Attributes) -> None:
        is_hidden = attributes.get("table:visibility", "visible") != "visible"
        if tag == "table":
            earlier = self.sheets[-1].cells_so_far if self.sheets else 0
            self.sheets.append(Markup(attributes.get("table:name", ""), earlier))
            self.rows, self.columns, self.column_styles = range(0), range(0), []
        elif tag == "table-column":
            self.columns = _following(self.columns, attributes, "columns")
            self.sheets[-1].hidden_columns += [self.columns] if is_hidden else []
            if self.fonts.get(
                style := attributes.get("table:default-cell-style-name", ""), Run()
            ).is_struck:
                self.column_styles.append((self.columns, style))
        elif tag == "table-row":
            self.rows, self.columns = _following(self.rows, attributes, "rows"), range(0)
            self.sheets[-1].hidden_rows += [self.rows] if is_hidden else []

    def _cell(self, markup: Markup, cell: Attributes) -> None:
        height = int(cell.get("table:number-rows-spanned", 1))
        width = int(cell.get("table:number-columns-spanned", 1))
        top, left, kind = self.rows.start, self.columns.start, cell.get("office:value-type")
        self.number = float(cell.get("office:value", "nan")) if kind == "float" else None
        style = next((name for span, name in self.column_styles if left in span), "")
        is_struck = self.fonts.get(cell.get("table:style-name", style), Run()).is_struck
        self.open, self.runs = [Run()], []
        if height > 1 or width > 1:
            markup.merges.append(Merge(top, left, top + height - 1, left + width - 1))
        if not any(key.startswith("office:") or key == "table:formula" for key in cell):
            return
        markup.reach(self.rows[-1], self.columns[-1])
        markup.note_formula((top, left), cell.get("table:formula", ""))
        positions = list(product(self.rows, self.columns))
        markup.struck.update(positions if is_struck else ())
        if cell.get("calcext:value-type") == "error":
            markup.errors += positions
        elif kind == "percentage":
            markup.percents += positions
        elif kind == "date" and (day := cell.get("office:date-value", "")).startswith(("18", "19")):
            days = (datetime.fromisoformat(day[:19]) - SERIAL_ORIGIN).total_seconds() / 86_400
            markup.numbers |= dict.fromkeys(
                positions if days < FIRST_REAL_DATE else (), round(days, 4)
            )


def _as_shown(shown: str, value: float) -> tuple[str | None, int]:
    """The unit that is shown after a number, and what the format divides the number by."""
    number = read_number(shown)
    if number is None or (number.unit and number.unit.kind == "ratio"):
        return None, 1
    readings = [one for one in (number.with_point, number.with_comma) if one is not None]
    for divisor in (1, 1000, 1_000_000):
        rounding = 0.5 if divisor == 1 else 0.06 * abs(value) / divisor
        if any(abs(one - value / divisor) <= rounding for one in readings):
            return number.unit.name if number.unit else None, divisor
    return None, 1


def _following(previous: range, attributes: Attributes, what: str) -> range:
    repeats = int(attributes.get(f"table:number-{what}-repeated", 1))
    return range(previous.stop, previous.stop + repeats)
