"""Scans the XML of an xlsx or ods sheet for what calamine does not give: the size before it is
loaded, merged cells, number formats, errors, and formulas that were never calculated."""

import posixpath
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from xml.parsers import expat
from zipfile import ZipFile

from pipelines.reading.cells import Merge, column_letter
from pipelines.reading.limits import check_size
from pipelines.reading.notation.numbers import read_number
from pipelines.reading.notation.units import spelled_unit

Position = tuple[int, int]
Attributes = dict[str, str]

BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
# A comma after the digits would show the number in thousands.
LABELLED = re.compile(r"(?:General|[#0,]*[#0](?:\.[#0]+)?)([\\\" ][^;]*)")


@dataclass
class Markup:
    """The markup of one sheet. `formulas` are the cells whose formula should give a number."""

    name: str
    earlier_cells: int
    height: int = 0
    width: int = 0
    merges: list[Merge] = field(default_factory=list)
    percents: list[Position] = field(default_factory=list)
    units: dict[Position, str] = field(default_factory=dict)
    errors: list[Position] = field(default_factory=list)
    formulas: list[Position] = field(default_factory=list)
    awaits_calculation: bool = False

    @property
    def cells_so_far(self) -> int:
        return self.earlier_cells + self.height * self.width

    def reach(self, row: int, column: int) -> None:
        """calamine allocates the whole rectangle, so one distant cell could exhaust the memory."""
        if row >= self.height or column >= self.width:
            self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
            what = f"Sheet '{self.name}' reaches cell {column_letter(column)}{row + 1}, so the file"
            check_size(self.height, self.width, self.earlier_cells, what)


def shows_percent(number_format: str) -> bool:
    """A quoted or escaped % is only a label, and leaves the number as it is."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", number_format)


def shown_unit(number_format: str) -> str | None:
    """The unit that a format such as `0" kPa"` prints after the number."""
    labelled = LABELLED.fullmatch(number_format)
    label = re.sub(r'[\\"]', "", labelled[1]).strip() if labelled else ""
    unit = spelled_unit(label)
    return label if unit and unit.kind != "ratio" else None


def xlsx_markup(archive: ZipFile) -> list[Markup]:
    book = _elements(archive, "xl/workbook.xml")
    targets = {
        link["Id"]: posixpath.normpath(posixpath.join("/xl", link["Target"])).lstrip("/")
        for tag, link in _elements(archive, "xl/_rels/workbook.xml.rels")
        if tag == "Relationship"
    }
    formats = _number_formats(archive)
    awaits = any(found.get("fullCalcOnLoad") in ("1", "true") for _, found in book)
    sheets: list[Markup] = []
    for tag, sheet in book:
        if tag == "sheet":
            link = next(value for key, value in sheet.items() if key.endswith(":id"))
            earlier = sheets[-1].cells_so_far if sheets else 0
            sheets.append(Markup(sheet["name"], earlier, awaits_calculation=awaits))
            if link in targets:
                _parse(archive, targets[link], _XlsxScan(sheets[-1], formats).start)
    return sheets


def ods_markup(archive: ZipFile) -> list[Markup]:
    scan = _OdsScan()
    _parse(archive, "content.xml", scan.start, scan.text)
    return scan.sheets


class _XlsxScan:
    def __init__(self, markup: Markup, formats: dict[str, str]) -> None:
        self.markup = markup
        self.percent_styles = {style for style, code in formats.items() if shows_percent(code)}
        self.units = {style: shown_unit(code) for style, code in formats.items()}
        self.row = self.column = -1
        self.cell: Attributes = {}

    def start(self, name: str, attributes: Attributes) -> None:
        tag = _local(name)
        if tag == "c":
            self.cell = attributes
            if "r" in attributes:
                self.row, self.column = _position(attributes["r"])
            else:
                self.column += 1
        elif tag in ("v", "is"):
            self._value()
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
        elif tag == "f" and name != "xm:f" and self.cell.get("t") != "str":
            self.markup.reach(self.row, self.column)
            self.markup.formulas.append((self.row, self.column))
        elif tag == "mergeCell":
            corners = attributes["ref"].split(":")
            self.markup.merges.append(Merge(*_position(corners[0]), *_position(corners[-1])))

    def _value(self) -> None:
        self.markup.reach(self.row, self.column)
        if self.cell.get("t") == "e":
            self.markup.errors.append((self.row, self.column))
        elif self.cell.get("s", "0") in self.percent_styles:
            self.markup.percents.append((self.row, self.column))
        elif unit := self.units.get(self.cell.get("s", "0")):
            self.markup.units[self.row, self.column] = unit


class _OdsScan:
    def __init__(self) -> None:
        self.sheets: list[Markup] = []
        self.rows = self.columns = range(0)
        self.number: float | None = None
        self.shown = ""

    def start(self, name: str, attributes: Attributes) -> None:
        tag = _local(name)
        if tag == "table":
            earlier = self.sheets[-1].cells_so_far if self.sheets else 0
            self.sheets.append(Markup(attributes.get("table:name", ""), earlier))
            self.rows = range(0)
        elif tag == "table-row":
            self.rows = _following(self.rows, attributes.get("table:number-rows-repeated"))
            self.columns = range(0)
        elif tag in ("table-cell", "covered-table-cell"):
            repeats = attributes.get("table:number-columns-repeated")
            self.columns = _following(self.columns, repeats)
            self._cell(self.sheets[-1], attributes)
        elif tag == "p":
            self.shown = ""

    def text(self, text: str) -> None:
        """A cell's last paragraph is its number as shown; those before it are a comment."""
        if self.number is not None:
            self.shown += text
            unit, units = _unit_after(self.shown, self.number), self.sheets[-1].units
            for position in product(self.rows, self.columns):
                if unit:
                    units[position] = unit
                else:
                    units.pop(position, None)

    def _cell(self, markup: Markup, cell: Attributes) -> None:
        height = int(cell.get("table:number-rows-spanned", 1))
        width = int(cell.get("table:number-columns-spanned", 1))
        top, left = self.rows.start, self.columns.start
        is_number = cell.get("office:value-type") == "float"
        self.number = float(cell.get("office:value", "nan")) if is_number else None
        if height > 1 or width > 1:
            markup.merges.append(Merge(top, left, top + height - 1, left + width - 1))
        if not any(key.startswith("office:") or key == "table:formula" for key in cell):
            return
        markup.reach(self.rows[-1], self.columns[-1])
        positions = product(self.rows, self.columns)
        if cell.get("calcext:value-type") == "error":
            markup.errors += positions
        elif cell.get("office:value-type") == "percentage":
            markup.percents += positions


