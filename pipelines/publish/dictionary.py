"""The data dictionary: curated/README.md."""

from collections.abc import Sequence

from pipelines.publish.relations import ExportColumn, Relation
from schemas.registry import VIEWS

INTRODUCTION = """\
# Data dictionary

`strengthdb run` writes this folder, and generates this page from the tables' declarations.

| file | holds |
|---|---|
| `strength.duckdb` | every table and view below, with these descriptions as comments |
| `<name>.parquet` | one table or view, with its exact text and types |
| `<name>.csv` | the same in UTF-8; text that looks like a formula gets a leading `'` |
| `datapackage.json` | the Frictionless description of those files, with sources and licences |
| `strength.xlsx` | the summary tables |
| `report.html` | the charts; it opens offline |

A row whose `basis` is `reconstructed` comes from a published curve. It is not a measurement.
A unit of `-` means that the number has no unit, and `_pct` means percent. Times are in UTC.
"""


def dictionary(relations: Sequence[Relation]) -> str:
    of_laws = {one.name for one in relations if one.is_view} - {view.name for view in VIEWS}
    general = [relation for relation in relations if relation.name not in of_laws]
    per_law = [relation for relation in relations if relation.name in of_laws]
    contents = [
        (f"[`{r.name}`](#{r.name})", "view" if r.is_view else "table", r.description)
        for r in general
    ]
    contents.append(("[`coefficients_<law>`](#coefficients_law)", "view", "One for each law."))
    parts = [
        INTRODUCTION,
        _table(("name", "kind", "holds"), contents),
        *map(_section, general),
        _law_section(per_law),
    ]
    return "\n".join(parts)


def _section(relation: Relation) -> str:
    key = f" Key: {_code(relation.key)}." if relation.key else ""
    return (
        f"## {relation.name}\n\n{_escaped(relation.description)}{key}\n\n{_fields(relation.fields)}"
    )


def _law_section(views: Sequence[Relation]) -> str:
    """The views differ only in their coefficients, so the other columns are listed once."""
    shared = [field for field in views[0].fields if all(field in view.fields for view in views)]
    own = [
        (f"`{view.name}`", ", ".join(_with_unit(f) for f in view.fields if _is_estimate(f, shared)))
        for view in views
    ]
    return (
        "## coefficients_law\n\n"
        "One view for each law, with one row per ok fit and a column for each coefficient. "
        "`<coefficient>_p_value` is the p-value of its t test.\n\n"
        f"{_table(('view', 'coefficients'), own)}\nAll of them also have:\n\n{_fields(shared)}"
    )


def _is_estimate(field: ExportColumn, shared: Sequence[ExportColumn]) -> bool:
    return field not in shared and not field.name.endswith("_p_value")


def _with_unit(field: ExportColumn) -> str:
    return f"`{field.name}`" + (f" ({field.unit})" if field.unit else "")


def _fields(fields: Sequence[ExportColumn]) -> str:
    rows = [(f"`{f.name}`", f.sql_type, f.unit or "", f.description) for f in fields]
    return _table(("column", "type", "unit", "meaning"), rows)


def _table(headers: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(map(_escaped, row))} |" for row in (headers, *rows)]
    lines.insert(1, "|" + "---|" * len(headers))
    return "\n".join(lines) + "\n"


def _escaped(text: str) -> str:
    text = text.replace("|", r"\|")
    return text if "`" in text else text.replace("<", r"\<").replace("*", r"\*")


def _code(names: Sequence[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)
