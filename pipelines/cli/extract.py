"""`strengthdb extract`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipelines.cli.output import Format, FormatOption, print_rows, say
from pipelines.cli.run import RawOption
from pipelines.errors import StrengthdbError
from pipelines.text import counted

if TYPE_CHECKING:
    from pipelines.extracting.source_folder import Written

MOST_LINES = 40
LONGEST_CAPTION = 70
VERDICTS = {True: "yes", False: "no", None: "not judged"}


def _of_figure(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="For a digitiser's file")


def extract(
    file: Annotated[
        Path,
        typer.Argument(help="A PDF, .docx, saved web page, pasted text or digitiser's file."),
    ],
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Write a source folder, and do not only list."),
    ] = None,
    pages: Annotated[
        str | None, typer.Option("--pages", help="Read only these pages of a PDF, as in 11-13.")
    ] = None,
    table: Annotated[
        list[int] | None,
        typer.Option("--table", help="Write only the table with this number in the list."),
    ] = None,
    x: Annotated[str | None, _of_figure("--x", "COLUMN[:UNIT]", "What the x axis shows.")] = None,
    y: Annotated[str | None, _of_figure("--y", "COLUMN[:UNIT]", "What the y axis shows.")] = None,
    series: Annotated[
        list[str] | None, _of_figure("--series", "COLUMN", "What the names of the series give.")
    ] = None,
    settings: Annotated[
        list[str] | None, _of_figure("--set", "COLUMN=VALUE", "A value that holds for every point.")
    ] = None,
    x_values: Annotated[
        str, _of_figure("--x-values", "LIST", "The ages or doses that were tested, as in 3,7,28.")
    ] = "",
    panel: Annotated[
        str | None, _of_figure("--panel", "NAME", "Take only the axes of this name.")
    ] = None,
    overlay: Annotated[
        str | None,
        _of_figure("--overlay", "DATASET", "Fill in known specimens, as of soltani2020/S4."),
    ] = None,
    picture: Annotated[
        Path | None, _of_figure("--picture", "FILE", "The figure's picture, to keep with the data.")
    ] = None,
    raw: RawOption = Path("raw"),
    form: FormatOption = Format.TABLE,
) -> None:
    """Turn a paper's tables, or the points of a digitised figure, into a source folder."""
    from pipelines.curation.discover import real_path
    from pipelines.extracting.figures.digitisers import is_digitised, listed_series

    file = real_path(file)
    is_described = any((x, y, series, settings, x_values, panel, overlay, picture))
    if not (is_described or is_digitised(file)):
        _tables(file, out, pages, table or [], form)
        return
    if pages or table:
        raise StrengthdbError(
            "--pages and --table are for a paper, and not for a digitiser's file."
        )
    if not (is_described or out):
        print_rows(listed_series(file), form)
        say("Name the axes to go on, as in --x curing_days --y qu_kpa:MPa --series binder_pct.")
        return
    from pipelines.extracting.figure import read_figure, write_figure

    options: dict[str, Any] = {"x_values": x_values, "panel": panel, "overlay": overlay, "raw": raw}
    figure = read_figure(file, x, y, series or [], settings or [], **options)
    written = write_figure(figure, out, picture) if out else None
    if overlay:
        rows = [asdict(row) for row in figure.comparisons]
        print_rows([row | {"agrees": VERDICTS[row["agrees"]]} for row in rows], form)
    elif not out:
        print_rows([row for rows in figure.files.values() for row in rows], form)
    for line in figure.notes:
        say(line)
    _report(figure.doubts, written)
    if not figure.is_sound:
        raise typer.Exit(1)


def _tables(
    file: Path, out: Path | None, pages: str | None, chosen: list[int], form: Format
) -> None:
    from pipelines.extracting.paper import listed_tables, read_paper

    if chosen and not out:
        raise StrengthdbError("--table chooses what is written, so give --out too.")
    paper = read_paper(file, pages, pictures=out is not None)
    rows = listed_tables(paper)
    for row in rows if form is Format.TABLE else ():
        row["strengths"] = "yes" if row["strengths"] else ""
        if len(row["caption"]) > LONGEST_CAPTION:
            row["caption"] = row["caption"][: LONGEST_CAPTION - 3] + "..."
    print_rows(rows, form)
    for warning in paper.warnings:
        say(f"warning: {warning}")
    if out:
        from pipelines.extracting.source_folder import write_paper

        written = write_paper(paper, out, chosen)
        _report(written.doubts, written)
    else:
        _report([], None)


def _report(doubts: list[str], written: "Written | None") -> None:
    lines = [*(f"doubt: {doubt}" for doubt in doubts), *(written.questions if written else ())]
    shown = lines[:MOST_LINES] if written else lines
    for line in shown:
        say(line)
    if written is None:
        say("Nothing was written. To write a source folder, add --out DIR.")
        return
    if len(lines) > len(shown):
        say(f"and {len(lines) - len(shown):,} more, which are in source.toml")
    say(
        f"Wrote {written.folder}, from which {counted(written.n_strengths, 'strength')} can be "
        "read now. Compare it with the paper, answer any questions in its source.toml, and run "
        "`strengthdb check` on it."
    )


COMMANDS = (extract,)
