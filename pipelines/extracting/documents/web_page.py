"""The tables of a saved web page. Nothing that the page refers to is opened."""

import re
from dataclasses import dataclass, field, replace
from html.parser import HTMLParser

from pipelines.extracting.documents.grids import (
    MOST_COLUMNS,
    Grid,
    cell_from,
    check_cells,
    pieces_from,
)
from pipelines.extracting.documents.printed import Cell, Document, doi_in, own_doi, raised

BLOCKS = re.compile(r"p|div|h\d|li|br|figcaption|section|header|dd|dt|pre")
EMPTY = ("br", "img", "meta", "link", "input", "hr", "col", "wbr", "source")
NOT_SHOWN = ("script", "style", "template", "annotation", "svg", "select", "button")
HIDDEN = re.compile(r"display: ?none|sr-only|visually-?hidden|MJX_Assistive", re.I)
RAISING = re.compile(r"vertical-align: ?super|\bsup(?:er(?:script)?)?\b", re.I)


@dataclass
class _Table:
    """`waiting` holds the cells that reach down from earlier rows, with the rows that are left."""

    grid: Grid = field(default_factory=Grid)
    waiting: dict[int, tuple[Cell, int]] = field(default_factory=dict)
    spans: tuple[int, int] | None = None
    is_head: bool = False
    holds_tables: bool = False

    def fill(self) -> None:
        row = self.grid.rows[-1]
        while len(row) in self.waiting:
            cell, left = self.waiting.pop(at := len(row))
            row.append(replace(cell, down=True))
            if left > 1:
                self.waiting[at] = cell, left - 1

    def end_row(self) -> None:
        while self.grid.rows and len(self.grid.rows[-1]) <= max(self.waiting, default=-1):
            self.fill()
            if len(self.grid.rows[-1]) <= max(self.waiting, default=-1):
                self.grid.rows[-1].append(Cell())

    def add(self, cell: Cell, across: int, down: int) -> None:
        self.fill()
        row = self.grid.rows[-1]
        for step in range(across):
            row.append(replace(cell, across=step > 0))
            if down > 1:
                self.waiting[len(row) - 1] = row[-1], down - 1
        check_cells(len(self.grid.rows) * len(row))


class _Page(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.blocks: list[str | Grid] = []
        self.stated: dict[str, str] = {}
        self.tables: list[_Table] = []
        self.text = ""
        # Each open element that hides or raises its text, with where that text starts.
        self.open: list[tuple[str, str | None, int]] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {key: value or "" for key, value in attrs}
        if tag == "meta":
            self.stated.setdefault(given.get("name", "").lower(), given.get("content", ""))
        elif tag == "img" and self.tables:
            self.text += " (picture) "
        elif tag == "table":
            self._end_text()
            for outer in self.tables:
                outer.holds_tables = True
            self.tables.append(_Table())
        elif self.tables and tag in ("tr", "td", "th", "thead", "tbody", "tfoot"):
            self._start_in_table(tag, given)
        elif BLOCKS.fullmatch(tag):
            self._break()
        elif tag not in EMPTY:
            look = f"{given.get('class', '')} {given.get('style', '')}"
            is_hidden = tag in NOT_SHOWN or "hidden" in given or HIDDEN.search(look)
            effect = "hide" if is_hidden else "raise" if RAISING.search(f"{tag} {look}") else None
            self.open.append((tag, "strike" if tag in ("s", "del") else effect, len(self.text)))

    def _start_in_table(self, tag: str, given: dict[str, str]) -> None:
        table = self.tables[-1]
        self._end_text()
        if tag in ("thead", "tbody", "tfoot"):
            table.is_head = tag == "thead"
        elif tag == "tr" or not table.grid.rows:
            table.end_row()
            table.grid.header_rows += table.is_head
            table.grid.rows.append([])
        if tag in ("td", "th"):
            across, down = (given.get(key, "").strip() for key in ("colspan", "rowspan"))
            table.spans = (
                min(int(across[:9]) or 1, MOST_COLUMNS) if across.isdecimal() else 1,
                int(down[:9]) or 10**9 if down.isdecimal() else 1,
            )

    def handle_endtag(self, tag: str) -> None:
        if tag == "title":
            self.stated.setdefault("title", self.text)
            self.text = ""
        elif tag == "caption" and self.tables:
            self.tables[-1].grid.caption, self.text = " ".join(self.text.split()), ""
        elif tag in ("td", "th", "tr"):
            self._end_text()
        elif tag == "table" and self.tables:
            self._end_text()
            table = self.tables.pop()
            table.end_row()
            self.blocks += [] if table.holds_tables else [table.grid]
        elif BLOCKS.fullmatch(tag):
            self._break()
        elif any(tag == name for name, _, _ in self.open[-50:]):
            while (last := self.open.pop())[0] != tag:
                pass
            before, own = self.text[: last[2]], self.text[last[2] :]
            shown = {"hide": "", "strike": f"{own} (struck out)", "raise": raised(own)}
            self.text = before + shown.get(last[1] or "", own)

    def handle_data(self, data: str) -> None:
        self.text += re.sub(r"\s+", " ", data).replace("\u200b", "")

    def _break(self) -> None:
        if self.tables:
            self.text += "\n"
        else:
            self._end_text()

    def _end_text(self) -> None:
        table = self.tables[-1] if self.tables else None
        if table and table.spans and not table.holds_tables:
            table.add(cell_from(self.text.split("\n")), *table.spans)
        else:
            self.blocks += self.text.split("\n")
        if table:
            table.spans = None
        self.text, self.open = "", []


def read_web_page(text: str) -> Document:
    page = _Page()
    page.feed(text)
    page.close()
    while page.tables:
        page.handle_endtag("table")
    titles = (page.stated.get(key, "") for key in ("citation_title", "dc.title", "title"))
    dois = (page.stated.get(key, "") for key in ("citation_doi", "dc.identifier", "prism.doi"))
    front = [block for block in page.blocks if isinstance(block, str) and block.strip()][:30]
    return Document(
        pieces_from(page.blocks),
        next((" ".join(title.split()) for title in titles if title.strip()), None),
        doi_in(" ".join(dois)) or own_doi(front),
    )
