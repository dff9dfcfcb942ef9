"""Says what became of each line of a file, so that none is lost unseen."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
import polars as pl

from pipelines.aliases import Array
from pipelines.reading.records import Account
from pipelines.reading.report import FILLED, Report, some_of

SPECIMEN, REJECTED = "specimen", "rejected"


def accounts_of(report: Report, frames: Iterable[pl.DataFrame]) -> list[Account]:
    """`frames` hold the specimens. A line that has no fate gets a warning."""
    specimens = defaultdict(list)
    for frame in frames:
        specimens[frame["file"][0], frame["sheet"][0]].append(frame["row"].to_numpy())
    rejected: dict[tuple[str, str | None], list[int]] = defaultdict(list)
    for one in report.rejections:
        rejected[one.file, one.sheet] += [one.row] if one.row else []
    accounts = []
    for (file, sheet), recorded in report.fates.items():
        own = {SPECIMEN: specimens[file, sheet], REJECTED: [np.array(rejected[file, sheet])]}
        accounts += _accounts(own | recorded, report.at(file, sheet))
    return accounts


def _accounts(fates: Mapping[str, list[Array]], report: Report) -> list[Account]:
    """Tables may stand side by side, so a line takes the first of its fates."""
    left, accounts = np.concatenate(fates[FILLED]), []
    first = (SPECIMEN, "header", REJECTED)
    for fate in dict.fromkeys((*first, *fates)):
        if fate != FILLED and fates.get(fate):
            has_it = np.isin(left, np.concatenate(fates[fate]).astype(int))
            lines, left = left[has_it], left[~has_it]
            if lines.size:
                listed = some_of(lines[:6].tolist()) + " and so on" * (lines.size > 6)
                accounts.append(Account(report.file, report.sheet, fate, lines.size, listed))
    report.warn_of_rows("These rows were not read. Check the layout around them.", left.tolist())
    return accounts
