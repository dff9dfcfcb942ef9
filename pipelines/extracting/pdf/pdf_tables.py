"""The tables, title and DOI of a PDF file."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path
from typing import Any

import pypdfium2

from pipelines.errors import StrengthdbError
from pipelines.extracting.documents.headings import joined
from pipelines.extracting.documents.printed import (
    CONTINUED,
    Document,
    Piece,
    caption_label,
    doi_in,
    own_doi,
    plain,
)
from pipelines.extracting.limits import MAX_PAGES
from pipelines.extracting.pdf import drawing
from pipelines.extracting.pdf.page import Line, Page, lines_of
from pipelines.extracting.pdf.pieces import pieces_on
from pipelines.reading.report import some_of

# A scan may carry a stamp or a page number as text.
FEWEST_LETTERS = 150
RECOGNISED = (
    "This page is a scan, and its text was recognised by a program, which can mistake digits. "
    "Compare every number with the picture."
)


def read_pdf(path: Path, wanted: Collection[int] | None, pictures: bool) -> Document:
    with _opened(path) as file:
        numbers = _page_numbers(len(file), wanted)
        read = {number: drawing.read_page(file[number - 1], number) for number in numbers}
        pages = [page for found, _ in read.values() for page in found]
        scans = [n for n in numbers if _is_scan(read[n][0]) and drawing.has_picture(file[n - 1])]
        if not pages or len(scans) == len(numbers):
            raise StrengthdbError(
                "The pages hold no text, so this is probably a scan. Get the publisher's own PDF "
                "or web page, or type the table into a spreadsheet."
            )
        front = read[1][0] if 1 in read else drawing.read_page(file[0], 1)[0]
        document = Document([], *_title_and_doi(file, front))
        _drop_running_heads(pages)
        for page in pages:
            _take_stranded_caption(page, pages, document.pieces)
            draw = partial(drawing.picture, file[page.number - 1], page.turns) if pictures else None
            try:
                pieces = pieces_on(page, draw)
            except (ArithmeticError, LookupError, ValueError):  # One odd page must not cost all.
                document.warnings.append(f"The layout of page {page.number} could not be read.")
                continue
            for piece in pieces:
                piece.remarks += [RECOGNISED] * read[page.number][1]
                document.pieces.append(piece)
    document.warnings += _missed_captions(pages, document.pieces)
    if scans:
        document.warnings.append(
            f"These pages are pictures with little or no text, so a table on them cannot be read: "
            f"{some_of(scans, 20)}."
        )
    return document


def _opened(path: Path) -> Any:
    try:
        return pypdfium2.PdfDocument(path)
    except pypdfium2.PdfiumError as error:
        if re.search("password|security", str(error), re.I):
            raise StrengthdbError(
                "The PDF is locked with a password. Open it, and save a copy without one."
            ) from error
        raise StrengthdbError("The PDF is damaged or cut short. Download it again.") from error


def _page_numbers(count: int, wanted: Collection[int] | None) -> list[int]:
    numbers = sorted(wanted or range(1, count + 1))
    if numbers and numbers[-1] > count:
        raise StrengthdbError(
            f"There is no page {numbers[-1]}, because the file ends at page {count}. Count the "
            "pages from the start of the file, and not by their printed numbers."
        )
    if len(numbers) > MAX_PAGES:
        raise StrengthdbError(
            f"These are {len(numbers):,} pages, and the limit is {MAX_PAGES}. Choose some, as in "
            "--pages 11-13."
        )
    return numbers


def _is_scan(pages: list[Page]) -> bool:
    phrases = [phrase for page in pages for phrase in page.phrases]
    return sum(len(one.text) for one in phrases) < FEWEST_LETTERS and len(phrases) < 8


def _title_and_doi(file: Any, front: list[Page]) -> tuple[str | None, str | None]:
    """Programs fill the title with a file's name, so it counts only if the first page has it too.
    Otherwise the title is the largest text there. A DOI among references is not the paper's."""
    stated = file.get_metadata_dict()
    lines = [line for page in front for line in lines_of(page.phrases)]
    text = "".join(line.text for line in lines)
    title = " ".join(stated.get("Title", "").split())
    letters = [re.sub(r"\W", "", one).lower() for one in (title, plain(text))]
    if len(title.split()) < 3 or letters[0] not in letters[1]:
        worded = [line for line in lines if len(line.text.split()) > 1]
        sizes = sorted(line.size for line in worded)
        large = [
            one for one in worded if one.size > max(sizes[-1] - 0.2, 1.25 * sizes[len(sizes) // 2])
        ]
        title = plain(reduce(joined, (line.text for line in large[:4]), ""))
    doi = doi_in(" ".join(stated.values())) or own_doi([line.text for line in lines])
    return title if len(re.findall(r"(?<!\S)[^\W\d]{2}", title)) > 3 else None, doi


def _drop_running_heads(pages: list[Page]) -> None:
    """A page's first or last line goes if it stands apart, and is a number or comes again."""
    edges: list[tuple[Page, Line, tuple[str, int]]] = []
    for page in pages:
        lines = lines_of(page.phrases)
        for line, inner in ((lines[0], lines[1:2]), (lines[-1], lines[-2:-1])):
            gap = abs(line.y - inner[0].y) / line.size if inner else 99
            if len(line.phrases) <= 3 and gap > 2.2 and not caption_label(line.text):
                edges.append((page, line, (re.sub(r"[\d\W]", "", line.text), round(line.y / 5))))
    counts = Counter(key for _, _, key in edges)
    for page, line, key in edges:
        if line.text.isdigit() or (key[0] and counts[key] > 1 and not CONTINUED.search(line.text)):
            page.phrases = [phrase for phrase in page.phrases if phrase not in line.phrases]


def _take_stranded_caption(page: Page, pages: list[Page], pieces: list[Piece]) -> None:
    """Word may leave a caption, and even the header, at the foot of the page before the rows."""
    before = next((p for p in pages if (p.number, p.turns) == (page.number - 1, page.turns)), None)
    lines, own = lines_of(before.phrases if before else [])[-8:], lines_of(page.phrases)
    labels = {at: label for at, line in enumerate(lines) if (label := caption_label(line.text))}
    if not (labels and before and own and len(own[0].phrases) > 1) or caption_label(own[0].text):
        return
    if labels[max(labels)] not in {caption_label(piece.caption) for piece in pieces}:
        shift = own[0].y - 1.8 * own[0].size - lines[-1].y
        moved = [phrase for line in lines[max(labels) :] for phrase in line.phrases]
        page.phrases += [replace(one, y=one.y + shift) for one in moved]


def _missed_captions(pages: list[Page], pieces: list[Piece]) -> list[str]:
    found = {caption_label(piece.caption) for piece in pieces}
    missed = {
        label: page.number
        for page in pages
        for phrase in page.phrases
        if (label := caption_label(phrase.text)) and label not in found
    }
    return [
        f"Page {page} names Table {label}, but no rows of numbers were found there. The table may "
        "hold only words, or be a picture."
        for label, page in missed.items()
    ]
