"""The descriptor of a source: `source.toml` in its folder, or `<stem>.toml` beside a loose file."""

from schemas.literature import Erratum, PublishedTable, Section

Constants = dict[str, float | str]


class ColumnSpec(Section):
    """How one of a file's columns is read."""

    column: str
    unit: str | None = None
    basis: str | None = None


class TableSpec(Section):
    """How one file of specimens is read."""

    file: str | None = None
    columns: dict[str, str | ColumnSpec] = {}
    constants: Constants = {}
    split_by: list[str] = []


class Descriptor(Section):
    title: str | None = None
    citation: str | None = None
    doi: str | None = None
    licence: str | None = None
    obtained: str | None = None
    literature: bool = False
    constants: Constants = {}
    datasets: dict[str, Constants] = {}
    tables: list[TableSpec] = []
    published: list[PublishedTable] = []
    errata: list[Erratum] = []
