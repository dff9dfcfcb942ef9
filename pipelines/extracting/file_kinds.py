"""Tells a paper from a digitiser's file by its first bytes, because a suffix may be wrong."""

import re
from pathlib import Path
from typing import Literal

from pipelines.errors import StrengthdbError
from pipelines.extracting.limits import MAX_BYTES
from pipelines.reading.cells import UnusableError
from pipelines.reading.report import Report

Kind = Literal["pdf", "word", "web page", "web archive", "project", "archive", "text"]

PICTURES = (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\0", b"MM\0*", b"RIFF")
PICTURE = (
    "This is a picture. If it shows a chart, mark its points in WebPlotDigitizer or Engauge, and "
    "give strengthdb the file that you save there. If it shows a table, type the table into a "
    "spreadsheet."
)
OLD_OR_LOCKED = (
    "This is an old or a locked Office file. Open it, and save it without a password as .docx. A "
    "spreadsheet needs no extracting, so put it into raw/."
)


def kind_of(path: Path) -> Kind:
    start = _first_bytes(path)
    if b"%PDF-" in start[:1024]:
        return "pdf"
    if start.startswith(b"PK\x03\x04"):
        return "word"
    if start[257:262] == b"ustar":
        return "archive"
    if start.startswith(PICTURES):
        raise StrengthdbError(f"{path}: {PICTURE}")
    if start.startswith((b"\xd0\xcf\x11\xe0", b"{\\rtf")):
        raise StrengthdbError(f"{path}: {OLD_OR_LOCKED}")
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").lower()
    if path.suffix.lower() == ".dig":
        raise StrengthdbError(f"{path}: In Engauge, use File, Export to save the points as CSV.")
    if re.search(rb"(?m)^content-type: multipart/related", text):
        return "web archive"
    if re.search(rb"<(?:!doctype html|html|table|body|head)\b", text):
        return "web page"
    if path.suffix.lower() in (".pdf", ".docx", ".tar"):
        raise StrengthdbError(f"{path}: The file is damaged or cut short. Download it again.")
    return "project" if text.startswith(b"{") else "text"


def _first_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise StrengthdbError(f"{path}: There is no such file.")
        if (size := path.stat().st_size) > MAX_BYTES:
            raise StrengthdbError(
                f"{path}: The file has {size / 1e6:,.0f} MB, and the limit is "
                f"{MAX_BYTES / 1e6:.0f} MB. Save only the pages that you need."
            )
        with path.open("rb") as stream:
            start = stream.read(65_536)
    except OSError as error:
        raise StrengthdbError(f"{path}: The file cannot be opened: {error.strerror}.") from error
    if not start.strip():
        raise StrengthdbError(f"{path}: The file is empty.")
    return start


def text_in(data: bytes) -> str:
    from pipelines.reading.formats.encodings import decode  # It is slow to load.

    try:
        # A PDF viewer copies the end of a page as a form feed.
        is_wide = b"\0" in data[:100]
        return decode(data if is_wide else data.replace(b"\f", b"\n"), None, Report("", ""))
    except UnusableError as error:
        raise StrengthdbError(
            "The file is damaged, or it is not a PDF, .docx, web page, text or digitiser's file."
        ) from error
