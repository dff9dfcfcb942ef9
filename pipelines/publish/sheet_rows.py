"""Puts the rows into a workbook that XlsxWriter has laid out, as it is slow to write many cells.

Every cell is a number, a truth value or plain text, so none can become a formula or a link.
"""

import io
import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

from xlsxwriter.utility import xl_col_to_name

CELL_CHARACTERS = 32_767
# The format writes what XML cannot hold as _xHHHH_, so text of that shape is escaped as well.
NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")

Rows = Sequence[tuple[Any, ...]]


def save_with_rows(layout: io.BytesIO, sheets: Sequence[Rows], path: Path) -> None:
    """Each sheet's rows go under its first row, and above any other that the layout has."""
    by_part = {f"xl/worksheets/sheet{number}.xml": rows for number, rows in enumerate(sheets, 1)}
    with ZipFile(layout) as empty, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as book:
        for name in empty.namelist():
            content = empty.read(name)
            if rows := by_part.get(name):
                content = _with_rows(content.decode(), rows).encode()
            book.writestr(name, content)


def _with_rows(sheet: str, rows: Rows) -> str:
    letters = [xl_col_to_name(column) for column in range(len(rows[0]))]
    lines = []
    for number, row in enumerate(rows, start=2):
        cells = [
            f'<c r="{letter}{number}"{_content(value)}</c>'
            for letter, value in zip(letters, row, strict=True)
            if value is not None
        ]
        lines.append(f'<row r="{number}">{"".join(cells)}</row>')
    header, below = sheet.split("</row>", 1)
    if "<row " not in below:
        size = f'<dimension ref="A1:{letters[-1]}{len(rows) + 1}"/>'
        header = re.sub(r"<dimension [^>]*>", size, header, count=1)
    return f"{header}</row>{''.join(lines)}{below}"


def _content(value: Any) -> str:
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, datetime):
        return _text(f"{value.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC")
    if isinstance(value, bool):
        return f' t="b"><v>{value:d}</v>'
    return f"><v>{value}</v>" if math.isfinite(value) else _text(str(value))


@lru_cache(maxsize=4096)
def _text(text: str) -> str:
    if len(text) > CELL_CHARACTERS:
        text = text[: CELL_CHARACTERS - 6] + " [cut]"
    safe = NOT_IN_XML.sub(lambda found: f"_x{ord(found.group()):04X}_", escape(text))
    return f' t="inlineStr"><is><t xml:space="preserve">{safe}</t></is>'
