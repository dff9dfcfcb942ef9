"""Files to start from: a blank table, Soltani's sheet, and a descriptor for a user's own file."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from pipelines.curation.discover import SourceFiles, bundled_folder
from pipelines.curation.source_reading import SourceReading
from pipelines.errors import StrengthdbError
from pipelines.reading.notation.quantities import BINDERS, INGREDIENTS
from pipelines.reading.records import ColumnReading
from pipelines.reading.report import column_line

BLANK_COLUMNS = (
    *("dataset", "specimen", "binder_type", "binder_pct", "water_pct", "water_pct_dry_soil"),
    *("water_binder_ratio", "curing_days", "dry_density_g_cm3", "qu_kpa", "qt_kpa"),
    *("liquid_limit_pct", "plasticity_index_pct", "fines_pct", "soil_gs", "binder_gs"),
)
# Columns that the reader adds, and that the file itself lacks.
ADDED_COLUMNS = ("(in the title)", "(in the size)", "(in the name)")
OPENING = """\
# How strengthdb reads this file. Remove the # from the lines that you need,
# then run `strengthdb check` again.

# title = ""
# citation = ""
# licence = ""

# Values that are the same for every row:
# constants.binder_type = "cement"
# constants.soil_gs = 2.65

# The columns whose values separate the datasets:
# split_by = ["Soil"]
"""


def blank_table() -> str:
    return ",".join(BLANK_COLUMNS) + "\n"


def overlay_sheet() -> str:
    return (bundled_folder() / "soltani2020" / "overlay.csv").read_text(encoding="utf-8")


def write_descriptor(source: SourceFiles, reading: SourceReading) -> Path:
    """Writes a descriptor that changes nothing until the user edits it."""
    if source.descriptor:
        raise StrengthdbError(f"{source.descriptor} already describes this file. Edit it.")
    path = source.files[0].with_suffix(".toml")
    columns = sorted(reading.columns, key=lambda found: found.column or "")
    by_header = {header: list(same) for header, same in groupby(columns, lambda c: c.column)}
    with_findings = {found.column for found in (*reading.notes, *reading.rejections)}
    blocks = (
        "\n".join(_lines(header, by_header[header], header in with_findings))
        for header in dict.fromkeys(found.column for found in reading.columns)
        if header and not header.endswith(ADDED_COLUMNS)
    )
    try:
        with path.open("x", encoding="utf-8") as stream:
            stream.write("\n".join((OPENING, *(f"{block}\n" for block in blocks))))
    except OSError as error:
        raise StrengthdbError(f"{path} cannot be written: {error.strerror}.") from error
    return path


def _lines(header: str, readings: list[ColumnReading], has_finding: bool) -> Iterator[str]:
    first = readings[0]
    if first.read_as is None:
        yield f"# {first.how}"
        yield f"# {column_line(header, 'column', 'keep')}"
        yield f"# {column_line(header, 'unit', '')}"
        return
    is_settled = len({found.read_as for found in readings}) == 1 and not has_finding
    yield ("" if is_settled else "# ") + column_line(header, "column", first.read_as)
    if first.unit:
        yield f"# {column_line(header, 'unit', first.unit)}"
    if first.read_as in INGREDIENTS and first.unit == "%":
        usual = "dry_solids" if first.read_as == "water_pct" else "dry_soil"
        yield "# The bases are dry_soil, dry_solids, wet_soil and total_mass."
        yield f"# {column_line(header, 'basis', usual)}"
    elif first.read_as in BINDERS and first.unit == "kg/m³":
        yield "# The bases are soil_volume and mixture_volume."
        yield f"# {column_line(header, 'basis', 'soil_volume')}"
