"""Which specimens a run adds, changes or removes.

A specimen has no lasting key: labels repeat or are missing, and rows move. So the specimens of the
two databases are paired by what they report, from the surest match to the least sure.
"""

from collections.abc import Mapping

import duckdb
import polars as pl

from pipelines.store.query import frame, identifier
from pipelines.store.writing import listed
from schemas.quantities import INPUTS
from schemas.responses import RESPONSES, STRENGTHS

RESULTS = tuple(response.column for response in RESPONSES.values())
SHOWN = (
    *("dataset_id", "source_id", "specimen_no", "specimen", "mix_group", "file", "sheet", "row"),
    *("binder_pct", "curing_days"),
)
# The first date among a row's other cells. It tells batches apart that are otherwise alike.
DAY = (
    r"regexp_extract(coalesce(extra, ''), '\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}')"
)
# Converting a unit can change the last digits.
DIGITS = 9
SAME = ("specimen", "_made", "_results")
PLACE = ("file", "sheet", "row")
# Each pass pairs the specimens that are left, agree in the keys, and have the last column filled.
PASSES = (
    ((*SAME, *PLACE), "row"),
    ((*SAME, "file", "_day"), "row"),
    (SAME, "row"),
    (("_made", "_results"), "_results"),
    (("specimen", "_results", "file"), "_results"),
    (("specimen", "_made", "_day", *PLACE), "row"),
    (("specimen", "_made", "_day", "file"), "row"),
    (("specimen", "_day", *PLACE), "specimen"),
)
# A recovered database may know a dataset without its specimens, which are then not new.
DIFFERING = """
    SELECT dataset_id FROM datasets new FULL JOIN previous.datasets old USING (dataset_id)
    WHERE new.data_hash IS DISTINCT FROM old.data_hash AND (
        coalesce(old.n_specimens, 0) = 0
        OR dataset_id IN (SELECT dataset_id FROM previous.specimens)
    )
"""


def specimen_changes(
    connection: duckdb.DuckDBPyConnection, gone: Mapping[str, str | None]
) -> pl.DataFrame:
    """Rows of `specimen_history`, without the run and what was expected. They also have the
    specimen's `specimen_no` and its `day`. `gone` gives the new id of each renamed dataset."""
    renamed = {old: new for old, new in gone.items() if new}
    ids = {dataset_id for (dataset_id,) in connection.sql(DIFFERING).fetchall()}
    with listed(connection, ids | set(renamed.values())):
        old, new = (_specimens(connection, table) for table in ("previous.specimens", "specimens"))
    old = old.with_columns(pl.col("dataset_id").replace(renamed))
    compared, old, new = _with_keys(old, new)
    pairs = []
    for keys, filled in PASSES:
        if old.is_empty() or new.is_empty():
            break
        paired = _pairs(old, new, ["dataset_id", *keys], filled)
        pairs.append(paired.filter(_differs(compared)))
        old = old.join(paired, left_on="_id", right_on="_id_old", how="anti")
        new = new.join(paired, on="_id", how="anti")
    difference = pl.concat_str(map(_difference, compared), separator="; ", ignore_nulls=True)
    changes = [
        _by_strength(new, "added", "", None),
        _by_strength(old, "removed", None, ""),
        *(
            _by_strength(one.with_columns(differences=difference), "changed", "", "_old")
            for one in pairs
        ),
    ]
    return pl.concat(changes, how="diagonal").sort("dataset_id", *PLACE, "change", "response")


def _specimens(connection: duckdb.DuckDBPyConnection, table: str) -> pl.DataFrame:
    columns = ", ".join(map(identifier, dict.fromkeys((*SHOWN, *INPUTS, "derived"))))
    chosen = f"FROM {table} WHERE dataset_id IN (FROM listed) ORDER BY dataset_id, specimen_no"
    return frame(connection, f"SELECT {columns}, {DAY} AS _day {chosen}").with_row_index("_id")


