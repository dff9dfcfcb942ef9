"""The argument that names a file of trial results or, for some commands, a stored dataset."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipelines.aliases import Row
from pipelines.cli.law_options import registry_for
from pipelines.cli.output import say
from pipelines.errors import StrengthdbError
from pipelines.text import finding_lines

if TYPE_CHECKING:
    from pipelines.curation.assemble import Collection
    from pipelines.curation.law_files import Model
    from pipelines.design.questions import Question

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
        "mix=LABEL starts from a tested mix. binder_type, condition and curing_temperature_c "
        "choose among the trials.",
    ),
]


@dataclass(frozen=True)
class Opened:
    """`findings` are the source's notes and rejections. A stored source has its `checksums`."""

    question: "Question"
    findings: list[Row]
    checksums: dict[str, str] | None = None

    def checksums_for(self, sheet: Path) -> dict[str, str]:
        return self.checksums or checksums_of(Path(self.question.place), sheet)


def checksums_of(path: Path, sheet: Path) -> dict[str, str]:
    """Of each file of an input, for a sheet that must not replace one of them."""
    from pipelines.curation.discover import file_hash, source_at

    source = source_at(path)
    files = [*source.files, *([source.descriptor] if source.descriptor else [])]
    if sheet.exists() and any(sheet.samefile(file) for file in files):
        raise StrengthdbError(f"--sheet {sheet} is an input file. Choose another name.")
    return {file.name: file_hash(file) for file in files}


@contextmanager
def open_trials(
    name: str, within: str | None, curated: Path, model_id: "Model | None" = None, **asked: Any
) -> Iterator[Opened]:
    """`name` is a path or a dataset's id. If some rows of a file were rejected, the command exits
    with status 1 after it has given its answer."""
    from pipelines.curation.law_files import chosen_model
    from pipelines.design.conditions import named
    from pipelines.design.questions import Question

    if is_file(name, curated):
        known = registry_for([model_id], curated)
        asked["model_id"], asked["registry"] = chosen_model(model_id, known)
        collection, rejected = read_with_findings(Path(name))
        datasets = named(collection.datasets, within, name, "--dataset")
        question = Question(datasets, place=name, others=collection.datasets, **asked)
        yield Opened(question, collection.findings)
        if rejected:
            raise typer.Exit(1)
        return

    from pipelines.store.datasets import ids_under, load_collection, load_datasets, load_fits
    from pipelines.store.opening import connect
    from pipelines.store.query import rows
    from pipelines.store.stored_laws import stored_laws

    with connect(curated) as connection:
        laws = stored_laws(connection)
        asked["model_id"], asked["registry"] = chosen_model(model_id, laws)
        ids = ids_under(connection, name)
        if within is not None and ids == [name]:
            raise StrengthdbError(f"--dataset is for a file, and {name} is not one.")
        if asked["registry"] is laws:
            found = list(load_datasets(connection, ids).values())
            asked["stored"] = partial(load_fits, connection)
        else:  # The database has no fits of this law.
            found = load_collection(connection, ids).datasets
        datasets = named(found, within, name, "--dataset")
        notes, rejections, (source,) = (
            rows(connection, f"FROM {table} WHERE source_id = ?", [datasets[0].source_id])
            for table in ("reading_notes", "rejections", "sources")
        )
        question = Question(datasets, place=name, **asked)
        checksums = {f"the files of the stored source {source['source_id']}": source["file_hash"]}
        yield Opened(question, notes + rejections, checksums)


def read_with_findings(file: Path) -> tuple["Collection", bool]:
    """Read a file, print its notes and rejections, and say whether anything was rejected."""
    from pipelines.curation.one_file import collect

    collection = collect(file)
    for line in (*finding_lines(collection.notes), *finding_lines(collection.rejections)):
        say(line)
    return collection, bool(collection.rejections)


def is_file(name: str, curated: Path) -> bool:
    """A stored dataset wins over a file or folder that happens to have its name."""
    from pipelines.curation.discover import EXAMPLE

    path = Path(name)
    if curated.exists():  # Otherwise DuckDB need not be loaded.
        from pipelines.store.opening import connect
        from pipelines.store.query import rows

        with suppress(StrengthdbError), connect(curated) as connection:
            if rows(connection, "SELECT 1 FROM datasets WHERE dataset_id = ?", [name]):
                return False
    with suppress(OSError, ValueError):
        return path.exists() or path.suffix[1:].isalpha() or name.startswith(EXAMPLE)
    return False
