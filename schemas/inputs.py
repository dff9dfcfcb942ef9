"""The columns that a file may supply, and the rules that hold between them."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from schemas.quantities import (
    DECLARED,
    FIRST_INPUTS,
    LATER_INPUTS,
    NEWEST_INPUTS,
    PART_COLUMNS,
    Quantity,
)
from schemas.table import Table, optional


def declared(name: str) -> Any:
    """The column of a table that holds this quantity."""
    one, checks = DECLARED[name], {}
    if one.limits:
        signs = ("ge" if one.limits[0] == "[" else "gt", "le" if one.limits[-1] == "]" else "lt")
        checks = dict(zip(signs, one.bounds, strict=True))
    return optional(one.description, one.unit, **checks)


class _OfQuantities(Table):
    def __init_subclass__(cls, quantities: tuple[Quantity, ...] = ()) -> None:
        for one in quantities:
            cls.__annotations__[one.name] = int if one.whole else float if one.limits else str
            setattr(cls, one.name, field := declared(one.name))
            field.__set_name__(cls, one.name)
        super().__init_subclass__()  # type: ignore[no-untyped-call]


class FirstInputs(_OfQuantities, quantities=FIRST_INPUTS):
    pass


class LaterInputs(_OfQuantities, quantities=LATER_INPUTS):
    pass


class NewestInputs(_OfQuantities, quantities=NEWEST_INPUTS):
    pass


@dataclass(frozen=True)
class Rule:
    """`holds` is false where the rule is broken. The first of its `columns` is reported."""

    columns: tuple[str, ...]
    holds: pl.Expr
    reason: str


_binder = pl.col("binder_pct")
_parts = pl.col(f"^({'|'.join(PART_COLUMNS)})$")
_dry_density = pl.col("dry_density_g_cm3")
# Printed shares are rounded, and specimens are weighed and measured with some error.
PARTS_TOLERANCE = 1.02
_WATER_VOLUME_TOLERANCE = 1.05

RELATIONS = (
    *(
        Rule(
            ("binder_pct", part),
            pl.sum_horizontal(_parts) <= _binder * PARTS_TOLERANCE + 0.1,
            "the binder's parts add up to more than the binder content",
        )
        for part in PART_COLUMNS
    ),
    Rule(
        ("water_binder_ratio", "binder_pct"),
        pl.col("water_binder_ratio").is_null() | (_binder > 0),
        "a specimen with no binder has no water/binder ratio",
    ),
    Rule(
        ("water_pct", "water_pct_dry_soil"),
        pl.col("water_pct") <= pl.col("water_pct_dry_soil") + 0.5,
        "water over dry solids cannot exceed water over dry soil",
    ),
    Rule(
        ("dry_density_g_cm3", "water_pct"),
        _dry_density * (pl.col("water_pct") / 100 + 1 / 4) <= _WATER_VOLUME_TOLERANCE,
        "at this dry density the water does not fit in the specimen. Is it a bulk density?",
    ),
    Rule(
        ("dry_density_g_cm3", "soil_gs"),
        _dry_density < pl.max_horizontal("soil_gs", pl.lit(3.15)),
        "the dry density exceeds the density of the solids",
    ),
    Rule(
        ("qt_kpa", "qu_kpa"),
        (pl.col("qt_kpa") <= pl.col("qu_kpa")) | (pl.col("qu_kpa") == 0),
        "the tensile strength exceeds the compressive strength. Check their units",
    ),
    Rule(
        ("plasticity_index_pct", "liquid_limit_pct"),
        pl.col("plasticity_index_pct") <= pl.col("liquid_limit_pct"),
        "the plasticity index exceeds the liquid limit",
    ),
)
