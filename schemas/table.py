"""How a table or a view is declared, and what follows from the declaration."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandera.polars as pa
import polars as pl
from pandera import config


class Table(pa.DataFrameModel):
    """A subclass's docstring is the table's comment; `Config.name` and `Config.unique` its name
    and key."""


def validate(schema: type[Table] | pa.DataFrameSchema, frame: pl.DataFrame) -> None:
    """Runs every check, and raises pandera's `SchemaErrors` with all the failure cases.

    pandera's own settings can switch checks off without a message, so they are overridden.
    """
    config.set_config(use_narwhals_backend=False)
    depth = config.ValidationDepth.SCHEMA_AND_DATA
    with config.config_context(validation_enabled=True, validation_depth=depth):
        schema.validate(frame, lazy=True)


def column(description: str, unit: str | None = None, **checks: Any) -> Any:
    """A column that always has a value."""
    return pa.Field(description=description, metadata={"unit": unit}, **checks)


def optional(description: str, unit: str | None = None, **checks: Any) -> Any:
    """A column that may be NULL."""
    return column(description, unit, nullable=True, **checks)


@dataclass(frozen=True)
class Column:
    name: str
    dtype: pl.DataType
    description: str
    unit: str | None
    nullable: bool


@dataclass(frozen=True)
class View:
    """A stored query. `columns` describes those of its columns that no table in `like` does."""

    name: str
    description: str
    sql: str
    like: tuple[type[Table], ...]
    columns: Mapping[str, str]


def name_of(table: type[Table]) -> str:
    return str(table.to_schema().name)


def description_of(table: type[Table]) -> str:
    return " ".join(inspect.cleandoc(table.__doc__ or "").split())


def key_of(table: type[Table]) -> list[str]:
    return list(table.to_schema().unique or [])


@cache
def columns_of(table: type[Table]) -> tuple[Column, ...]:
    return tuple(
        Column(name, field.dtype.type, field.description, field.metadata["unit"], field.nullable)
        for name, field in table.to_schema().columns.items()
    )


def dtypes_of(table: type[Table]) -> dict[str, pl.DataType]:
    return {column.name: column.dtype for column in columns_of(table)}


def conform(table: type[Table], frame: pl.DataFrame) -> pl.DataFrame:
    """`frame` with exactly the table's columns, in order; absent ones, NaN and infinities
    become NULL."""
    selected = []
    for name, dtype in dtypes_of(table).items():
        if name in frame.columns:
            values = frame[name].cast(dtype)
            if dtype == pl.Float64 and not values.is_finite().all():
                values = values.set(~values.is_finite().fill_null(True), None)
            selected.append(values)
        else:
            selected.append(pl.Series(name, dtype=dtype).extend_constant(None, frame.height))
    return pl.DataFrame(selected)


def frame_of(table: type[Table], rows: Sequence[Mapping[str, Any]]) -> pl.DataFrame:
    """Rows keyed by column name as a frame of the table's shape."""
    return conform(table, pl.DataFrame(rows, schema=dtypes_of(table)))
