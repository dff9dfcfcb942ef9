"""The four papers' analyses, for their own constants and for every dataset."""

from schemas import design
from schemas.fits import OfLaw
from schemas.published import PublishedChecks
from schemas.responses import DESCRIBED, RESPONSES
from schemas.specimens import SOIL_FAMILIES, InDataset, Specimens
from schemas.table import Table, View, column, optional


class OfBasis(Table):
    basis: str = column(
        "Whether the row comes from measured specimens or from published constants (see errata).",
        isin=["measured", "published"],
    )


class OfResponse(Table):
    response: str = column(f"What was measured: {DESCRIBED}.", isin=list(RESPONSES))


class Sensitivities(OfBasis):
    """One row per dataset or plasticity class, and variable: how strongly soltani2020 responds
    to it (Soltani's Eqs. 17 to 20). Measured rows use the linear objective, as the paper does."""

    level: str = column("What the row covers.", isin=["dataset", "plasticity_class"])
    dataset_id: str = optional("The dataset. It is NULL for a whole class.")
    plasticity_class: str = optional("Soltani's class by liquid limit.")
    variable: str = column("What is varied.", isin=["binder_pct", "curing_days"])
    n_datasets: int = column("The number of datasets covered.")
    n: int = column("The number of specimens at which the derivative was taken.")
    sensitivity: float = column("Eq. 17: the mean |∂q/∂x|, scaled by the deviations of x and q.")
    positive: float = column("The part where strength rises with the variable, Eq. 18.")
    negative: float = column("The part where strength falls, Eq. 19.")
    positive_share_pct: float = optional("This variable's share of both positive parts.", "%")

    class Config:
        name = "sensitivities"


class ThreeTestCalibrations(InDataset):
    """One row per dataset that has Soltani's three tests: the untreated soil, and the richest mix
    at a short and a long age. The coefficients of soltani2020 follow from them alone (Eq. 21)."""

    beta0: float = column("The scale of soltani2020.")
    beta1: float = column("The exponent of binder content.")
    beta2: float = column("The exponent of compaction state and age.")
    binder_pct: float = column("The binder content of the treated tests.", "%")
    short_days: float = column("The short age.", "d")
    long_days: float = column("The long age.", "d")
    n: int = column("The number of measured specimens over which the errors are taken.")
    r2_vs_full_fit: float = optional("R² against the linear fit to all those specimens.")
    nrmse_vs_full_fit_pct: float = optional("RMSE against that fit, over its range.", "%")
    r2_vs_measured: float = optional("R² against the measurements, if there are more than three.")
    nrmse_vs_measured_pct: float = optional("RMSE against the measurements, over their range.", "%")

    class Config:
        name = "three_test_calibrations"
        unique = ("dataset_id",)


class PooledMetrics(OfResponse):
    """One row per law and objective, for all datasets and for each source: the error of all its
    measured fits together. It is in-sample, so it favours laws with many coefficients, and laws
    cover different specimens. To compare laws, use law_matches.
    """

    source_id: str = optional("The source. It is NULL for the whole database.")
    model_id: str = column("The law's id.")
    objective: str = column("The objective of the fits, linear or log.")
    n_datasets: int = column("The number of datasets with an ok fit.")
    n: int = column("The number of specimens in those fits.")
    r2: float = optional("R² about the mean of all those specimens.")
    rmse_kpa: float = column("The root mean square error (RMSE) of all those specimens.", "kPa")
    nrmse_pct: float = optional("RMSE divided by the range of all their strengths.", "%")
    n_coefficients: int = column("The number of coefficients that were fitted to those specimens.")

    class Config:
        name = "pooled_metrics"


class OfContest(Table):
    question: str = column(
        "new_mix leaves out a whole mix, new_age a whole age.", isin=["new_mix", "new_age"]
    )
    soil_family: str = column("Either wet_mixed or compacted.", isin=SOIL_FAMILIES)
    model_id: str = column("The law's id.")


class LawMatches(OfContest):
    """One row per question, family of soils, law and rival: which predicts unseen compressive
    strengths better, on the datasets where both are ranked. Each pair is here in both orders."""

    rival_id: str = column("The law that it is compared with.")
    n_datasets: int = column("The number of datasets on which both laws are ranked.")
    n_studies: int = column("The number of studies that those datasets come from.")
    n_wins: int = column("The number of those datasets on which the law has the smaller error.")
    error_ratio: float = column(
        "The law's out-of-sample error on ln q over the rival's, as a geometric mean of the "
        "datasets. Under 1 is better."
    )
    ratio_low: float = optional(
        "The lower end of the 95 % interval, from resampling studies. It needs three studies."
    )
    ratio_high: float = optional("The upper end. If it is under 1, the law beats the rival.")

    class Config:
        name = "law_matches"
        unique = ("question", "soil_family", "model_id", "rival_id")


