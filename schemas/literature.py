"""The parts of a descriptor that record a paper's own results and its errata."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, model_validator
from pydantic_core import PydanticCustomError


class Section(BaseModel):
    """A part of a descriptor. A misspelt key is an error, never ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class Reference(Section):
    """A work to cite. Give only what you know: nothing here is required.

    Each author is "Family, Initials", and a last author "others" stands for "et al.". `publisher`
    is also the university of a thesis, and `journal` also the proceedings of a conference.
    """

    kind: Literal["article", "conference", "thesis", "report", "book", "other"] = "other"
    authors: list[str] = []
    year: int | None = None
    title: str | None = None
    journal: str | None = None
    volume: str | int | None = None
    number: str | int | None = None
    pages: str | int | None = None
    publisher: str | None = None
    doi: str | None = None
    url: str | None = None
    note: str | None = None

    @property
    def place(self) -> str:
        """`Infrastructures 6, 96`."""
        issue = f"{self.volume or ''}{f'({self.number})' if self.number else ''}"
        parts = (f"{self.journal or ''} {issue}".strip(), self.pages, self.publisher)
        return ", ".join(str(part) for part in parts if part)

    @property
    def text(self) -> str:
        """The reference as one line of a list."""
        authors = ", ".join(self.authors).replace(", others", " et al.")
        first = f"{authors} ({self.year})" if self.year else authors
        link = f"doi:{self.doi}" if self.doi else self.url
        parts = (first, self.title, self.place, self.note, link)
        return " ".join(f"{part.strip().rstrip('.')}." for part in parts if part)


class Correction(Section):
    """Changes how cells are read. It applies only while the cells hold the `printed` value.
    Cells that are only read as another column need no `printed` value."""

    file: str
    column: str
    where: dict[str, str] = {}
    printed: str | None = None
    corrected: str | None = None
    read_as: str | None = None
    inferred: bool = False

    @model_validator(mode="after")
    def _says_what_it_replaces(self) -> Self:
        if self.printed is None and (self.corrected or not self.read_as):
            raise PydanticCustomError("missing", "Give the `printed` value that is corrected")
        return self


class Erratum(Section):
    """A known or suspected error in a source. Empty `datasets` or `models` means all of them."""

    item: str
    issue: str
    touches: Literal["data", "constants", "text"]
    datasets: list[str] = []
    models: list[str] = []
    correction: Correction | None = None


class PublishedTable(Section):
    """A CSV file of a paper's own results. It holds no specimens.

    A file of `fits` has one row per fit and a column per coefficient. `model_id`, `response`,
    `curing_days` and `printed_in` apply to rows that lack them. `units` names the printed unit of
    a coefficient or of the RMSE. `reconstruct` marks every curve, or those of the datasets named.
    `objective` is how the paper fitted. A file of `figures` has a row for each other number.
    """

    file: str
    kind: Literal["fits", "figures"] = "fits"
    printed_in: str | None = None
    model_id: str | None = None
    response: Literal["qu", "qt"] = "qu"
    curing_days: float | None = None
    objective: Literal["linear", "log"] = "linear"
    units: dict[str, str] = {}
    reconstruct: bool | list[str] = False
