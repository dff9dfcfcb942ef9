"""The look of a manuscript's figures, and their files."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

# One column and two columns of most journals.
COLUMN_MM, PAGE_MM = 90, 190
MM_PER_INCH, PNG_DPI = 25.4, 400
# These colours and markers differ also for the colour-blind, and in grey print.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#e69f00", "#56b4e9")
MARKERS = "os^DvPX<"
STYLE: Any = {
    "font.family": ["STIXGeneral", "DejaVu Serif"],
    "font.size": 8,
    "mathtext.fontset": "stix",
    "axes.linewidth": 0.6,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 5),
    "lines.linewidth": 0.8,
    "lines.markersize": 3.2,
    "lines.markeredgewidth": 0.6,
    "legend.frameon": False,
    "legend.handletextpad": 0.3,
    "legend.columnspacing": 1.0,
    "xtick.direction": "in",
    "ytick.direction": "in",
    # Journals refuse Type 3 fonts. The salt makes the same figure the same file.
    "pdf.fonttype": 42,
    "svg.hashsalt": "strengthdb",
}


@contextmanager
def drawing(path: Path, width_mm: float, height_mm: float) -> Iterator[Figure]:
    """Saves the figure as PDF, SVG and PNG. `path` has no suffix."""
    with mpl.rc_context(mpl.rcParamsDefault | STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((width_mm / MM_PER_INCH, height_mm / MM_PER_INCH), layout="constrained")
        yield figure
        figure.savefig(f"{path}.pdf", metadata={"CreationDate": None})
        figure.set_layout_engine("none")
        figure.savefig(f"{path}.svg", metadata={"Date": None})
        figure.savefig(f"{path}.png", dpi=PNG_DPI)


def look(number: int) -> dict[str, Any]:
    """The open marker of one series."""
    colour, marker = COLOURS[number % len(COLOURS)], MARKERS[number % len(MARKERS)]
    return {"color": colour, "marker": marker, "linestyle": "none", "markerfacecolor": "none"}


def typeset_or(latex: str, plain: str) -> str:
    """Matplotlib sets only a part of LaTeX."""
    try:
        MathTextParser("path").parse(f"${latex}$")
    except (ValueError, RecursionError):
        return plain
    return f"${latex}$"


def plain_logarithms(axis: Axis, low: float, high: float) -> None:
    """Label a logarithmic axis 20, 50, 100, as engineers read it."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 300 else (1,)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
