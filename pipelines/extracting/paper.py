"""Reads the tables of a paper, in a process of its own that has a cap on memory and time.

So a damaged file cannot take down its caller, and PDFium, which allows one thread, gets one.
"""

import codecs
import email
import os
import pickle
import re
import subprocess
import sys
import threading
import time
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipelines.errors import StrengthdbError
from pipelines.extracting import limits
from pipelines.extracting.documents.printed import Document, Table
from pipelines.extracting.file_kinds import Kind, kind_of, text_in

OUT_OF_MEMORY = 75
START = (
    "import sys; sys.path.insert(0, sys.argv[1]); import pipelines.extracting.paper as p; p.serve()"
)
NO_TABLES = (
    "No table of numbers was found. If this is a digitiser's file, name its axes with --x and --y. "
    "A CSV file of specimens needs no extracting, so put it into raw/."
)
SMALLER = "Choose fewer pages with --pages, or copy the table into a new file."


@dataclass
class Paper:
    """The tables of a file, with the title and the DOI if it states them."""

    path: Path
    tables: list[Table]
    title: str | None
    doi: str | None
    warnings: list[str]


def read_paper(path: Path, pages: str | None = None, pictures: bool = True) -> Paper:
    """Reads a PDF, .docx, saved web page or text file. `pages` of a PDF are as in "3,11-13"."""
    kind = kind_of(path)
    if kind in ("project", "archive"):
        raise StrengthdbError(
            f"{path}: This is a digitiser's file. Name its axes, as in --x curing_days --y qu_kpa."
        )
    if pages is not None and kind != "pdf":
        raise StrengthdbError(f"{path}: Only a PDF has pages. Choose a table with --table.")
    wanted = None if pages is None else page_numbers(pages)
    request = pickle.dumps((limits.MAX_MEMORY_BYTES, (path, kind, wanted, pictures)))
    command = [sys.executable, "-P", "-c", START, str(Path(__file__).resolve().parents[2])]
    try:
        done = subprocess.run(
            command, input=request, capture_output=True, timeout=limits.MAX_SECONDS, check=False
        )
    except subprocess.TimeoutExpired as error:
        raise StrengthdbError(
            f"{path}: Reading took longer than the limit of {limits.MAX_SECONDS} s. {SMALLER}"
        ) from error
    if done.returncode == OUT_OF_MEMORY:
        raise StrengthdbError(
            f"{path}: Reading needs more than the limit of {limits.MAX_MEMORY_BYTES / 1e6:,.0f} MB "
            f"of memory. {SMALLER}"
        )
    if done.returncode:
        detail = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
        raise StrengthdbError(
            f"{path}: The file could not be read, and may be damaged. {detail}".strip()
        )
    found: Paper | str = pickle.loads(done.stdout)
    if isinstance(found, str):
        raise StrengthdbError(f"{path}: {found}")
    return found


def listed_tables(paper: Paper) -> list[dict[str, Any]]:
    """One row for each table. `strengths` says whether it seems to hold measured strengths."""
    if not paper.tables:
        raise StrengthdbError(" ".join([f"{paper.path}: {NO_TABLES}", *paper.warnings]))
    return [
        {
            "table": table.number,
            "pages": "-".join(map(str, sorted({*table.pages[:1], *table.pages[-1:]}))),
            "rows": len(table.rows),
            "columns": len(table.header),
            "strengths": table.has_strengths,
            "caption": table.caption,
        }
        for table in paper.tables
    ]


def page_numbers(text: str) -> set[int]:
    numbers: set[int] = set()
    for part in text.split(","):
        found = re.fullmatch(r"\s*(\d{1,5})(?:\s*[-–]\s*(\d{1,5}))?\s*", part)
        if not found or not 0 < int(found[1]) <= int(found[2] or found[1]):
            raise StrengthdbError(f"--pages {text}: Give pages as in 11-13 or 3,11-13.")
        numbers.update(range(int(found[1]), int(found[2] or found[1]) + 1))
    return numbers


def serve() -> None:
    """The other process. It answers one request."""
    memory_bytes, request = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_watch_memory, args=[memory_bytes], daemon=True).start()
    answer: Paper | str
    try:
        answer = paper_in(*request)
    except StrengthdbError as error:
        answer = str(error)
    except MemoryError:
        os._exit(OUT_OF_MEMORY)
    pickle.dump(answer, sys.stdout.buffer)


def _watch_memory(memory_bytes: int) -> None:
    """Windows and macOS have no limit that a process can simply set on itself."""
    import psutil

    process = psutil.Process()
    while process.memory_info().rss <= memory_bytes:
        time.sleep(0.02)
    os._exit(OUT_OF_MEMORY)


def paper_in(path: Path, kind: Kind, pages: Collection[int] | None, pictures: bool) -> Paper:
    from pipelines.extracting.documents.tidying import tables_from

    document = _document(path, kind, pages, pictures)
    tables = tables_from(document.pieces)
    return Paper(path, tables, document.title, document.doi, document.warnings)


def _document(path: Path, kind: Kind, pages: Collection[int] | None, pictures: bool) -> Document:
    from pipelines.extracting.documents import pasted, web_page, word

    if kind == "pdf":
        from pipelines.extracting.pdf.pdf_tables import read_pdf

        return read_pdf(path, pages, pictures)
    if kind == "word":
        return word.read_word(path)
    data = path.read_bytes()
    if kind == "text":
        return pasted.read_pasted(text_in(data))
    if kind == "web archive":
        parts = email.message_from_bytes(data).walk()
        found = (
            one.get_payload(decode=True) for one in parts if one.get_content_subtype() == "html"
        )
        data = next((one for one in found if isinstance(one, bytes)), b"")
    return web_page.read_web_page(_page_text(data))


def _page_text(data: bytes) -> str:
    """A page that was saved again may be UTF-8, whatever it says."""
    stated = re.search(rb"""charset=["']?([\w-]+)""", data[:4096])
    for encoding in ("utf-8-sig", *([stated[1].decode()] if stated else [])):
        with suppress(LookupError, UnicodeError):
            # As in browsers, Latin-1 means the code page of Windows.
            is_latin = codecs.lookup(encoding).name == "iso8859-1"
            return data.decode("cp1252" if is_latin else encoding)
    return text_in(data)
