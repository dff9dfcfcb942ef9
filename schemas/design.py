"""Ready answers to design questions, from fits and, in twin tables, from published constants."""

from schemas.fits import OfLaw
from schemas.table import Table, column, optional


class DesignRow(OfLaw):
    binder_pct: float = optional("Binder mass over dry soil mass.", "%")
    extrapolated: bool = column("True where the answer lies outside the range that was tested.")


class FromConstants(Table):
    errata: str = optional("The items of errata that touch these constants: read them first.")


class DesignCurves(DesignRow):
    """One row per age, target strength and binder content: the dry density that the closest
    porosity law asks for (Santana's Figure 13). Impossible densities are left out."""

    curing_days: float = optional("The age that the law was fitted at, if stated.", "d")
    target_kpa: float = column("The strength to reach.", "kPa")
    dry_density_g_cm3: float = column("The density whose mean strength is the target.", "g/cm³")
    cautious_dry_density_g_cm3: float = optional(
        "The density at which the lower 95 % prediction bound is the target.", "g/cm³"
    )

    class Config:
        name = "design_curves"
        unique = ("dataset_id", "response", "curing_days", "target_kpa", "binder_pct")


class PublishedDesignCurves(FromConstants, DesignCurves):
    """design_curves from published constants, which give no cautious answer."""

    class Config:
        name = "published_design_curves"


class FieldStrengths(DesignRow):
    """One row per age, tested binder content and degree of compaction: the strength that the
    closest porosity law expects of a layer at that field density."""

    curing_days: float = optional("The age that the law was fitted at, if stated.", "d")
    compaction_pct: float = column("Density over the highest tested at this binder content.", "%")
    dry_density_g_cm3: float = column("The field density.", "g/cm³")
    expected_kpa: float = column("The law's strength.", "kPa")
    pi_low_kpa: float = optional("Lower end of the 95 % prediction interval.", "kPa")
    pi_high_kpa: float = optional("Upper end of the 95 % prediction interval.", "kPa")

    class Config:
        name = "field_strengths"
        unique = ("dataset_id", "response", "curing_days", "binder_pct", "compaction_pct")


class PublishedFieldStrengths(FromConstants, FieldStrengths):
    """field_strengths from published constants, which give no interval."""

    class Config:
        name = "published_field_strengths"


class AgesToStrength(DesignRow):
    """One row per tested mix and required strength: the age at which the closest law of mix and
    age reaches it."""

    mix_group: str = column("The mix, as in specimens.")
    target_kpa: float = column("The strength to reach.", "kPa")
    curing_days: float = optional("The age at which the mean strength reaches it.", "d")
    cautious_curing_days: float = optional(
        "The age at which the lower 95 % prediction bound reaches it.", "d"
    )
    reason: str = optional("Why there is no such age.")

    class Config:
        name = "ages_to_strength"
        unique = ("dataset_id", "response", "mix_group", "target_kpa")


class PublishedAgesToStrength(FromConstants, AgesToStrength):
    """ages_to_strength from published constants, which give no cautious answer."""

    class Config:
        name = "published_ages_to_strength"


FITTED_TABLES: tuple[type[Table], ...] = (DesignCurves, FieldStrengths, AgesToStrength)
PUBLISHED_TABLES: tuple[type[Table], ...] = (
    PublishedDesignCurves,
    PublishedFieldStrengths,
    PublishedAgesToStrength,
)
