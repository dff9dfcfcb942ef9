"""Refitting batches of datasets in a worker process, on this machine or on another."""

import io
from collections.abc import Sequence
from pathlib import Path
from uuid import uuid4

from threadpoolctl import threadpool_limits

from pipelines.analysis.refit import refit_in_parts
from pipelines.errors import StrengthdbError
from pipelines.fingerprint import code_hash
from pipelines.models.catalogue import BUILT_IN, Registry
from pipelines.models.dataset import Dataset
from pipelines.store.writing import validated
from schemas.table import name_of

# Work is counted in small datasets. Less than LEAST_WORK is not worth starting a process for.
SPECIMENS_PER_UNIT = 100
LEAST_WORK = 6
MOST_WORK = 30

# A table's name, and some of its rows as a Parquet file or as the content of one.
Part = tuple[str, Path | bytes]


def work_of(dataset: Dataset) -> float:
    return 1 + dataset.size / SPECIMENS_PER_UNIT


def split(datasets: Sequence[Dataset], n_workers: int) -> list[list[Dataset]]:
    """Batches that get smaller towards the end, so that no worker idles long.

    They keep the datasets' order, so their rows need no sorting. A large dataset is alone.
    """
    batches: list[list[Dataset]] = []
    room, left = 0.0, sum(map(work_of, datasets))
    for dataset in datasets:
        if work_of(dataset) > room:
            batches.append([])
            room = min(max(left / (2 * n_workers), LEAST_WORK), MOST_WORK)
        batches[-1].append(dataset)
        room -= work_of(dataset)
        left -= work_of(dataset)
    return batches


def refit_group(
    datasets: Sequence[Dataset],
    bootstrap: int,
    wanted_code: str | None,
    folder: Path | None = None,
    laws: Registry = BUILT_IN,
) -> list[Part]:
    """The validated rows of each table, in order.

    A cluster's workers check the `wanted_code`, and send the rows back as they have no `folder`.
    """
    if wanted_code and code_hash() != wanted_code:
        raise StrengthdbError(
            "a Dask worker has another version of strengthdb or of its libraries than this run, so "
            "its results could differ. Install the same versions everywhere, restart the "
            "workers, and run again."
        )
    parts: list[Part] = []
    with threadpool_limits(1):  # More threads would change the order of sums.
        for table, frame in refit_in_parts(datasets, bootstrap, laws):
            if frame.height:
                file = io.BytesIO()
                validated(table, frame).write_parquet(file)
                content = file.getvalue()
                parts.append((name_of(table), saved(content, folder) if folder else content))
    return parts


def saved(content: bytes, folder: Path) -> Path:
    """Under a new name, since a failed attempt may have left files behind."""
    path = folder / f"{uuid4().hex}.parquet"
    path.write_bytes(content)
    return path
