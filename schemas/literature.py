"""The parts of a descriptor that record a paper's own results and its errata."""

from typing import Literal

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A part of a descriptor. A misspelt key is an error, never ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class Correction(Section):
    """Changes how cells are read. The file keeps the printed value, which guards the change."""

    file: str
    column: str
    where: dict[str, str] = {}
    printed: str
    corrected: str | None = None
    read_as: str | None = None
    inferred: bool = False


class Erratum(Section):
    """A doubt about a source. Empty `datasets` or `models` means all of them."""

    item: str
    issue: str
    touches: Literal["data", "constants", "text"]
    datasets: list[str] = []
    models: list[str] = []
    correction: Correction | None = None


class PublishedTable(Section):
    """A table of a paper's own results. Its file holds no specimens."""

    file: str
