"""Recognises papers, pictures and digitisers' files, which are for `strengthdb extract`."""

import re
from pathlib import Path

DOCUMENTS = (".pdf", ".docx", ".html", ".htm", ".mhtml", ".mht")
PICTURES = (".png", ".jpg", ".jpeg", ".gif", ".tif", ".tiff", ".bmp", ".webp", ".svg")
AXES = "--x curing_days --y qu_kpa --series binder_pct --out DIR"
# WebPlotDigitizer's two forms of CSV, and Engauge's, whose curves are numbered or give a value.
EXPORTED = re.compile(
    rb"[^\n]*\nX([,;\t]) ?Y(?:\1 ?X\1 ?Y)*\r?\n"
    rb"|(?=[^\n]*\d{8})(?:-?[\d.,e-]+[,;\t] ?-?[\d.,e-]+\r?\n){2}"
    rb"|x(?:[,;\t ]\"?(?:Curve\d+|[\d.]+ ?(?:%|d|days)?)\"?)+\r?\n"
)


def looks_digitised(start: bytes) -> bool:
    start = start.removeprefix(b"\xef\xbb\xbf")
    is_project = re.match(rb'\s*\{.{0,200}"(?:axesColl|wpd)"', start, re.S)
    return bool(is_project or EXPORTED.match(start))


def extract_advice(path: Path, start: bytes = b"") -> str | None:
    """What to do with such a file, given its first bytes. None for any other file."""
    # The message may be published with the rejections, so it is kept free of the user's folders.
    shown = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    name = shown.name if shown.is_absolute() else shown.as_posix()
    suffix, command = path.suffix.lower(), f'strengthdb extract "{name}"'
    is_document = start.startswith(b"%PDF-") or (start.startswith(b"PK") and b"word/" in start)
    if suffix in DOCUMENTS or is_document:
        return f"This is a document. To get its tables, run `{command} --out DIR`."
    if suffix in PICTURES or start.startswith((b"\x89PNG", b"\xff\xd8\xff")):
        return (
            "This is a picture. If it shows a chart, mark its points in WebPlotDigitizer or "
            f"Engauge, save them, and run `strengthdb extract FILE {AXES}`."
        )
    if suffix == ".dig":
        return f"Export its points from Engauge as CSV, and run `strengthdb extract FILE {AXES}`."
    if looks_digitised(start) or (start[257:262] == b"ustar" and b".json" in start):
        return f"This is a digitiser's file. Name its axes, as in `{command} {AXES}`."
    return None
