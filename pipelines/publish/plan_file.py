"""The CSV file of a plan, which the laboratory fills in."""

import csv
from collections.abc import Sequence
from pathlib import Path

from pipelines.aliases import Row
from pipelines.errors import StrengthdbError
from pipelines.text import defuse_formula


def write_plan(rows: Sequence[Row], path: Path) -> None:
    if path.suffix.lower() != ".csv":
        raise StrengthdbError(f"--out {path}: the plan is a CSV file, so end its name with .csv.")
    names = list(dict.fromkeys(name for row in rows for name in row))
    try:
        with path.open("x", encoding="utf-8-sig", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(
                [defuse_formula(cell) if isinstance(cell, str) else cell for cell in line]
                for line in (names, *(map(row.get, names) for row in rows))
            )
    except FileExistsError:
        raise StrengthdbError(
            f"{path} exists and may hold results, so it is unchanged. Name a new file with --out."
        ) from None
    except OSError as error:
        raise StrengthdbError(f"cannot write {path}: {error.strerror}") from error