def _unit_after(shown: str, value: float) -> str | None:
    """The unit shown after a number. It is ignored if the format shows the number in thousands."""
    number = read_number(shown.strip()) if not shown[-1:].isdigit() else None
    if number is None or number.unit is None or number.unit.kind == "ratio":
        return None
    readings = (one for one in (number.with_point, number.with_comma) if one is not None)
    return number.unit.name if any(abs(one - value) <= 0.5 for one in readings) else None


def _following(previous: range, repeats: str | None) -> range:
    return range(previous.stop, previous.stop + int(repeats or 1))


def _number_formats(archive: ZipFile) -> dict[str, str]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    codes = dict(BUILT_IN_FORMATS)
    formats, section = [], ""
    for tag, attributes in _elements(archive, "xl/styles.xml"):
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            codes[attributes["numFmtId"]] = attributes["formatCode"]
        elif (section, tag) == ("cellXfs", "xf"):
            formats.append(attributes.get("numFmtId", "0"))
    return {str(style): codes.get(format_id, "") for style, format_id in enumerate(formats)}


def _elements(archive: ZipFile, member: str) -> list[tuple[str, Attributes]]:
    found: list[tuple[str, Attributes]] = []
    _parse(archive, member, lambda name, attributes: found.append((_local(name), attributes)))
    return found


def _parse(
    archive: ZipFile,
    member: str,
    start: Callable[[str, Attributes], None],
    text: Callable[[str], None] | None = None,
) -> None:
    parser = expat.ParserCreate()
    parser.CharacterDataHandler = text
    parser.StartElementHandler = start
    with archive.open(member) as stream:
        while block := stream.read(1 << 20):
            parser.Parse(block)
    parser.Parse(b"", True)


@lru_cache(maxsize=1024)
def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _position(reference: str) -> Position:
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]) - 1, _column_index(letters)


@lru_cache(maxsize=20_000)
def _column_index(letters: str) -> int:
    index = 0
    for letter in letters.upper():
        index = index * 26 + ord(letter) - ord("A") + 1
    return index - 1
