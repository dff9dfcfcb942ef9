"""Ready answers to design questions. Each table has a twin for published constants."""

from schemas.fits import OfLaw
from schemas.table import Table, column, optional


class DesignRow(OfLaw):
    binder_pct: float = optional("Binder mass over dry soil mass.", "%")
    extrapolated: bool = column("True where the answer lies outside the range that was tested.")


class FromConstants(Table):
    errata: str = optional("The items of errata that touch these constants: read them first.")


class AtWater(Table):
    water_pct: float = optional(
        "The water content that the row holds for: the tested one, or the median of those tested.",
        "%",
    )


class DesignCurveRow(DesignRow):
    curing_days: float = optional("The age, if the tests state it.", "d")
    target_kpa: float = column("The strength to reach.", "kPa")
    dry_density_g_cm3: float = column("The density whose mean strength is the target.", "g/cm³")
    cautious_dry_density_g_cm3: float = optional(
        "The density at which the lower 95 % prediction bound is the target.", "g/cm³"
    )


DESIGN_CURVE_KEY = ("dataset_id", "response", "curing_days", "target_kpa", "binder_pct")


class DesignCurves(AtWater, DesignCurveRow):
    """One row per age, target strength and binder content: the dry density that a compacted soil
    needs by the informed estimate, as in Santana's Figure 13. Impossible densities are left out."""

    class Config:
        name = "design_curves"
        unique = DESIGN_CURVE_KEY


class PublishedDesignCurves(FromConstants, DesignCurveRow):
    """design_curves from published constants, which give no cautious answer."""

    class Config:
        name = "published_design_curves"
        unique = DESIGN_CURVE_KEY


class OfFullDensity(Table):
    compaction_of: str = column(
        "What compaction_pct is a percentage of: the Proctor maximum where it is known, or else "
        "the densest specimen at this binder content.",
        isin=["proctor_maximum", "densest_specimen"],
    )


class FieldStrengthRow(DesignRow):
    curing_days: float = optional("The age, if the tests state it.", "d")
    compaction_pct: float = column("The density as a share of that in compaction_of.", "%")
    dry_density_g_cm3: float = column("The field density.", "g/cm³")
    expected_kpa: float = column("The strength to expect.", "kPa")
    pi_low_kpa: float = optional("Lower end of the 95 % prediction interval.", "kPa")
    pi_high_kpa: float = optional("Upper end of the 95 % prediction interval.", "kPa")


FIELD_STRENGTH_KEY = ("dataset_id", "response", "curing_days", "binder_pct", "compaction_pct")


class FieldStrengths(AtWater, OfFullDensity, FieldStrengthRow):
    """One row per age, tested binder content and degree of compaction: the strength that the
    informed estimate expects of a layer at that field density."""

    class Config:
        name = "field_strengths"
        unique = FIELD_STRENGTH_KEY


class PublishedFieldStrengths(OfFullDensity, FromConstants, FieldStrengthRow):
    """field_strengths from published constants, which give no interval."""

    class Config:
        name = "published_field_strengths"
        unique = FIELD_STRENGTH_KEY


class AgesToStrength(DesignRow):
    """One row per tested mix and required strength: the age at which the informed estimate
    reaches it."""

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


class StrengthCurves(OfLaw):
    """One row per point of a curve to draw, over the tested range of one variable. Each curve is
    given by the informed estimate, whose model_id is informed, and by the law in best_laws."""

    variable: str = column("The column that changes along the curve, such as binder_pct.")
    curve: str = column("What is held fixed: a tested mix for a curve of age, or else the values.")
    value: float = column("The variable's value at this point, in the unit of its column.")
    binder_pct: float = optional("Binder mass over dry soil mass.", "%")
    water_pct_dry_soil: float = optional("Water mass over dry soil mass.", "%")
    dry_density_g_cm3: float = optional("Dry solids over total volume.", "g/cm³")
    curing_days: float = optional("The age, if the tests state it.", "d")
    expected_kpa: float = column("The strength to expect.", "kPa")
    pi_low_kpa: float = optional("Lower end of the 95 % prediction interval.", "kPa")
    pi_high_kpa: float = optional("Upper end of the 95 % prediction interval.", "kPa")
    extrapolated: bool = column(
        "True where no such mix was tested, although each value lies within its tested range."
    )

    class Config:
        name = "strength_curves"
        unique = ("dataset_id", "model_id", "response", "variable", "curve", "value")


FITTED_TABLES: tuple[type[Table], ...] = (
    DesignCurves,
    FieldStrengths,
    AgesToStrength,
    StrengthCurves,
)
PUBLISHED_TABLES: tuple[type[Table], ...] = (
    PublishedDesignCurves,
    PublishedFieldStrengths,
    PublishedAgesToStrength,
)
