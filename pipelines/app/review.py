"""How a file of trials was read, and the user's corrections as lines of its descriptor."""

from collections import defaultdict
from dataclasses import asdict
from typing import Any

import polars as pl
import tomlkit

from pipelines.aliases import Row
from pipelines.app.uploads import Upload
from pipelines.curation.assemble import assemble
from pipelines.curation.one_file import MOST_MODELLED, check_path
from pipelines.design.doubts import with_slips
from pipelines.reading.notation import units
from pipelines.reading.notation.quantities import QUANTITIES, RESULTS
from pipelines.reading.records import Remedy
from pipelines.reading.remedies import apply_remedy
from pipelines.reading.report import toml_key, toml_value
from pipelines.text import account_lines
from schemas.quantities import DECLARED, INPUTS
from schemas.specimens import Specimens

MOST_FINDINGS = 100
PLACE = ("dataset_id", "file", "sheet", "row")
UNITS = (
    *("%", "fraction", "kPa", "MPa", "psi", "kgf/cm2", "g/cm3", "kg/m3", "kN/m3", "pcf", "days"),
    *("hours", "weeks", "months", "N", "kN", "kgf", "lbf", "g", "kg", "mm", "cm", "in", "mm2"),
    *("cm2", "m2/g", "m2/kg", "kJ/m3", "°C", "°F"),
)


def reading_of(upload: Upload) -> Row:
    checked = check_path(upload.path)
    notes = with_slips(checked.notes, checked.small_datasets())
    specimens = assemble(checked.readings).tables[Specimens].head(MOST_MODELLED)
    filled = [name for name in INPUTS if specimens[name].count()]
    reported = [n for n in filled if any(one.specimens[n].count() for one in checked.readings)]
    findings = [
        {"kind": "rejection", **row, "message": row["reason"]} for row in checked.rejections
    ]
    findings += sorted(notes, key=lambda note: note["kind"] != "warning")
    accounts = [asdict(one) for reading in checked.readings for one in reading.accounts]
    return {
        "name": upload.path.stem,
        "generated": upload.generated,
        "descriptor": upload.descriptor_text,
        "counts": {
            "specimens": checked.n_specimens + checked.n_overlaid,
            "strengths": checked.n_strengths,
            "datasets": checked.n_datasets,
            "rejections": len(checked.rejections),
            "findings": len(findings),
        },
        "accounts": account_lines(accounts),
        "columns": [asdict(column) for reading in checked.readings for column in reading.columns],
        "findings": [
            row | {"remedies": [asdict(one) for one in row["remedies"]]}
            for row in findings[:MOST_FINDINGS]
        ],
        "reported": reported,
        "specimens": specimens.select(*PLACE, pl.col(filled)).to_dicts(),
        "meanings": _meanings(),
    }


def _meanings() -> list[Row]:
    """What a column can be read as, each with the units that suit it."""
    by_kind = defaultdict(list)
    for name in UNITS:
        by_kind[units.unit_named(name).kind].append(name)
    found = []
    for name, one in QUANTITIES.items():
        declared = DECLARED.get(name)
        variable = declared.variable.states if declared and declared.variable else None
        is_content = variable in ("binder", "blend", "water") and one.unit == units.PERCENT
        words = name.removesuffix("_n").replace("_", " ").capitalize()
        found.append(
            {
                "name": name,
                "words": declared.words if declared else words,
                "units": by_kind[one.unit.kind] + ["kg/m3"] * is_content if one.unit else [],
                "has_basis": is_content,
            }
        )
    return found


def corrected(descriptor: str, answer: Row) -> str:
    """`answer` gives a `remedy`, or the meaning of one `header`, or `rows` to leave out."""
    if "remedy" in answer:
        remedy = answer["remedy"]
        chosen = Remedy(tuple(remedy["lines"]), needs_value=bool(remedy.get("needs_value")))
        return apply_remedy(descriptor, chosen, answer.get("value"))
    document: Any = tomlkit.parse(descriptor)
    if "header" in answer:
        earlier = document.get("columns", {}).pop(answer["header"], None)
        stated = {name: answer.get(name) for name in ("column", "unit", "basis")}
        if isinstance(earlier, dict) and answer.get("column") in RESULTS:
            stated = dict(earlier) | stated  # The age and the condition of a result stay.
        key = f"columns.{toml_key(answer['header'])}"
        lines = [
            f"{key}.{name} = {toml_value(value)}"
            for name, value in stated.items()
            if value not in (None, "")
        ]
        return apply_remedy(tomlkit.dumps(document), Remedy(tuple(lines)))
    document = document.unwrap()
    for row in answer["rows"]:
        section = document if answer["is_one_table"] else _table_of(document, row)
        earlier = section.get("skip_rows", document.get("skip_rows", []))
        section["skip_rows"] = sorted({*earlier, int(row["row"])})
    comments = [line for line in descriptor.splitlines(keepends=True) if line.startswith("#")]
    return "".join(comments) + tomlkit.dumps(document)


def _table_of(document: Row, row: Row) -> Row:
    """A single file may be renamed as it is added, so only the files of a folder are named."""
    _, in_folder, file = row["file"].partition("/")
    wanted = {"file": file if in_folder else None, "sheet": row.get("sheet")}
    tables: list[Row] = document.setdefault("tables", [])
    for table in tables:
        if all(table.get(key) == value for key, value in wanted.items()):
            return table
    tables.append({key: value for key, value in wanted.items() if value})
    return tables[-1]
