"""The published datasets that are nearest to a soil, and what they reached."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from pipelines.aliases import Row
from pipelines.design import untried
from pipelines.design.variables import FixedValues
from pipelines.errors import StrengthdbError
from pipelines.models.binders import kinds_in
from pipelines.models.phases import SOIL_WATER, WATER_OF_SOIL
from pipelines.text import counted, listed, rounded
from schemas.quantities import PART_COLUMNS

# For each column: the factor by which a near dataset may differ, and what is added to both values
# first, so that small ones compare fairly. These limits are our own.
NEAR_WITHIN = {
    "liquid_limit_pct": (1.3, 5),
    "plasticity_index_pct": (1.4, 10),
    "fines_pct": (1.3, 20),
    WATER_OF_SOIL: (1.2, 5),
    "binder_pct": (1.5, 1),
}
# A gap of 1 is the limit of what is near.
NOT_STATED, OTHER_BINDER, OTHER_SOIL = 1.0, 2.0, 1.5
RANGES = {
    WATER_OF_SOIL: "water_{}_pct",
    "binder_pct": "binder_{}_pct",
    "curing_days": "age_{}_days",
}
FACTS = ("dataset_id", "soil", "soil_family", "binder_type")
PROPERTIES = ("liquid_limit_pct", "plasticity_index_pct", "fines_pct")


@dataclass(frozen=True)
class Published:
    """The tables of these names. `origin` says where they came from."""

    sources: pl.DataFrame
    datasets: pl.DataFrame
    specimens: pl.DataFrame
    origin: str


@dataclass(frozen=True)
class Similar:
    """`rows` are the nearest datasets, nearest first."""

    rows: list[Row]
    used: str
    warnings: list[str]

    @property
    def shown(self) -> list[Row]:
        """Each range in one cell, and each citation up to its year."""
        spans = RANGES | {"qu_kpa": "qu_{}_kpa"}
        return [
            {
                **{name: row[name] for name in ("dataset_id", "binder_type")},
                **{name: row[name] and rounded(row[name]) for name in PROPERTIES[:2]},
                **{name: _span(row, pattern) for name, pattern in spans.items()},
                "near": "yes" if row["near"] else f"no: {row['differs_in']}",
                "citation": re.sub(r"(?s)(?<=\d{4})([a-z]?\)).*", r"\1", row["citation"]),
            }
            for row in self.rows
        ]


def nearest(published: Published, settings: FixedValues, count: int = 10) -> Similar:
    if count < 1:
        raise StrengthdbError(f"count is a number of datasets, so it cannot be {count}.")
    binder_type = settings.conditions.get("binder_type")
    wanted, family, warnings = _wanted(settings, str(binder_type) if binder_type else None)
    days = settings.values.get("curing_days")
    rows = [row for row in _summaries(published, days) if family in (None, row["soil_family"])]
    is_organic = untried.is_named_organic(str(settings.conditions.get("soil", "")))
    parts = {name for name in PART_COLUMNS if settings.values.get(name)}
    for row in rows:
        gaps = {name: _gap(name, value, row) for name, value in wanted.items()}
        gaps["binder_type"] = _binder_gap(str(binder_type or ""), parts, row)
        # Organic soils differ so much that even another one is not near.
        if untried.is_named_organic(row["soil"]):
            gaps["organic matter"] = OTHER_SOIL
        elif is_organic:
            gaps["organic matter"] = 3 * OTHER_SOIL
        far = [name for name, gap in gaps.items() if gap > 1]
        if wanted and all(gaps[name] == NOT_STATED for name in wanted):
            far.append("not stated")
        row |= {
            "distance": math.hypot(*gaps.values()),
            "near": not far,
            "differs_in": ", ".join(far) or None,
            "citation": row.pop("citation"),
        }
        del row["parts"]
    rows.sort(key=lambda row: (not row["near"], row["distance"], row["dataset_id"]))
    if not any(row["near"] for row in rows):
        warnings.insert(
            0,
            "Nothing published here is near this soil. The datasets below are only the least "
            "distant, so do not take a dose from them.",
        )
    if untried.may_be_organic(settings):
        warnings.append(
            "This soil may be organic. The data hold few such soils and do not record their "
            "organic content, which can stop a binder from hardening. Only trials can tell."
        )
    kind = f"{family.replace('_', '-')} " if family else ""
    used = f"{counted(len(rows), f'published {kind}dataset')} of {published.origin}"
    if days is not None:
        used += f", each at its tested age nearest to {days:g} days"
    return Similar(rows[:count], used, warnings)


def _wanted(
    settings: FixedValues, binder_type: str | None
) -> tuple[dict[str, float], str | None, list[str]]:
    """The values to compare, the family if it can be told, and what was assumed or not used."""
    values, family = settings.values, untried.stated_family(settings)
    if SOIL_WATER in values:
        family = family or next(iter(untried.families_of(settings)))
    assumed = untried.assumed_values(values, {*values, "curing_days"}, family or "")
    values = values | {name: value for name, (value, _) in assumed.items()}
    soil = untried.untried_soil("this soil", binder_type)

    def compared(given: Mapping[str, float]) -> dict[str, float]:
        mix = soil.mix(given).columns
        found = {name: float(mix.get(name, math.nan)) for name in NEAR_WITHIN}
        if math.isnan(found[WATER_OF_SOIL]):
            found[WATER_OF_SOIL] = given.get(SOIL_WATER, given.get("water_pct", math.nan))
        return {name: value for name, value in found.items() if not math.isnan(value)}

    wanted = compared(values)
    if WATER_OF_SOIL in wanted or "compaction_pct" in values or "dry_density_g_cm3" in values:
        family = family or next(iter(untried.families_of(settings)))
    if not (wanted or family or binder_type or "soil" in settings.conditions):
        raise StrengthdbError(
            "similar needs something to compare. Add options such as --set soil_water_pct=70 "
            "--set liquid_limit_pct=60 --set plasticity_index_pct=35."
        )
    unused = [
        name
        for name, value in settings.values.items()
        if name != "curing_days" and compared(values | {name: value * 1.03 + 0.01}) == wanted
    ]
    unused += sorted(settings.conditions.keys() - {"binder_type", "soil_family", "soil"})
    unused += ["mix"] * (settings.mix is not None)
    warnings = [text for _, text in assumed.values()] if "binder_pct" in wanted else []
    if unused:
        warnings.append(f"The distance does not depend on {listed(unused)}.")
    return wanted, family, warnings


def _summaries(published: Published, days: float | None) -> list[Row]:
    """One row for each cited dataset with measured strengths of treated soil."""
    strength, age = pl.col("qu_kpa"), pl.col("age_group_days")
    tests = published.specimens.filter(strength.is_not_null(), pl.col("binder_pct").ne_missing(0))
    if days is not None:
        gap = ((age + 1) / (days + 1)).log().abs().fill_null(math.inf)
        tests = tests.filter(gap == gap.min().over("dataset_id"))
    ends = [
        end(name).alias(pattern.format(word))
        for name, pattern in RANGES.items()
        for word, end in (("low", pl.min), ("high", pl.max))
    ]
    parts = [pl.when((pl.col(name) > 0).any()).then(pl.lit(name)) for name in PART_COLUMNS]
    reached = tests.group_by("dataset_id").agg(
        *ends,
        n_strengths=pl.len().cast(pl.Int64),
        qu_low_kpa=strength.min(),
        qu_median_kpa=strength.median(),
        qu_high_kpa=strength.max(),
        parts=pl.concat_str(parts, separator=" ", ignore_nulls=True),
    )
    cited = published.sources.select("source_id", "citation").drop_nulls()
    datasets = published.datasets.select("source_id", "study", *FACTS, *PROPERTIES)
    citation = pl.format("{}, in: {}", "study", "citation")
    return (
        datasets.join(reached, "dataset_id")
        .join(cited, "source_id")
        .with_columns(
            citation=pl.when(pl.col("study") == pl.col("source_id"))
            .then("citation")
            .otherwise(citation)
        )
        .drop("source_id", "study")
        .to_dicts()
    )


def _gap(name: str, value: float, row: Row) -> float:
    """From the value to the dataset's own, or to the nearer end of its range."""
    low, high = (row[RANGES.get(name, name).format(end)] for end in ("low", "high"))
    if low is None:
        return NOT_STATED
    factor, added = NEAR_WITHIN[name]
    return abs(math.log((min(max(value, low), high) + added) / (value + added), factor))


def _binder_gap(binder_type: str, parts: set[str], row: Row) -> float:
    """With no binder named, cement is meant."""
    if not parts and binder_type.casefold() == (row["binder_type"] or "").casefold() != "":
        return 0
    wanted = parts or _materials(binder_type)
    tested = set(row["parts"].split()) or _materials(row["binder_type"] or "")
    return 0 if wanted == tested else OTHER_BINDER - len(wanted & tested) / len(wanted | tested)


def _materials(binder_type: str) -> set[str]:
    return {f"{kind}_pct" for kind in kinds_in(binder_type) or ["cement"]}


def _span(row: Row, pattern: str) -> str | None:
    ends = (row[pattern.format(end)] for end in ("low", "high"))
    return (
        " to ".join(dict.fromkeys(f"{rounded(end):g}" for end in ends if end is not None)) or None
    )
