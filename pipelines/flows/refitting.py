"""Refitting groups of datasets in a worker process, on this machine or on another."""

import io
import math
from collections.abc import Sequence

from threadpoolctl import threadpool_limits

from pipelines.errors import StrengthdbError
from pipelines.flows.fingerprint import code_hash
from pipelines.models.dataset import Dataset
from pipelines.refit import refit
from pipelines.store.tables import validated
from schemas.table import name_of

# Work is counted in small datasets. Less than LEAST_WORK is not worth starting a process for.
SPECIMENS_PER_UNIT = 100
LEAST_WORK = 3
MOST_WORK = 30
GROUPS_PER_WORKER = 4


def split(datasets: Sequence[Dataset], n_workers: int) -> list[list[Dataset]]:
    """Groups of about equal work, enough of them that no worker idles long at the end."""
    if not datasets:
        return []
    work = sum(1 + dataset.size / SPECIMENS_PER_UNIT for dataset in datasets)
    spread = min(GROUPS_PER_WORKER * n_workers, int(work / LEAST_WORK))
    count = min(len(datasets), max(spread, math.ceil(work / MOST_WORK)))
    largest_first = sorted(datasets, key=lambda dataset: -dataset.size)
    return [largest_first[start::count] for start in range(count)]


def refit_group(
    datasets: Sequence[Dataset], bootstrap: int, wanted_code: str | None
) -> dict[str, bytes]:
    """Each table that has rows, validated, as Parquet. `wanted_code` is for a cluster's workers."""
    if wanted_code and code_hash() != wanted_code:
        raise StrengthdbError(
            "a Dask worker has another version of strengthdb or of its libraries than this run, so "
            "its results could differ. Install the same versions everywhere, restart the "
            "workers, and run again."
        )
    with threadpool_limits(1):  # More threads would change the order of sums.
        tables = refit(datasets, bootstrap)
    files = {}
    for table, frame in tables.items():
        if frame.height:
            file = io.BytesIO()
            validated(table, frame).write_parquet(file)
            files[name_of(table)] = file.getvalue()
    return files
