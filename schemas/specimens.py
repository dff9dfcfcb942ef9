"""Sources, datasets and specimens, and what happened while they were read."""

from schemas.inputs import FirstInputs, LaterInputs, NewestInputs, declared
from schemas.responses import STRENGTH_COLUMNS
from schemas.table import Table, View, column, optional

SOIL_FAMILIES = ("wet_mixed", "compacted")
# What can be stated of a whole dataset, and is not stored with each specimen.
DATASET_FACTS = ("soil", "uscs", "study", "soil_family")


class InDataset(Table):
    dataset_id: str = column("<source>/<dataset>, or <source> where there is only one.")


class FromSource(Table):
    source_id: str = column("The folder's name, or a single file's name without its suffix.")


class Sources(FromSource):
    """One row per paper, study or laboratory file."""

    title: str = optional("What the source holds.")
    citation: str = optional("The authors or the work to cite.")
    doi: str = optional("DOI, where the source prints one.")
    licence: str = optional("The terms of the data.")
    obtained: str = optional("How the values were obtained.")
    literature: bool = column("True for a source that ships with strengthdb.")
    files: str = column("The source's files, separated by commas.")
    file_hash: str = column("SHA-256 of the source's files and descriptor.")

    class Config:
        name = "sources"
        unique = ("source_id",)


class Datasets(FromSource, InDataset):
    """One row per soil, binder and test condition."""

    soil: str = optional("The soil's name.")
    uscs: str = optional("Unified Soil Classification System group.")
    binder_type: str = optional("The binder's name.")
    condition: str = optional("The test condition, such as soaked or unsoaked.")
    liquid_limit_pct: float = declared("liquid_limit_pct")
    plasticity_index_pct: float = declared("plasticity_index_pct")
    fines_pct: float = declared("fines_pct")
    soil_gs: float = declared("soil_gs")
    soil_ssa_m2_g: float = declared("soil_ssa_m2_g")
    plasticity_class: str = optional(
        "Soltani's class by liquid limit: low under 35 %, intermediate to 50 %, high above.",
        isin=["low", "intermediate", "high"],
    )
    n_specimens: int = column("The number of specimens, tested or only described.")
    n_measured: int = column("The number of specimens with a measured strength.")
    n_mixes: int = column("The number of different mixes.")
    n_ages: int = column("The number of different ages.")
    data_hash: str = column("SHA-256 of everything in the data that the fits depend on.")
    soil_family: str = optional(
        "Whether the soil was mixed wet or compacted, as stated or judged from its specimens.",
        isin=SOIL_FAMILIES,
    )
    study: str = column("The study that made the tests. It is the source, unless stated.")
    wet_mixed_weight: float = optional(
        "The weight of the wet-mixed prior in the informed estimate. It lies between 0 and 1 only "
        "if the family is not stated and the specimens lie near the limit between the two.",
        "-",
    )

    class Config:
        name = "datasets"
        unique = ("dataset_id",)


class _FirstRead(FirstInputs, FromSource, InDataset):
    extra: str = optional("The file's other columns, as a JSON object.")
    file: str = column("The file that the row came from, relative to the raw folder.")
    sheet: str = optional("Its sheet, in a workbook.")
    row: int = column("Its line or row, counted from 1 as an editor shows it.")


class ReadSpecimens(NewestInputs, LaterInputs, _FirstRead):
    """A valid row as its file reports it, in standard units, with nothing derived."""


class _FirstDerived(_FirstRead):
    specimen_no: int = column("The specimen's position in its dataset; labels may repeat.")
    mix_group: str = column("The mix label, or the group of equal binder, water and density.")
    age_group_days: float = optional("The nominal age; ages within 5 % are one age.", "d")
    soil_binder_ratio: float = declared("soil_binder_ratio")
    binder_volume_pct: float = declared("binder_volume_pct")
    cement_volume_pct: float = declared("cement_volume_pct")
    derived: str = optional("The input columns that were computed rather than reported.")
    assumed: str = optional("The typical values that those computations used.")
    strength_from: str = optional("The overlay file and row that supplied the strength.")


class _LaterDerived(LaterInputs, _FirstDerived):
    density_from: str = optional(
        "What fixes density and porosity: a reported value, the compaction with its maximum, or "
        "the water with its saturation.",
        isin=["reported", "compaction", "saturation"],
    )


class Specimens(NewestInputs, _LaterDerived):
    """One row per specimen, tested or only described, with the values that follow from it."""

    class Config:
        name = "specimens"
        unique = ("dataset_id", "specimen_no")


class Located(FromSource):
    file: str = column("The file, relative to the raw folder.")
    sheet: str = optional("The sheet, in a workbook.")
    row: int = optional("The line or row; NULL where the whole file or sheet is meant.")
    column: str = optional("The column's header, as the file has it.")


class Rejections(Located):
    """One row per refused value, row or file."""

    value: str = optional("The value, as the file has it.")
    reason: str = column("Why it was refused, and how to fix it.")

    class Config:
        name = "rejections"


class ReadingNotes(Located):
    """One row per assumption or warning from reading the files. The data were kept."""

    kind: str = column("Either assumption or warning.", isin=["assumption", "warning"])
    message: str = column("What was assumed or noticed.")

    class Config:
        name = "reading_notes"


MEASUREMENTS = View(
    name="measurements",
    description="One row per specimen with a measured strength. None is reconstructed.",
    sql=f"""SELECT * FROM specimens WHERE coalesce({", ".join(STRENGTH_COLUMNS)}) IS NOT NULL
        ORDER BY dataset_id, specimen_no""",
    like=(Specimens,),
    columns={},
)

TABLES: tuple[type[Table], ...] = (Sources, Datasets, Specimens, Rejections, ReadingNotes)
VIEWS: tuple[View, ...] = (MEASUREMENTS,)
