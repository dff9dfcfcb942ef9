"""Scans the XML of an xlsx workbook for the markup that calamine does not give."""

import posixpath
from dataclasses import replace
from functools import lru_cache
from zipfile import ZipFile

from pipelines.reading.cells import Merge
from pipelines.reading.formats.markup import Attributes, Markup, Position, Run, local_name, parse

BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"} | dict.fromkeys(
    map(str, (14, 15, 16, 17, 22, *range(27, 32), *range(50, 59))), "d"
)
YES = ("1", "true")
RICH_TEXT = ("t", "rPr", "rPh", "vertAlign", "strike")


def xlsx_markup(archive: ZipFile) -> list[Markup]:
    book, targets = _elements(archive, "xl/workbook.xml"), _links(archive, "xl/workbook.xml")
    styles, strings = _styles(archive), _StringScan()
    for member in (name for name in targets.values() if "sharedstrings" in name.lower()):
        if member in archive.namelist() and _has_marked_text(archive, member):
            parse(archive, member, strings.start, strings.text)
    awaits = any(found.get("fullCalcOnLoad") in YES for _, found in book)
    sheets: list[Markup] = []
    for sheet in (attributes for tag, attributes in book if tag == "sheet"):
        link = next(value for key, value in sheet.items() if key.endswith(":id"))
        earlier = sheets[-1].cells_so_far if sheets else 0
        sheets.append(markup := Markup(sheet["name"], earlier, awaits_calculation=awaits))
        if link in targets:
            scan = _SheetScan(markup, styles, strings.marked)
            parse(archive, targets[link], scan.start, scan.text)
            markup.totals += _totals(archive, targets[link])
    return sheets


def _has_marked_text(archive: ZipFile, member: str) -> bool:
    """Most workbooks have none, and a search is much quicker than parsing."""
    with archive.open(member) as stream:
        tail = b""
        while block := stream.read(1 << 20):
            if b"vertAlign" in (tail := tail[-9:] + block) or b"strike" in tail:
                return True
    return False


class _StringScan:
    """Finds the strings that have a raised or a struck-out piece, by their numbers."""

    def __init__(self) -> None:
        self.marked: dict[int, list[Run]] = {}
        self.number, self.tag = -1, ""
        self.runs: list[Run] = []

    def start(self, name: str, attributes: Attributes) -> None:
        # A Japanese string ends with its pronunciation, which is not shown.
        self.tag = "rPh" if self.tag == "rPh" and local_name(name) == "t" else local_name(name)
        if self.tag == "si":
            self.number, self.runs = self.number + 1, []
        elif self.tag == "r":
            self.runs.append(Run())
        elif self.runs and self.tag == "vertAlign" and attributes.get("val") == "superscript":
            self.runs[-1].is_raised, self.marked[self.number] = True, self.runs
        elif self.runs and self.tag == "strike" and attributes.get("val", "1") in YES:
            self.runs[-1].is_struck, self.marked[self.number] = True, self.runs

    def text(self, text: str) -> None:
        if self.runs and self.tag == "t":
            self.runs[-1].text += text


