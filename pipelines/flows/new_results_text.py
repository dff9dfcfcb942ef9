"""What a run's summary and its messages say about new, changed and removed specimens."""

from pipelines.aliases import Row
from pipelines.text import counted

# The most unusual come first.
ARRIVALS = """
    SELECT arrivals.* EXCLUDE (run_id, changed_at, source_id)
    FROM arrivals JOIN sources USING (source_id) WHERE run_id = $1 AND NOT literature
    ORDER BY unusual DESC, n_scored = 0, abs(ln(strength_ratio)) DESC NULLS FIRST, dataset_id
"""
# Specimens that go with their whole dataset are named with it.
REVISED = """
    SELECT dataset_id, string_agg(DISTINCT file, ', ' ORDER BY file) AS files,
           count(*) FILTER (change = 'changed') AS n_changed,
           count(*) FILTER (change = 'removed') AS n_removed,
           count(*) FILTER (measured_kpa NOT BETWEEN pi_low_kpa AND pi_high_kpa) AS n_unexpected
    FROM specimen_history SEMI JOIN datasets USING (dataset_id)
    WHERE run_id = $1 AND change <> 'added'
        AND NOT (change = 'changed' AND previous_kpa IS NULL AND measured_kpa IS NOT NULL)
    GROUP BY dataset_id ORDER BY dataset_id
"""


def arrival_text(row: Row) -> str:
    text = f"{row['dataset_id']}: {counted(row['n_new'], 'new strength')} in {row['files']}"
    if (ratio := row["strength_ratio"]) is not None:
        differs = not row["ratio_low"] <= 1 <= row["ratio_high"]
        side = (
            f", {abs(ratio - 1) * 100:.0f} % {'weaker' if ratio < 1 else 'stronger'} than expected"
        )
        text += (
            f"{side if differs else ''}. Measured over expected is {ratio:.2f} "
            f"(95 % interval {row['ratio_low']:.2f} to {row['ratio_high']:.2f})"
        )
    return f"{text}. {row['note'] or ''}".rstrip()


def revision_text(row: Row) -> str:
    counts = [
        f"{counted(row[f'n_{change}'], 'result')} {change}"
        for change in ("changed", "removed")
        if row[f"n_{change}"]
    ]
    text = f"{row['dataset_id']}: {' and '.join(counts)} in {row['files']}"
    if unexpected := row["n_unexpected"]:
        values = counted(unexpected, "new value is", "new values are")
        text += f". {values} outside the expected range"
    return text
