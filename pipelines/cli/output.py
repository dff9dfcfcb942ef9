"""Rows go to standard output; progress and warnings go to standard error."""

import csv
import json
import math
import re
import sys
from collections.abc import Mapping, Sequence
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from pipelines.aliases import Row
from pipelines.text import defuse_formula

CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


FormatOption = Annotated[Format, typer.Option("--format", help="How to print the rows.")]
CuratedOption = Annotated[Path, typer.Option("--curated", help="The folder of results.")]


def printable(text: str) -> str:
    """A file's text must not steer the terminal."""
    return CONTROL_CHARACTERS.sub(lambda match: repr(match.group())[1:-1], text)


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def print_lines(*lines: str) -> None:
    for line in lines:
        print(printable(line))


def print_rows(rows: Sequence[Row], form: Format, columns: Sequence[str] | None = None) -> None:
    """Print `columns` of each row; by default, the first row's keys."""
    names = list(columns if columns is not None else rows[0] if rows else [])
    if form is Format.JSON:
        objects = [_json_value({name: row.get(name) for name in names}) for row in rows]
        print(json.dumps(objects, indent=2, allow_nan=False, default=str))
    elif form is Format.CSV:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(map(defuse_formula, names))
        for row in rows:
            values = (row.get(name) for name in names)
            writer.writerow(defuse_formula(v) if isinstance(v, str) else v for v in values)
    elif names:
        print(_table(rows, names))


def _json_value(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _json_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_value(item) for item in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.6g}"
    return printable(str(value)).replace("\n", " ")


def _table(rows: Sequence[Row], names: Sequence[str]) -> str:
    """Never wrapped or cut to the terminal's width: a shortened number would look right."""
    columns = []
    for name in names:
        values = [row.get(name) for row in rows]
        cells = [_cell(name), *map(_cell, values)]
        width = max(map(len, cells))
        cells.insert(1, "-" * width)
        numeric = any(isinstance(value, int | float | Decimal) for value in values)
        columns.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))