def _with_keys(
    old: pl.DataFrame, new: pl.DataFrame
) -> tuple[list[str], pl.DataFrame, pl.DataFrame]:
    """The columns that are compared, and both frames with their values as `_<column>`."""
    both = [name for name in INPUTS if old[name].count() and new[name].count()]
    made = [name for name in both if name not in ("specimen", *RESULTS)]
    compared = ["specimen", *made, *RESULTS]
    rows = pl.concat([old.with_columns(_is_new=False), new.with_columns(_is_new=True)])
    rows = rows.with_columns(pl.col("derived").fill_null("").str.split(", "))
    rows = rows.select(
        *SHOWN, *RESULTS, "_id", "_is_new", "_day", *(_reported(name) for name in compared)
    )
    # A column that a dataset gains or loses is not a change of each of its specimens.
    rows = rows.with_columns(_where_both_have(f"_{name}") for name in made)
    results = [f"_{name}" for name in RESULTS]
    rows = rows.with_columns(
        _made=pl.struct("dataset_id", *(f"_{name}" for name in made)).hash(),
        _results=pl.when(pl.any_horizontal(pl.col(results).is_not_null())).then(
            pl.struct(results).hash()
        ),
    )
    return compared, rows.filter(~pl.col("_is_new")), rows.filter("_is_new")


def _reported(name: str) -> pl.Expr:
    """A derived value changes only with a reported one, or with the code."""
    value = pl.col(name).round_sig_figs(DIGITS) if INPUTS[name].limits else pl.col(name)
    return pl.when(~pl.col("derived").list.contains(name)).then(value).alias(f"_{name}")


def _where_both_have(name: str) -> pl.Expr:
    filled, is_new = pl.col(name).is_not_null(), pl.col("_is_new")
    in_both = ((filled & is_new).any() & (filled & ~is_new).any()).over("dataset_id")
    return pl.when(in_both).then(pl.col(name))


def _pairs(old: pl.DataFrame, new: pl.DataFrame, keys: list[str], filled: str) -> pl.DataFrame:
    """Specimens with equal keys are paired in their order."""
    turn = pl.int_range(pl.len()).over(keys).alias("_turn")
    old, new = (one.drop_nulls(filled).with_columns(turn) for one in (old, new))
    return new.join(old, on=[*keys, "_turn"], suffix="_old", nulls_equal=True)


def _differs(compared: list[str]) -> pl.Expr:
    return pl.any_horizontal(pl.col(f"_{n}").ne_missing(pl.col(f"_{n}_old")) for n in compared)


def _difference(name: str) -> pl.Expr:
    before, after = (
        pl.col(column).cast(pl.String).fill_null("empty")
        if not INPUTS[name].limits
        else pl.col(column).cast(pl.String).str.strip_suffix(".0").fill_null("empty")
        for column in (f"_{name}_old", f"_{name}")
    )
    return pl.when(_differs([name])).then(pl.format(f"{name}: {{}} to {{}}", before, after))


def _by_strength(
    rows: pl.DataFrame, change: str, after: str | None, before: str | None
) -> pl.DataFrame:
    """One row for each strength of a specimen, or one without any. `after` and `before` are the
    suffixes of the columns that hold them."""

    def with_strength(chosen: pl.Expr, response: str | None) -> pl.DataFrame:
        return rows.filter(chosen).select(
            *SHOWN,
            pl.col("^differences$"),
            day="_day",
            change=pl.lit(change),
            response=pl.lit(response, pl.String),
            measured_kpa=_strength(response, after),
            previous_kpa=_strength(response, before),
        )

    has = {
        name: pl.coalesce(_strength(name, after), _strength(name, before)).is_not_null()
        for name in STRENGTHS
    }
    parts = [with_strength(chosen, name) for name, chosen in has.items()]
    return pl.concat([*parts, with_strength(~pl.any_horizontal(has.values()), None)])


def _strength(response: str | None, suffix: str | None) -> pl.Expr:
    if response is None or suffix is None:
        return pl.lit(None, pl.Float64)
    return pl.col(RESPONSES[response].column + suffix)
