"""The keys of a descriptor: `source.toml` in its folder, or `<stem>.toml` beside a loose file."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, PositiveInt, StrictBool, StrictFloat

from schemas.literature import Erratum, PublishedTable, Reference, Section

Constants = dict[str, StrictFloat | str]
Basis = Literal[
    "dry_soil", "dry_solids", "wet_soil", "total_mass", "binder", "soil_volume", "mixture_volume"
]
# One value may be written without the brackets of a list.
_as_list = BeforeValidator(lambda given: given if isinstance(given, list) else [given])
RowValues = dict[str, Annotated[list[StrictFloat | str], Field(min_length=1), _as_list]]


class ColumnSpec(Section):
    """How one of a file's columns is read. What is left out is taken from its header."""

    column: str | None = None
    unit: str | None = None
    basis: Basis | None = None
    curing_days: float | None = None
    condition: str | None = None


class Settings(Section):
    """How files of specimens are read. What is left out is detected."""

    encoding: str | None = None
    separator: str | None = Field(default=None, min_length=1, max_length=1)
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    sheets: list[str] | None = None
    header_row: PositiveInt | None = None
    skip_rows: list[PositiveInt] = []
    keep_rows: RowValues = {}
    drop_rows: RowValues = {}
    missing: list[str] = []
    fill_down: list[str] | None = None
    split_by: list[str] | None = None
    columns: dict[str, str | ColumnSpec] = {}
    constants: Constants = {}
    moulded_at_optimum: StrictBool = False
    pool_temperatures: StrictBool = False
    extra_cell: Literal["row_name", "empty"] | None = None
    pooled: list[str] = []


class TableSpec(Settings):
    """The settings of one file or sheet, which override the descriptor's own."""

    file: str | None = None
    sheet: str | None = None


class Download(Section):
    """Where `strengthdb fetch` gets a source's file."""

    file: str
    url: str
    sha256: str = Field(pattern="^[0-9a-f]{64}$")


class ExtractedTable(Section):
    """Where one file's values stand in the paper. An axis is given as COLUMN:UNIT, and what one
    pixel is worth is in that unit."""

    file: str
    pages: list[PositiveInt] = []
    caption: str | None = None
    pictures: list[str] = []
    x_axis: str | None = None
    y_axis: str | None = None
    x_per_pixel: float | None = None
    y_per_pixel: float | None = None


class Extracted(Section):
    """The paper or the digitiser's file from which `strengthdb extract` made a source."""

    file: str
    sha256: str = Field(pattern="^[0-9a-f]{64}$")
    tables: list[ExtractedTable] = []


class Descriptor(Settings):
    title: str | None = None
    citation: str | None = None
    doi: str | None = None
    reference: Reference | None = None
    compiled_in: Reference | None = None
    licence: str | None = None
    obtained: str | None = None
    literature: bool = False
    replaceable: bool = False
    download: Download | None = None
    datasets: dict[str, Constants] = {}
    tables: list[TableSpec] = []
    published: list[PublishedTable] = []
    errata: list[Erratum] = []
    skip_files: list[str] = []
    extracted: Extracted | None = None
