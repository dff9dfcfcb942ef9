"""What PDFium knows of a page: its letters, its straight lines and its picture."""

import ctypes
import io
import math
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import groupby, pairwise
from typing import Any

import pypdfium2
import pypdfium2.raw as pdfium

from pipelines.extracting.documents.printed import UNREADABLE, plain, raised, symbol
from pipelines.extracting.pdf.page import (
    Box,
    Page,
    Phrase,
    Rule,
    joined_rules,
    phrases_of,
    with_turned_headers,
)

Point = tuple[float, float]

THICKEST_RULE = 3.0
# More paths than this are a drawing, and not the rules of a table.
MOST_PATHS = 30_000
PICTURE_SCALE = 2.0
LARGEST_PICTURE = 3000


@dataclass(slots=True)
class Letter:
    text: str
    left: float
    right: float
    y: float
    size: float
    font: int
    after_space: bool


def upright(point: Point, turns: int) -> Point:
    x, y = point
    return ((x, -y), (y, x), (-x, y), (-y, -x))[turns]


def read_page(page: Any, number: int) -> tuple[list[Page], bool]:
    """One `Page` for each direction of text, and whether the text lies unseen over a scan."""
    letters, hidden = _letters(page)
    lines = list(_straight_lines(page)) if letters else []
    pages = []
    for turns, own in sorted(letters.items()):
        ends = [sorted((upright(a, turns), upright(b, turns))) for a, b in lines]
        horizontal = joined_rules(Rule(a[1], a[0], b[0]) for a, b in ends if abs(a[1] - b[1]) < 0.5)
        vertical = joined_rules(
            Rule(a[0], *sorted((a[1], b[1]))) for a, b in ends if abs(a[0] - b[0]) < 0.5
        )
        pages.append(
            Page(
                number,
                phrases_of(_with_marks(list(_words(own))), vertical),
                horizontal,
                vertical,
                turns,
            )
        )
    pages = [reduce(with_turned_headers, pages, one) for one in pages]
    return pages, 2 * hidden > sum(map(len, letters.values()))


def _letters(page: Any) -> tuple[dict[int, list[Letter]], int]:
    text = page.get_textpage()
    handle, box, matrix = text.raw, pdfium.FS_RECTF(), pdfium.FS_MATRIX()
    x, y = ctypes.c_double(), ctypes.c_double()
    letters: dict[int, list[Letter]] = defaultdict(list)
    last_run, after_space, hidden = None, False, 0
    for at in range(text.count_chars()):
        code = pdfium.FPDFText_GetUnicode(handle, at)
        if code in (9, 10, 13, 32) or unicodedata.category(chr(min(code, 0x10FFFF))) == "Zs":
            after_space = after_space or not pdfium.FPDFText_IsGenerated(handle, at)
            continue
        run = pdfium.FPDFText_GetTextObject(handle, at)
        if not run or 0xDC00 <= code <= 0xDFFF:
            continue
        if 0xD800 <= code <= 0xDBFF:  # A mathematical letter comes in two halves.
            code = (
                0x10000
                + (code % 0x400) * 0x400
                + pdfium.FPDFText_GetUnicode(handle, at + 1) % 0x400
            )
        if (address := ctypes.addressof(run.contents)) != last_run:
            last_run = address
            pdfium.FPDFText_GetMatrix(handle, at, matrix)
            size = pdfium.FPDFText_GetFontSize(handle, at)
            quarters = math.atan2(matrix.b * size, matrix.a * size) / (math.pi / 2)
            size = abs(size) * math.hypot(matrix.c, matrix.d)
            font = ctypes.addressof(pdfium.FPDFTextObj_GetFont(run).contents)
            mode = pdfium.FPDFTextObj_GetTextRenderMode(run)
        # Slanting text is a watermark.
        if abs(quarters - round(quarters)) < 0.03 and size > 0:
            turns = round(quarters) % 4
            pdfium.FPDFText_GetLooseCharBox(handle, at, box)
            pdfium.FPDFText_GetCharOrigin(handle, at, x, y)
            left, baseline = upright((x.value, y.value), turns)
            corners = ((box.left, box.top), (box.right, box.bottom))
            right = max(upright(corner, turns)[0] for corner in corners)
            sign = "-" if code == 2 and pdfium.FPDFText_IsHyphen(handle, at) else _character(code)
            letters[turns].append(Letter(sign, left, right, baseline, size, font, after_space))
            hidden += mode == pdfium.FPDF_TEXTRENDERMODE_INVISIBLE
        after_space = False
    return letters, hidden


def _character(code: int) -> str:
    if 0xF000 <= code <= 0xF0FF:
        return symbol(code)
    if code > 0x10FFFF or unicodedata.category(chr(code)) in ("Cc", "Co", "Cs", "Cn"):
        return UNREADABLE
    # Ligatures and mathematical letters become ordinary letters.
    return unicodedata.normalize("NFKC", chr(code)) if code >= 0xFB00 else chr(code)


def _words(letters: list[Letter]) -> Iterator[Phrase]:
    word = [letters[0]]
    for before, letter in pairwise(letters):
        size = max(word[0].size, letter.size)
        gap = (letter.left - before.right) / size
        is_apart = gap > 0.13 or (letter.after_space and gap > 0.04)
        if is_apart or gap < -1.1 or abs(letter.y - word[0].y) > 0.62 * size:
            yield _word(word)
            word = []
        word.append(letter)
    yield _word(word)