class _SheetScan:
    def __init__(
        self, markup: Markup, styles: dict[str, tuple[str, bool]], shared: dict[int, list[Run]]
    ) -> None:
        self.markup, self.styles, self.shared, self.inline = markup, styles, shared, _StringScan()
        self.row = self.column = -1
        self.cell: Attributes = {}
        self.tag = self.number_format = ""

    def start(self, name: str, attributes: Attributes) -> None:
        self.tag = tag = local_name(name) if name != "xm:f" else ""
        if tag == "c":
            self.cell = attributes
            following = self.row, self.column + 1
            self.row, self.column = _position(attributes["r"]) if "r" in attributes else following
        elif tag == "v":
            self._value()
        elif tag == "is":
            self._value()
            self.inline.runs = []
        elif tag == "r" or (self.inline.runs and tag in RICH_TEXT):
            self.inline.start(name, attributes)
            self._runs(self.inline.marked.pop(self.inline.number, []))
        elif tag == "f" and self.cell.get("t") != "str":
            self.markup.reach(self.row, self.column)
            self.markup.formulas.append((self.row, self.column))
            # A formula that is filled to the right is written only in its first cell.
            if "si" in attributes and (self.row, self.column - 1) in self.markup.statistics:
                self.markup.statistics.add((self.row, self.column))
        elif tag in ("row", "col", "mergeCell"):
            self._layout(tag, attributes)

    def text(self, text: str) -> None:
        kind = self.cell.get("t", "n")
        if kind == "inlineStr" and self.tag == "t":
            self.inline.text(text)
        elif self.tag == "v" and kind == "n" and self.number_format and text.strip():
            self.markup.note_format((self.row, self.column), self.number_format, float(text))
        elif self.tag == "v" and kind == "s" and self.shared and text.strip():
            self._runs(self.shared.get(int(text), []))
        elif self.tag == "f":
            self.markup.note_formula((self.row, self.column), text)

    def _value(self) -> None:
        self.markup.reach(self.row, self.column)
        self.number_format, is_struck = self.styles.get(self.cell.get("s", "0"), ("", False))
        if self.cell.get("t") == "e":
            self.markup.errors.append((self.row, self.column))
        if is_struck:
            self.markup.struck.add((self.row, self.column))

    def _runs(self, runs: list[Run]) -> None:
        if runs:
            self.markup.runs[self.row, self.column] = runs

    def _layout(self, tag: str, attributes: Attributes) -> None:
        is_hidden = attributes.get("hidden") in YES or "0" in (
            attributes.get("ht"),
            attributes.get("width"),
        )
        if tag == "row":
            self.row, self.column, self.cell = int(attributes.get("r", self.row + 2)) - 1, -1, {}
            self.markup.hidden_rows += [range(self.row, self.row + 1)] if is_hidden else []
        elif tag == "col" and is_hidden:
            self.markup.hidden_columns.append(
                range(int(attributes["min"]) - 1, int(attributes["max"]))
            )
        elif tag == "mergeCell":
            self.markup.merges.append(_range(attributes["ref"]))


def _totals(archive: ZipFile, sheet: str) -> list[Merge]:
    """The totals rows of the sheet's Excel tables."""
    members = (name for name in _links(archive, sheet).values() if "/tables/" in name)
    tables = (
        found for name in members for tag, found in _elements(archive, name) if tag == "table"
    )
    spans = (_range(table["ref"]) for table in tables if table.get("totalsRowCount", "0") != "0")
    return [replace(span, top=span.bottom) for span in spans]


def _styles(archive: ZipFile) -> dict[str, tuple[str, bool]]:
    """Each cell style's number format, and whether its font is struck out."""
    codes, styles, section = dict(BUILT_IN_FORMATS), [], ""
    struck: list[bool] = []
    for tag, attributes in _elements(archive, "xl/styles.xml"):
        if tag in ("numFmts", "fonts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            codes[attributes["numFmtId"]] = attributes["formatCode"]
        elif (section, tag) == ("fonts", "font"):
            struck.append(False)
        elif (section, tag) == ("fonts", "strike"):
            struck[-1] = attributes.get("val", "1") in YES
        elif (section, tag) == ("cellXfs", "xf"):
            font = int(attributes.get("fontId", 0))
            styles.append(
                (codes.get(attributes.get("numFmtId", "0"), ""), any(struck[font : font + 1]))
            )
    return {str(number): style for number, style in enumerate(styles)}


def _links(archive: ZipFile, member: str) -> dict[str, str]:
    folder, name = posixpath.split(member)
    return {
        link["Id"]: posixpath.normpath(posixpath.join("/", folder, link["Target"])).lstrip("/")
        for tag, link in _elements(archive, f"{folder}/_rels/{name}.rels")
        if tag == "Relationship"
    }


def _elements(archive: ZipFile, member: str) -> list[tuple[str, Attributes]]:
    found: list[tuple[str, Attributes]] = []
    if member in archive.namelist():
        parse(
            archive, member, lambda name, attributes: found.append((local_name(name), attributes))
        )
    return found


def _range(reference: str) -> Merge:
    corners = reference.split(":")
    return Merge(*_position(corners[0]), *_position(corners[-1]))


def _position(reference: str) -> Position:
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]) - 1, _column_index(letters)


@lru_cache(maxsize=20_000)
def _column_index(letters: str) -> int:
    index = 0
    for letter in letters.upper():
        index = index * 26 + ord(letter) - ord("A") + 1
    return index - 1
