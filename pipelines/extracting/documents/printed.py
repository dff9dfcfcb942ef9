"""Tables as they are printed and as they are extracted, and what their text looks like."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import takewhile

from pipelines.reading.notation.marks import NON_PLASTIC, is_no_value
from pipelines.reading.notation.numbers import read_number

# Every format writes raised text, such as a footnote mark or a power, as ^{a}.
RAISED = re.compile(r"\^\{([^{}]*)\}")
UNREADABLE = "\ufffd"
# It stands in a cell whose value the page does not show. The reader takes it for no number.
UNCLEAR = "unclear"
NEITHER = re.compile(rf"{UNCLEAR}|[(±] ?±?[\d.,]+%?\)?")
SYMBOLS = dict(zip("-±´°£³mrshg", "−±×°≤≥μρσηγ", strict=True))
CAPTION = re.compile(
    r"(?i)(?:(?:supplementa\w+|appendix|online) )?(?:t ?able(?:au)?|tab\.|tab[e]?l+[ae]|quadro|表)"
    r" ?(?P<label>[A-Z]{0,2}[.-]?\d+(?:[.-]\d+)*[a-z]?|(?-i:[IVX]+|[A-Z]))(?![^\W\d])"
)
FIGURE = re.compile(r"(?i)(?:fig(?:ur[ea])?\.?|abb\.|图|図) ?[A-Z]?\.?\d")
CONTINUED = re.compile(
    r"(?i)\bcont(?:inued|inuation|inuação|inuación|['’]?d\b)|(?:\d\W{0,3}|\()cont\b|fortsetzung|续表"
)
DOI = re.compile(r"\b10\.\d{4,9}/[^\s\"<>]+")
NUMERIC = re.compile(rf"[<>≤≥~≈+\-−–{UNREADABLE}]? ?[.,]?\d[\d.,·]*(?:[^\d\s]{{0,2}}|\W.*\d\W?)")

Extent = tuple[float, float]


@dataclass(frozen=True)
class Cell:
    """A merged cell repeats its text in each place: `across` from the left, `down` from above."""

    text: str = ""
    across: bool = False
    down: bool = False
    doubt: str | None = None


@dataclass
class Piece:
    """A table, or the part of it that is on one page.

    `follows` says that no text stands above it, and `is_closed` that the paper's text goes on under
    it. `extents` are the left and right edges of its columns.
    `remarks` say what was inferred from the layout.
    """

    header: list[list[Cell]]
    body: list[list[Cell]]
    caption: str = ""
    page: int | None = None
    footnotes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    follows: bool = False
    is_closed: bool = False
    extents: list[Extent] = field(default_factory=list)
    picture: bytes | None = None

    @property
    def width(self) -> int:
        return len((self.header or self.body)[0])


@dataclass(frozen=True)
class Doubt:
    """`row` is the row of the CSV file, whose header is row 1."""

    message: str
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        given = {"row": self.row, "column": self.column}
        place = [f"{name} {value!r}" for name, value in given.items() if value]
        return f"{', '.join(place)}: {self.message}" if place else self.message


@dataclass
class Table:
    """A table with one header row. `pictures` are PNG files of its region, and only a PDF has them.

    `doubts` need a person's decision. `notes` say what was done, and hold the footnotes.
    """

    header: list[str]
    rows: list[list[str]]
    caption: str = ""
    pages: list[int] = field(default_factory=list)
    number: int = 0
    name: str = ""
    has_strengths: bool = False
    doubts: list[Doubt] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    pictures: list[bytes] = field(default_factory=list)


@dataclass
class Document:
    """What one format's reader finds."""

    pieces: list[Piece]
    title: str | None = None
    doi: str | None = None
    warnings: list[str] = field(default_factory=list)


def raised(text: str) -> str:
    return f"^{{{text.strip()}}}" if text.strip() else text


def plain(text: str) -> str:
    """The text without what is raised."""
    return RAISED.sub("", text).strip()


@lru_cache(maxsize=50_000)
def is_numeric(text: str) -> bool:
    """Whether a cell is meant as a number, even a doubtful one such as "<5" or "120a"."""
    text = plain(text)
    return not text.endswith(",") and bool(
        (NUMERIC.fullmatch(text) and not re.search(r"[^\W\d]{3}", text)) or read_number(text)
    )


def is_blank(text: str) -> bool:
    return is_no_value(plain(text)) or bool(NON_PLASTIC.fullmatch(text))


def is_word(text: str) -> bool:
    return not is_blank(text) and not is_numeric(text)


def caption_label(text: str) -> str | None:
    """The "5" of "Table 5. Results". A sentence such as "Table 5 shows" has none."""
    found = CAPTION.match(text)
    is_sentence = found and re.match(r",| (?!cont)[a-z]{2}|\)", text[found.end() :])
    return found["label"] if found and not is_sentence else None


def doi_in(text: str) -> str | None:
    found = DOI.search(re.sub("[‐‑]", "-", text))
    return found[0].rstrip(".,;)]") if found else None


def own_doi(front: Sequence[str]) -> str | None:
    """The one DOI of a paper's first lines. One among the references is another paper's."""
    is_before = re.compile(r"(?i)(?!\W*(?:\d\W*)?(?:references|bibliography)\b)").match
    found = {doi.lower(): doi for line in takewhile(is_before, front) if (doi := doi_in(line))}
    return next(iter(found.values())) if len(found) == 1 else None


def symbol(code: int) -> str:
    """A letter of the Symbol font, which Word stores in the private range of Unicode."""
    letter = chr(code % 0x100)
    return letter if letter in "0123456789.,<>=%*()+" else SYMBOLS.get(letter, UNREADABLE)


def numeric_columns(rows: Sequence[Sequence[str]]) -> list[int]:
    """The columns that hold more numbers than words. A spread in brackets is neither."""
    return [
        at
        for at, cells in enumerate(zip(*rows, strict=True))
        if sum(map(is_numeric, cells))
        > sum(is_word(one) and not NEITHER.fullmatch(one) for one in cells)
    ]


def texts(rows: Sequence[Sequence[Cell]]) -> list[list[str]]:
    return [[cell.text for cell in row] for row in rows]