def _with_marks(words: list[Phrase]) -> Iterator[Phrase]:
    """A footnote mark that a space parts from its word still belongs to that word's line."""
    for at, word in enumerate(words):
        hosts = (
            one
            for one in (*words[max(at - 1, 0) : at], *words[at + 1 : at + 2])
            if word.size < 0.85 * one.size
            and 0.18 < (one.y - word.y) / one.size < 0.62
            and max(word.left - one.right, one.left - word.right) < 0.6 * one.size
        )
        host = next(hosts, None)
        yield (
            replace(word, text=raised(plain(word.text)), y=host.y, size=host.size) if host else word
        )


def _word(letters: list[Letter]) -> Phrase:
    main = max(letters, key=lambda letter: round(letter.size, 1))
    text = ""
    for is_raised, group in groupby(letters, lambda one: main.y - one.y > 0.18 * main.size):
        run = list(group)
        own = "".join(map(_checked(run), run))
        text += raised(own) if is_raised else own
    return Phrase(text, letters[0].left, max(one.right for one in letters), main.y, main.size)


def _checked(run: list[Letter]) -> Callable[[Letter], str]:
    """Some publishers' symbol fonts call a dash "e" and a minus sign "2". So "50–90" would be read
    as 50e90. Such a letter shows itself by a font other than that of the digits beside it."""
    digits = [one for one in run if one.text.isdigit()]
    is_number = bool(digits) and all(one.text in "0123456789.,e%" for one in run)
    fonts = [one.font for one in reversed(digits)]
    usual = max(fonts, key=fonts.count) if is_number else None
    return lambda one: (
        UNREADABLE if usual and one.font != usual and one.text.isalnum() else one.text
    )


def _straight_lines(page: Any) -> Iterator[tuple[Point, Point]]:
    paths = page.get_objects(filter=[pdfium.FPDF_PAGEOBJ_PATH], max_depth=4)
    fill, stroke = ctypes.c_int(), ctypes.c_int()
    for _, path in zip(range(MOST_PATHS), paths, strict=False):
        pdfium.FPDFPath_GetDrawMode(path.raw, fill, stroke)
        if _is_white(path, bool(stroke.value)):
            continue
        for points in _outlines(path):
            if stroke.value:
                yield from pairwise(points)
            elif fill.value:
                (left, *_, right), (low, *_, high) = map(sorted, zip(*points, strict=True))
                if high - low <= THICKEST_RULE:
                    yield (left, (low + high) / 2), (right, (low + high) / 2)
                if right - left <= THICKEST_RULE:
                    yield ((left + right) / 2, low), ((left + right) / 2, high)


def _is_white(path: Any, is_stroked: bool) -> bool:
    red, green, blue, alpha = (ctypes.c_uint() for _ in range(4))
    read = pdfium.FPDFPageObj_GetStrokeColor if is_stroked else pdfium.FPDFPageObj_GetFillColor
    return (
        bool(read(path.raw, red, green, blue, alpha))
        and min(red.value, green.value, blue.value) > 250
    )


def _outlines(path: Any) -> list[list[Point]]:
    """The corners of each part of a path, on the page. A path with a curve has none."""
    matrix, outer = path.get_matrix(), path.container
    while outer is not None:
        matrix, outer = matrix.multiply(outer.get_matrix()), outer.container
    x, y = ctypes.c_float(), ctypes.c_float()
    parts: list[list[Point]] = [[]]
    for at in range(min(pdfium.FPDFPath_CountSegments(path.raw), MOST_PATHS)):
        segment = pdfium.FPDFPath_GetPathSegment(path.raw, at)
        kind = pdfium.FPDFPathSegment_GetType(segment)
        if kind == pdfium.FPDF_SEGMENT_BEZIERTO:
            return []
        if kind == pdfium.FPDF_SEGMENT_MOVETO:
            parts.append([])
        pdfium.FPDFPathSegment_GetPoint(segment, x, y)
        parts[-1].append(matrix.on_point(x.value, y.value))
    return [part for part in parts if len(part) > 1]


def has_picture(page: Any) -> bool:
    return any(True for _ in page.get_objects(filter=[pdfium.FPDF_PAGEOBJ_IMAGE]))


def picture(page: Any, turns: int, region: Box) -> bytes:
    """A PNG file of the region."""
    left, bottom, right, top = page.get_bbox()
    xs, ys = zip(upright((left, bottom), turns), upright((right, top), turns), strict=True)
    scale = min(PICTURE_SCALE, LARGEST_PICTURE / max(right - left, top - bottom))
    cut = (region[0] - min(xs), max(ys) - region[3], max(xs) - region[2], region[1] - min(ys))
    options = {"scale": scale, "rotation": (90 * turns - page.get_rotation()) % 360}
    try:
        bitmap = page.render(crop=[max(side, 0) for side in cut], grayscale=True, **options)
    except (ValueError, pypdfium2.PdfiumError):  # The text lies outside the visible page.
        bitmap = page.render(grayscale=True, **options)
    stream = io.BytesIO()
    bitmap.to_pil().save(stream, "PNG", compress_level=3)
    return stream.getvalue()