class LawLeague(OfContest):
    """One row per question, family of soils and law: the matches of law_matches on one scale.
    The ratio of any two rows lies inside the interval of their match."""

    same_as: str = optional("A law that is the same fit on these datasets. The two count once.")
    n_datasets: int = column("The number of datasets on which the law is ranked.")
    n_studies: int = column("The number of studies that those datasets come from.")
    error_ratio: float = optional(
        "The out-of-sample error on ln q, over that of the baseline power_regression. Under 1 is "
        "better. It is that of their match, moved if another match requires it."
    )
    ratio_low: float = optional(
        "The lower end of the 95 % interval of its match with the baseline."
    )
    ratio_high: float = optional("The upper end. If it is under 1, the law beats the baseline.")
    answered_pct: float = column("n_datasets, as a share of those on which any law is ranked.", "%")
    n_beats: int = column("The number of laws that it beats in a match, by the 95 % interval.")
    n_beaten_by: int = column("The number of laws that beat it in a match.")
    reason: str = optional("Why the law has no ratio.")

    class Config:
        name = "law_league"
        unique = ("question", "soil_family", "model_id")


class PorosityCurves(OfBasis, OfLaw):
    """One row per published correlation or log fit of a porosity_binder law, normalised at an
    index η/Civ^alpha of 30: q / reference_kpa = (index / 30)^-exponent (Santana's Eq. 6)."""

    subset_days: float = optional("The age, if stated.", "d")
    alpha: float = column("The exponent of Civ, the binder's share of the volume, in the index.")
    exponent: float = column("The law's B.")
    reference_kpa: float = column("The law's strength at an index of 30.", "kPa")
    lowest_index: float = optional("The lowest index tested.")
    highest_index: float = optional("The highest index tested.")
    extrapolated: bool = optional("True where 30 lies outside the tested indices.")

    class Config:
        name = "porosity_curves"
        unique = ("dataset_id", "model_id", "response", "basis", "subset_days")


class PorosityPoints(OfLaw):
    """One row per measured specimen of each measured row of porosity_curves."""

    subset_days: float = optional("The age, if stated.", "d")
    specimen_no: int = column("The specimen's position in its dataset.")
    porosity_index: float = column("The porosity/binder index η/Civ^alpha, with the fit's alpha.")
    normalised_strength: float = column("The measured strength divided by the fit's reference_kpa.")

    class Config:
        name = "porosity_points"
        unique = ("dataset_id", "model_id", "response", "specimen_no")


class PorosityMasterCurves(OfBasis, OfResponse):
    """The one curve q/q30 = (index / 30)^-exponent through all published correlations, and through
    all measured points of each law (Santana's Figure 12)."""

    model_id: str = optional("The law. It is NULL for the published correlations taken together.")
    n_curves: int = column("The number of curves used: those with 0 < alpha ≤ 1 and B above 0.")
    n: int = optional("The number of measured points.")
    exponent: float = column("The exponent fitted to the logarithms, or the correlations' mean B.")
    lowest_exponent: float = column("The lowest B among the curves.")
    highest_exponent: float = column("The highest B among the curves.")
    r2_log: float = optional("R² of the measured points, on the logarithms.")

    class Config:
        name = "porosity_master_curves"


class StiffnessFits(InDataset):
    """One row per dataset whose treated specimens have both a stiffness and a strength."""

    n: int = column("The number of specimens.")
    modulus_ratio: float = column("The slope of stiffness against strength, through the origin.")
    lowest_ratio: float = column("The lowest single ratio.")
    highest_ratio: float = column("The highest single ratio.")
    r2: float = optional("R² of that line.")
    correlation: float = optional("Pearson's correlation. It needs at least three specimens.")

    class Config:
        name = "stiffness_fits"
        unique = ("dataset_id",)


class CompactionEffects(InDataset):
    """One row per binder content, age and compaction energy: the effect of that energy."""

    binder_pct: float = optional("The binder mass divided by the dry soil mass.", "%")
    age_group_days: float = optional("The nominal age.", "d")
    compaction_energy_kj_m3: float = column("The compaction energy.", "kJ/m³")
    dry_density_g_cm3: float = optional("The mean dry density.", "g/cm³")
    compaction_pct: float = optional("That density relative to the one at the highest energy.", "%")
    qu_kpa: float = optional("The mean compressive strength.", "kPa")
    strength_pct: float = optional("That strength relative to the one at the highest energy.", "%")
    stiffness_mpa: float = optional("The mean secant modulus.", "MPa")

    class Config:
        name = "compaction_effects"


