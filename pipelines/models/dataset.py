"""One soil with one binder, as the fits need it."""

from dataclasses import dataclass, field

from pipelines.aliases import Array


@dataclass(frozen=True)
class PublishedCurve:
    """A paper's fitted curve, to be evaluated on its test programme."""

    model_id: str
    response: str
    coefficients: dict[str, float]


@dataclass(frozen=True)
class DatasetErratum:
    """A known problem in the `data` or the published `constants`. Empty `models` means all laws."""

    touches: str
    models: tuple[str, ...]
    text: str


@dataclass(frozen=True)
class Dataset:
    """Each array has one entry per specimen, in the order of `specimen_no`.

    `columns` holds every numeric column of `specimens`, with NaN for NULL. `mixes` holds
    `mix_group`. `mouldings` numbers the groups of one mix whose specimens differ only by moulding
    scatter. `assumed` holds the typical values behind each derived column; see models/phases.py.
    `density_from_water` marks the specimens whose density follows from their water and its
    saturation. Such a density cannot be chosen apart from the water.
    """

    dataset_id: str
    source_id: str
    content_hash: str
    columns: dict[str, Array]
    specimens: list[str | None]
    mixes: Array
    mouldings: Array
    density_from_water: Array
    study: str | None = None
    soil_family: str | None = None
    binder_type: str | None = None
    assumed: dict[str, Array] = field(default_factory=dict)
    curves: tuple[PublishedCurve, ...] = ()
    errata: tuple[DatasetErratum, ...] = ()

    @property
    def size(self) -> int:
        return len(self.specimens)
