"""The rows of an answer, as the frame that Python gives."""

import polars as pl

from pipelines.aliases import Row

TEXT_COLUMNS = (
    *("dataset_id", "model_id", "response", "objective"),
    *("subset", "basis", "fit_id", "mix", "warnings"),
    *("governed_by", "cautious_governed_by", "reason", "soil", "binder_type", "differs_in"),
)
TYPES = {
    **dict.fromkeys(TEXT_COLUMNS, pl.String),
    **dict.fromkeys(("n", "n_below", "n_strengths", "cost_rank", "co2_rank"), pl.Int64),
    **dict.fromkeys(("accepted", "near"), pl.Boolean),
}


def answer_frame(rows: list[Row]) -> pl.DataFrame:
    """A column has the same type whether or not it is empty."""
    kinds = {name: TYPES.get(name, pl.Float64) for row in rows for name in row}
    kinds |= {name: pl.String for row in rows for name in row if isinstance(row[name], str)}
    return pl.DataFrame(rows, kinds)
