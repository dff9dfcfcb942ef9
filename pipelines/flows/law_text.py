"""What a run's summary says of a user's laws."""

from pipelines.aliases import Row
from pipelines.text import counted

CHANGED_LAWS = """
    SELECT model_id, any_value(equation) AS equation, count(*) FILTER (status = 'ok') AS n_fits,
           count(DISTINCT dataset_id) FILTER (status = 'ok') AS n_datasets,
           mode(reason ORDER BY reason) FILTER (status <> 'no_measurements') AS usual_reason
    FROM (SELECT unnest($1::VARCHAR[]) AS model_id) LEFT JOIN models USING (model_id)
    LEFT JOIN (FROM fits WHERE basis = 'measured') USING (model_id)
    GROUP BY model_id ORDER BY model_id
"""


def law_text(row: Row) -> str:
    if row["equation"] is None:
        return f"{row['model_id']} was removed"
    law = f"{row['model_id']}, {row['equation']}"
    if not row["n_fits"]:
        return f"{law}: it fits no dataset. {row['usual_reason'] or ''}".rstrip()
    return f"{law}: {counted(row['n_fits'], 'fit')} to {counted(row['n_datasets'], 'dataset')}"