class ReplicateChecks(OfResponse, InDataset):
    """One row per mix and age with replicates: whether all lie within 20 % of their mean."""

    mix_group: str = column("The mix, as in specimens.")
    age_group_days: float = optional("The nominal age.", "d")
    n: int = column("The number of replicates.")
    mean_kpa: float = column("Their mean strength.", "kPa")
    deviation_pct: float = optional("The largest distance from the mean, relative to it.", "%")
    from_cv: bool = column(
        "True where only a mean and its CV are known; deviation_pct is then the most it can be."
    )
    verdict: str = column(
        "Whether they are within 20 %. It is unknown if a reported mean allows both answers.",
        isin=["within", "outside", "unknown"],
    )

    class Config:
        name = "replicate_checks"


class MohrCoulomb(OfBasis, InDataset):
    """One row per dataset with both strengths, and per published pair of laws: the tensile to
    compressive ratio and the failure envelope that follows (Jia's Eqs. 14 and 15)."""

    model_id: str = optional("The published law. It is NULL for measurements.")
    subset: str = column("The age of a published pair of laws, or all.")
    n: int = column("The number of mixes and ages that have both strengths.")
    tensile_ratio: float = optional("The geometric mean of their ratios qt/qu.")
    lowest_ratio: float = optional("The lowest of those ratios.")
    highest_ratio: float = optional("The highest of those ratios.")
    friction_angle_deg: float = optional("The friction angle.", "°")
    cohesion_ratio: float = optional("The cohesion divided by the compressive strength.")
    reason: str = optional("Why there is no envelope.")

    class Config:
        name = "mohr_coulomb"


class StrengthGain(OfBasis, InDataset):
    """Compressive strength over that at 28 days: one row per age of each mix tested at 28 days,
    and per usual age of each published slope parameter (Ku's Eq. 4)."""

    mix_group: str = optional("The mix. It is NULL for published constants.")
    age_group_days: float = column("The nominal age.", "d")
    measured_ratio: float = optional("The mean strength divided by the mix's mean at 28 days.")
    model_id: str = optional("The law that the slope parameter comes from.")
    slope_parameter: float = optional("That law's coefficient a.", "1/d")
    curve_ratio: float = optional("The law's ratio ln(a t) / ln(28 a), where that is positive.")

    class Config:
        name = "strength_gain"


class ProgrammeAdvice(InDataset):
    """One row per dataset with water/binder ratios: whether its tests meet Ku's advice of three
    ages from 3 days, and three ratios over a wide range."""

    counted: str = column(
        "Which specimens count: the measured ones, or all described ones if none has a strength.",
        isin=["measured", "described"],
    )
    n_ages: int = column("The number of distinct ages of 3 days or more.")
    n_ratios: int = column("The number of water/binder ratios. Those within 5 % count as one.")
    ratio_span: float = column("The highest ratio divided by the lowest. 2 or more counts as wide.")
    has_28_days: bool = column("True where Eq. 4 has its reference age.")
    enough: bool = column("True where ages, ratios and their range all meet the advice.")
    advice: str = optional("Which tests to add.")

    class Config:
        name = "programme_advice"
        unique = ("dataset_id",)


COHESIONS = View(
    name="cohesions",
    description="One row per measured compressive strength in a dataset that has an envelope.",
    sql="""
        SELECT dataset_id, specimen_no, specimen, mix_group, curing_days, qu_kpa,
            friction_angle_deg, cohesion_ratio * qu_kpa AS cohesion_kpa
        FROM specimens JOIN mohr_coulomb USING (dataset_id)
        WHERE basis = 'measured' AND cohesion_ratio IS NOT NULL AND qu_kpa > 0 AND binder_pct
            IS DISTINCT FROM 0
        ORDER BY dataset_id, specimen_no
    """,
    like=(Specimens, MohrCoulomb),
    columns={"cohesion_kpa": "Mohr–Coulomb cohesion, in kPa."},
)

DATASET_TABLES: tuple[type[Table], ...] = (ThreeTestCalibrations, *design.FITTED_TABLES)
TABLES: tuple[type[Table], ...] = (
    PublishedChecks,
    *design.PUBLISHED_TABLES,
    Sensitivities,
    PooledMetrics,
    LawLeague,
    LawMatches,
    PorosityCurves,
    PorosityPoints,
    PorosityMasterCurves,
    StiffnessFits,
    CompactionEffects,
    ReplicateChecks,
    MohrCoulomb,
    StrengthGain,
    ProgrammeAdvice,
)
VIEWS: tuple[View, ...] = (COHESIONS,)
