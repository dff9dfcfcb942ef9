"""The tables of a Word file (.docx)."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring
from zipfile import BadZipFile, ZipFile

from pipelines.errors import StrengthdbError
from pipelines.extracting.documents.grids import (
    MOST_COLUMNS,
    Grid,
    cell_from,
    check_cells,
    pieces_from,
)
from pipelines.extracting.documents.printed import (
    Cell,
    Document,
    own_doi,
    raised,
    symbol,
)
from pipelines.extracting.limits import MAX_UNPACKED_BYTES

# Deleted text of tracked changes, and the second copy of a text box, are not shown.
NOT_SHOWN = ("del", "moveFrom", "Fallback", "pPr", "txbxContent")
SIGNS = {"tab": " ", "br": "\n", "cr": "\n", "noBreakHyphen": "-", "footnoteReference": "^{note}"}
OFF = ("0", "false", "off")


def read_word(path: Path) -> Document:
    try:
        with ZipFile(path) as archive:
            names = [name for name in archive.namelist() if name.startswith("word/document")]
            if not names:
                raise StrengthdbError(
                    "This is not a Word file. A spreadsheet needs no extracting, so put it into "
                    "raw/. Save any other document as .docx or PDF."
                )
            body, about = (_part(archive, name) for name in (names[0], "docProps/core.xml"))
            styles = _part(archive, "word/styles.xml")
    except (BadZipFile, ParseError, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise StrengthdbError("The Word file is damaged or cut short. Save it again.") from error
    lifted = {one.get("styleId") for one in styles.iter("style") if _is_raised(one.find("rPr"))}
    for run in body.iter("r"):
        if _value(run, "rPr/rStyle") in lifted - {None} or _is_raised(run.find("rPr")):
            run.set("raised", "1")
    blocks = list(_blocks(body))
    titles = (_text(one) for one in body.iter("p") if _value(one, "pPr/pStyle") == "Title")
    title = next(titles, None) or about.findtext("title") or ""
    front = [block for block in blocks if isinstance(block, str)][:30]
    return Document(pieces_from(blocks), " ".join(title.split()) or None, own_doi(front))


def _part(archive: ZipFile, name: str) -> Element:
    """Namespaces are dropped, because strict files have other ones."""
    if name not in archive.namelist():
        return Element("absent")
    if archive.getinfo(name).file_size > MAX_UNPACKED_BYTES:
        raise StrengthdbError(
            f"The text unpacks to more than {MAX_UNPACKED_BYTES / 1e6:.0f} MB. Copy the table "
            "into a new file."
        )
    root = fromstring(archive.read(name))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {key.rpartition("}")[2]: text for key, text in element.attrib.items()}
    return root


def _value(element: Element, path: str) -> str | None:
    """A setting that is present without a value is on."""
    found = element.find(path)
    return None if found is None else found.get("val", "on")


def _is_on(element: Element, path: str) -> bool:
    return _value(element, path) not in (None, *OFF)


def _is_raised(look: Element | None) -> bool:
    return look is not None and (
        _value(look, "vertAlign") == "superscript" or _count(look, "position", 0) > 2
    )


def _count(element: Element, path: str, default: int) -> int:
    text = _value(element, path) or ""
    return min(int(text), MOST_COLUMNS) if text.isdecimal() else default


def _children(element: Element, *tags: str) -> Iterator[Element]:
    """Content controls and tracked insertions wrap their content in further elements."""
    for child in element:
        if child.tag in tags:
            yield child
        elif child.tag not in NOT_SHOWN:
            yield from _children(child, *tags)


def _blocks(element: Element) -> Iterator[str | Grid]:
    for child in _children(element, "p", "tbl"):
        if child.tag == "p":
            yield _text(child)
            for box in _children(child, "txbxContent"):
                yield from _blocks(box)
        elif child.find(".//tbl") is None:
            yield _grid(child)
        else:  # The outer table only lays out the page.
            for cell in _children(child, "tc"):
                yield from _blocks(cell)


def _text(paragraph: Element) -> str:
    text = ""
    for run in _children(paragraph, "r", "sup"):
        if _is_on(run, "rPr/vanish"):
            continue
        own = "".join(map(_letters, _children(run, "t", "sym", *SIGNS)))
        if (font := run.find("rPr/rFonts")) is not None and font.get("ascii") == "Symbol":
            own = "".join(symbol(ord(one)) if one not in " −" else one for one in own)
        if own.strip() and (_is_on(run, "rPr/strike") or _is_on(run, "rPr/dstrike")):
            own += " (struck out)"
        is_raised = (run.get("raised") or run.tag == "sup") and not own.startswith("^")
        text += raised(own) if is_raised else own
    return text


def _letters(element: Element) -> str:
    if element.tag == "sym":
        is_symbol = element.get("font") == "Symbol"
        return symbol(int(element.get("char", "0"), 16) if is_symbol else 0)
    return SIGNS.get(element.tag) or element.text or ""


def _grid(table: Element) -> Grid:
    grid = Grid()
    for line in _children(table, "tr"):
        if line.find("trPr/del") is not None:
            continue
        above = grid.rows[-1] if grid.rows else []
        row = [Cell()] * _count(line, "trPr/gridBefore", 0)
        for box in _children(line, "tc"):
            cell = cell_from("\n".join(map(_text, _children(box, "p"))).split("\n"))
            if _value(box, "tcPr/vMerge") not in (None, "restart") and len(row) < len(above):
                cell = replace(above[len(row)], down=True)
            elif _value(box, "tcPr/hMerge") not in (None, "restart") and row:
                cell = replace(row[-1], across=True)
            row += [cell, *[replace(cell, across=True)] * (_count(box, "tcPr/gridSpan", 1) - 1)]
        grid.header_rows += _is_on(line, "trPr/tblHeader") and grid.header_rows == len(grid.rows)
        grid.rows.append(row)
        check_cells(len(grid.rows) * len(row))
    return grid
