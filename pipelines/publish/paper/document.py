"""The parts of a manuscript, apart from the format in which they are written."""

import math
import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field

from pipelines.aliases import Row
from pipelines.models.expressions.typesetting import symbol, whole

SMALLEST_P = 1e-16


@dataclass(frozen=True)
class Formula:
    """`latex` has no dollar signs, and `mathml` is a whole `<math>` element."""

    latex: str
    mathml: str


@dataclass(frozen=True)
class Raised:
    text: str


@dataclass(frozen=True)
class Cite:
    """`label` is the work's authors and year, for a format that has no BibTeX."""

    key: str
    label: str


Piece = str | Formula | Raised | Cite
Text = Sequence[Piece]
# The lines of a table's cell.
Cell = Sequence[Text]


@dataclass(frozen=True)
class PrintedTable:
    """The first `n_text` columns hold text, and the others numbers.

    `records` are the same rows unrounded, for the CSV file.
    """

    name: str
    caption: Text
    header: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]
    records: Sequence[Row]
    n_text: int = 1
    notes: Sequence[Text] = field(default_factory=list)


@dataclass(frozen=True)
class PrintedFigure:
    """Its files are figures/`name`.pdf, .svg and .png."""

    name: str
    caption: Text
    width_mm: float


def file_stem(model_id: str) -> str:
    """A law's id as LaTeX can take it in the name of a file. Two ids never share one."""
    safe = re.sub(r"[^A-Za-z0-9_]", "_", model_id)
    return safe if safe == model_id else f"{safe}_{zlib.crc32(model_id.encode()):08x}"


def plain(*lines: object) -> Cell:
    return [["" if line is None else str(line)] for line in lines]


def named(name: str) -> Formula:
    """A symbol such as `p_F`."""
    piece = symbol(name)
    return Formula(piece.latex, whole(piece))


def number(value: float | None, digits: int = 3) -> list[Piece]:
    """To significant digits, with a power of ten where it is very small or large."""
    if value is None or not math.isfinite(value):
        return ["–"]
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    power = int(exponent)
    if -3 <= power < 5:
        plain = f"{float(f'{mantissa}e{power}'):.{max(digits - 1 - power, 0)}f}"
        return [plain.replace("-", "−")]
    return [f"{mantissa.replace('-', '−')}×10", Raised(str(power).replace("-", "−"))]


def decimals(value: float | None, places: int) -> list[Piece]:
    if value is None or not math.isfinite(value):
        return ["–"]
    return number(value) if abs(value) >= 1000 else [f"{value:z.{places}f}".replace("-", "−")]


def p_value(value: float | None) -> list[Piece]:
    if value is not None and value < SMALLEST_P:
        return ["<10", Raised("−16")]
    # 0.0496 must not be printed as the 0.050 that it passes.
    return number(value, 3 if value is not None and 0.0495 <= value < 0.0505 else 2)
