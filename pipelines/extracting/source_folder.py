"""Writes what was extracted as an ordinary source folder, with the reader's questions."""

import csv
import io
import os
import re
import shutil
import textwrap
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from uuid import uuid4

from pipelines.curation.discover import DESCRIPTOR, file_hash
from pipelines.curation.one_file import check_path
from pipelines.errors import StrengthdbError
from pipelines.extracting.paper import NO_TABLES, Paper
from pipelines.reading.report import some_of, toml_value
from pipelines.text import defuse_formula, finding_lines

EVIDENCE = "evidence"
MOST_COMMENTS = 100
OPENING = (
    "Made by `strengthdb extract`. Compare the data with the paper, answer the questions below, "
    "and run `strengthdb check` on this folder. To use a line, remove its #."
)
# Messages offer descriptor lines between backticks.
OFFERED = re.compile(r"`([\w.]+(?:\"[^`\n]*\"[\w.]*)? = [^`\x00-\x1f\x7f]+)`")


@dataclass(frozen=True)
class Written:
    """`doubts` come from extracting, and `questions` from reading the result as `run` will."""

    folder: Path
    files: list[str]
    doubts: list[str]
    questions: list[str]
    n_strengths: int


def write_paper(paper: Paper, out: Path, chosen: Collection[int] = ()) -> Written:
    """Writes the `chosen` numbers. Or all tables, of which `run` reads those with strengths."""
    if not paper.tables:
        raise StrengthdbError(f"{paper.path}: {NO_TABLES}")
    if unknown := sorted(set(chosen) - {table.number for table in paper.tables}):
        raise StrengthdbError(
            f"--table {unknown[0]}: The list of {paper.path.name} has the numbers 1 to "
            f"{len(paper.tables)}."
        )
    tables = [table for table in paper.tables if not chosen or table.number in chosen]
    read = [table for table in tables if chosen or table.has_strengths or len(tables) == 1]
    files: dict[str, bytes] = {}
    records, comments = [], []
    for table in tables:
        file = f"{table.name}.csv"
        pictures = {
            f"{EVIDENCE}/{table.name}-picture-{at}.png": picture
            for at, picture in enumerate(table.pictures, 1)
        }
        files |= {file: csv_bytes(table.header, table.rows), **pictures}
        records.append(
            {"file": file, "pages": table.pages, "caption": table.caption, "pictures": [*pictures]}
        )
        comments += [f"{file}: {note}" for note in table.notes]
        if table.doubts and table not in read:
            comments.append(f"{file}, which is skipped: {some_of(table.doubts, 3)}")
    keys = {
        "title": paper.title,
        "doi": paper.doi,
        "obtained": f"Extracted by strengthdb from the tables of {paper.path.name}.",
        "skip_files": [f"{table.name}.csv" for table in tables if table not in read],
        "constants.read_from": "table",
        "extracted.tables": records,
    }
    doubts = [f"{table.name}.csv: {doubt}" for table in read for doubt in table.doubts]
    if not read:
        doubts.append("No table seems to hold strengths. Take one out of skip_files to read it.")
    return write_source(paper.path, out, files, keys, doubts, [*paper.warnings, *comments])


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[str]]) -> bytes:
    """With a byte order mark, Excel shows m² rightly."""
    stream = io.StringIO()
    csv.writer(stream).writerows(map(defuse_formula, row) for row in (header, *rows))
    return stream.getvalue().encode("utf-8-sig")


def write_source(
    origin: Path,
    out: Path,
    files: Mapping[str, bytes],
    keys: Mapping[str, Any],
    doubts: list[str],
    notes: list[str],
) -> Written:
    """The folder appears whole or not at all, and never replaces a person's corrections."""
    has_evidence = any(name.startswith(f"{EVIDENCE}/") for name in files)
    keys = {
        **{key: value for key, value in keys.items() if not key.startswith("extracted.")},
        "skip_files": [EVIDENCE] * has_evidence + keys.get("skip_files", []),
        "extracted.file": os.fsencode(origin.name).decode(errors="replace"),
        "extracted.sha256": file_hash(origin),
        **{key: value for key, value in keys.items() if key.startswith("extracted.")},
    }
    target = out.resolve()
    # A run ignores this hidden folder. On Windows, one from `tempfile` would leave the files
    # readable only by their owner.
    staging = target.parent / f".extract-{uuid4().hex[:8]}"
    try:
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise StrengthdbError(
                f"{out} is already there, and is left as it is. Name a new folder."
            )
        ready = staging / target.name
        for name, content in files.items():
            (ready / name).parent.mkdir(parents=True, exist_ok=True)
            (ready / name).write_bytes(content)
        (ready / DESCRIPTOR).write_bytes(_descriptor(keys, {}))
        written = _checked(ready, Written(out, [*files, DESCRIPTOR], doubts, [], 0))
        sections = {"Doubts": doubts, "Questions": written.questions, "Notes": notes}
        (ready / DESCRIPTOR).write_bytes(_descriptor(keys, sections))
        if target.exists():  # A terminal or a window may be open in the empty folder.
            for path in sorted(ready.iterdir(), key=lambda path: path.name != DESCRIPTOR):
                path.rename(target / path.name)
        else:
            ready.rename(target)
    except OSError as error:
        raise StrengthdbError(f"The folder {out} cannot be written: {error.strerror}.") from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    return written


def _checked(folder: Path, written: Written) -> Written:
    checked = check_path(folder)
    lines = [*finding_lines(checked.rejections, MOST_COMMENTS), *finding_lines(checked.notes)]
    questions = [line.replace(f" {folder.name}/", " ") for line in lines]
    strengths = checked.n_strengths + checked.n_overlaid
    return replace(written, questions=questions, n_strengths=strengths)


def _descriptor(keys: Mapping[str, Any], sections: Mapping[str, list[str]]) -> bytes:
    """It has no [section], so a line means the same wherever a person adds it."""
    lines = [*_comment(OPENING), ""]
    for title, texts in sections.items():
        lines += [f"# {title}", "#"] if texts else []
        for text in texts[:MOST_COMMENTS]:
            lines += [*_comment(text), *(f"# {line}" for line in OFFERED.findall(text)), ""]
        if rest := texts[MOST_COMMENTS:]:
            places = (text.partition(": ")[2].partition(": ")[0] for text in rest)
            lines += [*_comment(f"There are more, at {some_of(places, 2000)}."), ""]
    lines += [
        f'# {key} = ""' for key in ("title", "doi", "citation", "licence") if not keys.get(key)
    ]
    lines += [f"{key} = {_toml(value)}" for key, value in keys.items() if value]
    return "\n".join([*lines, ""]).encode(errors="replace")


def _comment(text: str) -> list[str]:
    printable = re.sub(r"[\x00-\x1f\x7f]", " ", text)
    return textwrap.wrap(
        printable, 100, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False
    )


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{key} = {_toml(one)}" for key, one in value.items() if one)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list) and isinstance(value[0], dict):
        return "[\n" + "".join(f"  {_toml(one)},\n" for one in value) + "]"
    return toml_value(value)
