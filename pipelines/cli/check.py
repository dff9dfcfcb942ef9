"""`strengthdb check` and `strengthdb template`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.output import Format, FormatOption, print_rows, say
from pipelines.errors import StrengthdbError
from pipelines.text import account_lines, counted, finding_lines

COLUMNS = ("file", "sheet", "row", "column", "read_as", "unit", "how")


def check(
    path: Annotated[Path, typer.Argument(help="A file, the folder of a source, or a raw folder.")],
    write_descriptor: Annotated[
        bool,
        typer.Option("--write-descriptor", help="Write a descriptor beside the file, to edit."),
    ] = False,
    form: FormatOption = Format.TABLE,
) -> None:
    """Validate a file, and show how each column was understood."""
    from pipelines.curation import templates
    from pipelines.curation.one_file import check_path
    from pipelines.design.doubts import with_slips

    if write_descriptor and path.is_dir():
        raise StrengthdbError(f"--write-descriptor takes one file, but {path} is a folder.")
    checked = check_path(path)
    rows = [asdict(column) for reading in checked.readings for column in reading.columns]
    varying = [name for name in COLUMNS[:3] if len({row[name] for row in rows}) > 1]
    if rows or form is not Format.TABLE:
        print_rows(rows, form, (*varying, *COLUMNS[3:]) if form is Format.TABLE else COLUMNS)
    for line in account_lines(
        [asdict(one) for found in checked.readings for one in found.accounts]
    ):
        say(line)
    notes = with_slips(checked.notes, checked.small_datasets())
    for line in (*finding_lines(notes), *finding_lines(checked.rejections)):
        say(line)
    if write_descriptor:
        say(f"Wrote {templates.write_descriptor(checked.sources[0], checked.readings[0])}")
    counts = [
        f"{counted(checked.n_specimens, 'specimen')} in {counted(checked.n_datasets, 'dataset')}",
        counted(checked.n_strengths, "strength"),
        *([f"{counted(checked.n_overlaid, 'overlay row')}"] if checked.n_overlaid else []),
        counted(len(checked.rejections), "rejection"),
    ]
    say(", ".join(counts))
    if checked.rejections:
        raise typer.Exit(1 if checked.n_datasets or checked.n_overlaid else 2)


def template(
    overlay: Annotated[
        bool, typer.Option("--overlay", help="Print Soltani's 171 specimens, without strengths.")
    ] = False,
) -> None:
    """Print a blank input file."""
    from pipelines.curation import templates

    print(templates.overlay_sheet() if overlay else templates.blank_table(), end="")


COMMANDS = (check, template)
