"""Decodes the bytes of a text file, and finds its encoding where none is stated."""

import codecs
import re

from pipelines.reading.advice import ask_value
from pipelines.reading.cells import UnusableError
from pipelines.reading.notation.headers import read_heading
from pipelines.reading.report import Report

# UTF-32's mark starts with UTF-16's, so it comes first.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What Excel writes on Windows, on a Mac and as "MS-DOS CSV", and on Windows in Central Europe.
WESTERN_CODE_PAGES = ("cp1252", "mac_roman", "cp850", "cp1250")
EASTERN_CODE_PAGES = (
    *("gb18030", "cp932", "cp949", "big5", "cp1251"),
    *("cp1253", "cp1255", "cp1256", "cp874", "koi8_r"),
)
CODE_PAGES = (*WESTERN_CODE_PAGES, "gb18030", "cp932", "cp950", "euc_jp")
LABORATORY_TEXT = re.compile(r"m[²³]|°C|µm|\d ?± ?\d")
WESTERN_TEXT = re.compile(r"[A-Za-z][à-öø-ÿß]|\b[À-ÖØ-Þ][a-z]")
CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f\ud800-\udfff]")
SAMPLE_BYTES = 100_000


def decode(data: bytes, stated: str | None, report: Report) -> str:
    encoding = stated or _unicode_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise UnusableError(
                f"The text is not valid {encoding} ({error}). The file is damaged or has another "
                "encoding. Save it again as CSV UTF-8."
            ) from error
        text = _legacy_text(data, report)
    # Old programs end a file with Ctrl-Z, and joining two files leaves a mark in the middle.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if found := CONTROL_CHARACTER.search(text):
        raise UnusableError(
            "The file holds bytes that are not text. It is damaged, or it is not a CSV, TSV, xlsx, "
            "xls, ods or Parquet file.",
            row=text.count("\n", 0, found.start()) + 1,
        )
    return text


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = (data[start:2000:2] for start in (0, 1))
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _legacy_text(data: bytes, report: Report) -> str:
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())
    as_utf8 = sample.decode("utf-8", errors="replace")
    bad = as_utf8.count("\ufffd")
    if len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) > 3 * bad:
        report.warn("The file is UTF-8, but has some invalid bytes. Each is read as \ufffd.")
        return data.decode("utf-8", errors="replace")
    encoding = _code_page(sample[:SAMPLE_BYTES])
    other = ask_value('encoding = "cp1250"', when="If its labels look wrong")
    report.assume(f"The file is not UTF-8, so it was read as {encoding}.", other)
    return data.decode(encoding, errors="replace")


def _known_headers(sample: bytes, page: str) -> int:
    lines = b"\n".join(sample.splitlines()[:10]).decode(page, errors="replace")
    cells = [cell.strip(' "') for cell in re.split(r"[,;\t|\n]", lines)[:100]]
    foreign = (cell for cell in cells if not cell.isascii() and "\ufffd" not in cell)
    return sum(read_heading(cell).quantity is not None for cell in foreign)


def _code_page(sample: bytes) -> str:
    """A table has too few words for statistics, so known headers, units and accents come first."""
    known = {page: _known_headers(sample, page) for page in CODE_PAGES}
    likely = [page for page in CODE_PAGES if known[page] == max(known.values())]
    if likely[0] not in WESTERN_CODE_PAGES:
        return likely[0]
    texts = {page: sample.decode(page, "replace") for page in likely if page in WESTERN_CODE_PAGES}
    is_eastern = re.search(rb"[\x80-\xff]{4}|(?:[\x81-\x9f\xe0-\xef][\x40-\xfc]){3}", sample)
    if is_eastern and len(likely) > len(WESTERN_CODE_PAGES):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=list(EASTERN_CODE_PAGES)).best():
            return best.encoding

    def likeness(page: str) -> tuple[int, int]:
        text = texts[page]
        return len(LABORATORY_TEXT.findall(text)), len(WESTERN_TEXT.findall(text))

    return max(texts, key=likeness)
