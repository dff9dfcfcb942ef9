"""The argument that names a file of trial results or, for some commands, a stored dataset."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli.output import say
from pipelines.errors import StrengthdbError
from pipelines.text import finding_lines

if TYPE_CHECKING:
    from pipelines.curation.assemble import Collection
    from pipelines.design.questions import Models, Question

TRIALS_HELP = "A file of trial results, or the id of a stored dataset such as hara2022."
DatasetOption = Annotated[
    str | None, typer.Option("--dataset", help="Which dataset to use, if the file holds several.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="COLUMN=VALUE",
        help="A value to hold fixed, such as curing_days=28. Repeat the option for each value. "
        "mix=LABEL starts from a tested mix.",
    ),
]


@contextmanager
def open_models(question: "Question", within: str | None, curated: Path) -> Iterator["Models"]:
    """The question's `dataset_id` may be a path. If some rows of that file were rejected, the
    command exits with status 1 after it has given its answer."""
    from pipelines.design.questions import Models
    from pipelines.store.opening import connect

    if not is_file(question.dataset_id, curated):
        if within is not None:
            raise StrengthdbError(f"--dataset is for a file, and {question.dataset_id} is not one.")
        with connect(curated) as connection:
            yield Models(connection, question)
        return

    from pipelines.trial_files import database_of, pick_dataset

    collection, rejected = read_with_findings(Path(question.dataset_id))
    dataset = pick_dataset(collection, within, question.dataset_id, "--dataset")
    with database_of(collection, dataset, question) as connection:
        yield Models(connection, replace(question, dataset_id=dataset.dataset_id))
    if rejected:
        raise typer.Exit(1)


def read_with_findings(file: Path) -> tuple["Collection", bool]:
    """Read a file, print its notes and rejections, and say whether anything was rejected."""
    from pipelines.curation.one_file import collect
    from schemas.specimens import ReadingNotes, Rejections

    collection = collect(file)
    rejected = finding_lines(collection.tables[Rejections].to_dicts())
    for line in finding_lines(collection.tables[ReadingNotes].to_dicts()) + rejected:
        say(line)
    return collection, bool(rejected)


def is_file(name: str, curated: Path) -> bool:
    """A stored dataset wins over a file or folder that happens to have its name."""
    from pipelines.store.opening import connect
    from pipelines.store.query import rows

    path = Path(name)
    with suppress(StrengthdbError), connect(curated) as connection:
        if rows(connection, "SELECT 1 FROM datasets WHERE dataset_id = ?", [name]):
            return False
    with suppress(OSError, ValueError):
        return path.exists() or path.suffix[1:].isalpha()
    return False
