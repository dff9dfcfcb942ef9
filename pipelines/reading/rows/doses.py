"""Doses in kg/m³, which may be per cubic metre of untreated soil or of the mixture."""

import numpy as np

from pipelines.aliases import Array
from pipelines.models.binders import TYPICAL_GS, kind_of
from pipelines.models.phases import without_pct
from pipelines.reading.advice import ask_value, offer
from pipelines.reading.columns.fields import Field, header_error
from pipelines.reading.report import column_line
from pipelines.reading.rows.added_water import SLURRY
from pipelines.reading.rows.indirect import checked, derive_dry_density
from pipelines.reading.rows.specimen_rows import SpecimenRows

OF_SOIL, OF_MIXTURE = "soil_volume", "mixture_volume"
PER_MIXTURE = (OF_MIXTURE, "dry_solids", "total_mass")
WATER_KG_M3 = 1000
ADD_COLUMN = "Add a column for it"


def dry_soil_kg_m3(rows: SpecimenRows, binders: list[Field]) -> Array | None:
    """The dry soil in the cubic metre that the doses are for. Doses per soil are stored too."""
    first, given = binders[0], rows.values.keys()
    basis = _shared_basis(rows, binders)
    doses = sum(rows.values[one.quantity] for one in binders if one.quantity != "binder_pct")
    doses = rows.values.get("binder_pct", doses)
    has_water = bool(given & {"soil_water_pct", "water_pct_dry_soil"})
    has_bulk = "soil_bulk_density_g_cm3" in given
    has_soil = "soil_dry_density_g_cm3" in given or (has_bulk and has_water)
    if basis != OF_SOIL and (not has_soil or (basis and SLURRY not in given)):
        if "water_pct" in given:
            derive_dry_density(rows, rows.values["water_pct"])
        if "dry_density_g_cm3" in given:
            if not basis:
                line = "constants.soil_dry_density_g_cm3 = 0.9"
                other = ask_value(line, when="If it is per m³ of untreated soil")
                message = "The dose is taken per m³ of the mixture."
                rows.report.assume(message, other, column=first.name)
            return np.asarray(1000 * rows.values["dry_density_g_cm3"] - doses)
    if not has_soil and (not has_bulk or "water_binder_ratio" in given):
        return None
    density = _soil_density(rows, first)
    share = soil_share(rows, binders) if basis == OF_MIXTURE else np.ones(rows.size)
    if not (basis or first.heading.exact):
        lines = tuple(column_line(one.name, "basis", OF_MIXTURE) for one in binders)
        other = offer("If it is per m³ of soil and slurry together", lines)
        rows.report.assume("The dose is taken per m³ of untreated soil.", other, column=first.name)
    rows.fill("soil_dry_density_g_cm3", density)
    rows.fill("binder_kg_m3", doses / share, first.quantity)
    return np.asarray(1000 * density * share)


def _shared_basis(rows: SpecimenRows, binders: list[Field]) -> str | None:
    stated = {
        OF_MIXTURE if one.heading.basis in PER_MIXTURE else OF_SOIL: one
        for one in binders
        if one.heading.basis
    }
    if len(stated) > 1:
        choices = (tuple(column_line(one.name, "basis", key) for one in binders) for key in stated)
        reason = "Some doses are per m³ of soil, and some per m³ of the mixture."
        remedy = offer("If they share one basis", *choices)
        raise header_error(rows.table, stated[OF_MIXTURE].name, reason, remedy)
    return next(iter(stated), None)


def soil_share(rows: SpecimenRows, binders: list[Field]) -> Array:
    """The share of a cubic metre of mixture that was soil. The rest is binder and slurry water."""
    first = binders[0]
    if SLURRY not in rows.values:
        reason = "A dose per m³ of the mixture needs the slurry's water/binder ratio, or 0 if dry."
        remedy = ask_value(f"constants.{SLURRY} = 0.8", besides=ADD_COLUMN)
        raise header_error(rows.table, first.name, reason, remedy)
    whole = [one for one in binders if one.quantity == "binder_pct"] or binders
    added, assumed = np.zeros(rows.size), dict[float, None]()
    for one in whole:
        dose, (gs, typical) = rows.values[one.quantity], _specific_gravity(rows, one)
        volume = dose * (1 / gs + checked(rows, SLURRY, dose > 0)) / WATER_KG_M3
        added += np.where(dose == 0, 0, volume)
        assumed |= dict.fromkeys(typical)
    rows.reject_where(added >= 1, first.quantity, "This much slurry leaves no room for soil.")
    message = "The dose is taken per m³ of soil and slurry together, and stored per m³ of soil."
    if assumed:
        message += (
            f" The binder's specific gravity is assumed to be {' or '.join(map(str, assumed))}."
        )
    lines = tuple(column_line(one.name, "basis", OF_SOIL) for one in binders)
    other = offer("If it is per m³ of untreated soil", lines)
    rows.report.assume(message, other, column=first.name)
    return np.where(added < 1, 1 - added, np.nan)


def _specific_gravity(rows: SpecimenRows, one: Field) -> tuple[Array, list[float]]:
    """Each row's value, and the typical ones that fill the gaps."""
    part = one.quantity.removesuffix("_pct")
    names = rows.labels.get("binder_type") or rows.binder_kinds
    kinds = [kind_of(name) for name in names] if part == "binder" else [part] * rows.size
    typical = np.array([TYPICAL_GS.get(kind or "", TYPICAL_GS["cement"]) for kind in kinds])
    stated = rows.get(f"{part}_gs")
    gaps = np.isnan(stated)
    return np.where(gaps, typical, stated), np.unique(typical[gaps & rows.active]).tolist()


def _soil_density(rows: SpecimenRows, binder: Field) -> Array:
    """The dry density of the untreated soil."""
    if "soil_dry_density_g_cm3" in rows.values:
        return checked(rows, "soil_dry_density_g_cm3", True)
    bulk = checked(rows, "soil_bulk_density_g_cm3", True)
    if "soil_water_pct" in rows.values:
        return without_pct(bulk, checked(rows, "soil_water_pct", True))
    own = ask_value("constants.soil_water_pct = 70", besides=ADD_COLUMN)
    reason = "The soil's bulk density needs the soil's own water content."
    one = rows.fields.get("water_pct_dry_soil") or rows.fields.get("water_pct")
    water = rows.get("water_pct_dry_soil")
    known = rows.active & np.isfinite(water + bulk)
    # One soil has one water content. If it changes, then water was added with the binder.
    pairs = set(zip(bulk[known].tolist(), water[known].tolist(), strict=True))
    if not pairs or len(pairs) > len(set(bulk[known].tolist())) or np.any(rows.get(SLURRY) > 0):
        lines = [column_line(one.name, "column", "soil_water_pct")] if one else []
        other = offer("If the file's water content is that of the soil before mixing", *lines)
        raise header_error(rows.table, binder.name, reason, own, other)
    message = f"{reason} The water content of the mix is used in its place."
    rows.report.warn(message, own, column=one.name if one else binder.name)
    return without_pct(bulk, water)
