"""Reads what the lines above a table, its caption and its sheet's name say about its rows."""

import re
from collections.abc import Iterator
from dataclasses import replace

from pipelines.reading.advice import offer
from pipelines.reading.cells import Cell, CellRow, text_of
from pipelines.reading.layout.blocks import Described
from pipelines.reading.layout.file_table import FileColumn, FileTable, added_column
from pipelines.reading.layout.packed_cells import recipe_in, sizes_in
from pipelines.reading.notation import units
from pipelines.reading.notation.dates import read_date
from pipelines.reading.notation.headers import (
    AGE,
    CONDITIONS,
    DOSE,
    age_in,
    is_qualified,
    kind_of_test,
    read_heading,
    resembles,
)
from pipelines.reading.notation.numbers import is_number, rough_value
from pipelines.reading.notation.quantities import AS_TENSILE, BINDERS, QUANTITIES, RESULTS
from pipelines.reading.notation.vocabulary import folded, mentions, pattern
from pipelines.reading.report import column_line
from pipelines.reading.settings import KEEP, described_as
from schemas.descriptor import Constants, Settings
from schemas.quantities import PART_COLUMNS, stating
from schemas.responses import STRENGTH_COLUMNS

SHARED = (
    *("curing_days", "casting_date", "diameter_mm", "height_mm", "side_mm", "binder_pct"),
    *(*PART_COLUMNS, "water_pct", "water_binder_ratio", "dry_density_g_cm3"),
    *("liquid_limit_pct", "plastic_limit_pct", "plasticity_index_pct", "fines_pct", "soil_gs"),
    *("soil_water_pct", "soil_bulk_density_g_cm3", "soil_dry_density_g_cm3", "binder_gs"),
    *("slurry_water_binder_ratio", "soil", "binder_type", "condition"),
)
WATERS = stating("water", on_site=False)
ALTERNATIVES = (BINDERS, WATERS, ("curing_days", "testing_date"))
STRENGTH_WORD = re.compile(r"strength|ucs|\bqu\b|values|results|resist|festigkeit|[强強][度さ]")
SEVERAL = re.compile(r"\d ?(?:,|and|&|to|-|/) ?\d")
OTHER_PERIOD = re.compile(rf"soaking|soaked for|immers|mellow|delay|dried|drying|{SEVERAL.pattern}")
NEXT_KEY = re.compile(r"(?<=[\d%])[,;] +(?=[^\W\d]{2}[^:=,;\d]*[:=])")
ANY_TEST = re.compile(pattern("any_test"))
OTHER_PROPERTY = re.compile(
    r"(?i)modul(us|i)\b|stiffness|\be ?50\b|\bstrains?\b(?! rate| control)|cohesion"
)
SHARE = re.compile(r"(\d+(?:[.,]\d+)?) ?% ?(?:of )?([^\W\d]+(?: [^\W\d]+)*)")
LINK = re.compile(r"(?i)(?:^| )(?:and|with|at|for|after|by|in|plus|cured)\b.*")
NO_ADDITIVE = re.compile(
    r"(?i)humid|\br\.?h\b|\b(?:sand|silt|clay|gravel|passing|organic|proctor|confidence)\b"
)


def title_columns(table: FileTable, settings: Settings) -> list[FileColumn]:
    """A column for each quantity that a title gives and that the table lacks.

    An unknown percentage may be an additive. Its column is unread, so the user is asked.
    """
    constants, shares = settings.constants, []
    own, table = len(table.columns), replace(table, columns=list(table.columns))
    for name, cell in (pair for row in reversed(table.titles) for pair in _pairs(row)):
        _add(table, name, cell, constants)
        shares.append((name, cell))
        table.columns += sizes_in(name, [cell] * len(table.lines), table, constants)
    _, sheet, caption = table.names
    lines = [text_of(cell) for row in reversed(table.titles) for cell in row if cell != ""]
    for title in dict.fromkeys((caption, sheet, *filter(_is_phrase, lines))):
        for name, cell in _levels(title):
            _add(table, name, cell, constants, title)
        if sum(name.endswith("(%)") for name, _ in _levels(title)) < title.count("%"):
            found = () if SEVERAL.search(title) else SHARE.findall(title)
            shares += [(LINK.sub("", name), f"{share} %") for share, name in found]
    table.columns += _unread_shares(shares, table, settings)
    return table.columns[own:]


def _unread_shares(
    shares: list[tuple[str, Cell]], table: FileTable, settings: Settings
) -> list[FileColumn]:
    columns: dict[str, FileColumn] = {}
    for name, cell in shares:
        if not (name and is_number(cell) and "%" in name + text_of(cell)):
            continue
        label = name if "%" in name else f"{name} (%)"
        heading = read_heading(label)
        is_lost = heading.quantity in BINDERS and not _has(
            table, heading.quantity or "", settings.constants, is_part=False
        )
        is_unknown = not (heading.quantity or resembles(label) or NO_ADDITIVE.search(name))
        if heading.unit == units.PERCENT and (is_lost or is_unknown):
            heading = replace(heading, quantity=None)
            column = added_column(f"{label} (in the title)", heading, [cell] * len(table.lines))
            column.quantity = described_as(settings, column.header)
            columns.setdefault(label, column)
    return list(columns.values())


def _is_phrase(text: str) -> bool:
    """The value in "Holding time, 2 h" is not a phrase, and neither is "Holding time: 2 h"."""
    return not is_number(text) and not re.search("[:=]", text)


def _levels(title: str) -> Iterator[tuple[str, Cell]]:
    """The one age, binder content or condition in a phrase such as "5 % lime, 28 days, soaked"."""
    plain = folded(title)
    conditions = [name for name in CONDITIONS if mentions(name, title)]
    if len(conditions) == 1 and not re.search(r"saturated (?!spec|sampl)\w", plain):
        yield "Condition", conditions[0]
    if (days := age_in(title)) is not None and not OTHER_PERIOD.search(plain):
        yield "Age (days)", days
    doses = list(DOSE.finditer(plain))
    if len(doses) == 1 and plain.count("%") == 1 and not SEVERAL.search(plain):
        kind = doses[0][0].partition("%")[2].strip() or "binder"
        yield f"{kind.capitalize()} (%)", float((doses[0][1] or doses[0][2]).replace(",", "."))
    elif "%" in plain:
        blend = recipe_in(re.split(r", |; ", plain)[0]) or {}
        for quantity, content in blend.items() if len(blend) == plain.count("%") else ():
            yield f"{quantity.removesuffix('_pct').replace('_', ' ').capitalize()} (%)", content


def _pairs(row: CellRow) -> Iterator[tuple[str, Cell]]:
    """The keys and values in a row. "Age: 28 days" may be in one cell or in two."""
    cells = [
        piece
        for cell in row
        if cell != ""
        for piece in (NEXT_KEY.split(cell) if isinstance(cell, str) else [cell])
    ]
    for cell, following in zip(cells, [*cells[1:], ""], strict=False):
        name, *value = re.split(r" ?[:=] ?", text_of(cell).lstrip("# "), maxsplit=1)
        # In another table's header, "Soil" is followed by "LL" and not by a soil.
        if value or is_number(following) or len(cells) == 2:
            yield name, value[0] if value and value[0] else following


def _add(table: FileTable, name: str, cell: Cell, constants: Constants, title: str = "") -> None:
    heading = read_heading(name)
    if heading.quantity in BINDERS and heading.unit is None and not is_number(cell):
        heading = replace(heading, quantity="binder_type")
    quantity = heading.quantity
    if quantity == "condition" and not title:
        return  # "Curing conditions: 20 °C" describes the laboratory.
    if quantity not in SHARED or not _suits(quantity, cell):
        return
    said = title or f"{name}: {text_of(cell)}"
    # Beside a column of contents, "Cement: 42.5" may be a grade.
    are_in_titles = all(column.header.is_added for column in table.holding(BINDERS))
    is_part = quantity in PART_COLUMNS and ("%" in said or are_in_titles)
    if _has(table, quantity, constants, is_part):
        _warn_if_contradicted(table, quantity, cell, said, is_part)
        return
    table.columns.append(added_column(f"{name} (in the title)", heading, [cell] * len(table.lines)))
    table.report.assume(
        f"The title '{said}' gives {quantity} for the rows below.",
        row=table.lines[0] if table.lines else None,
    )


def _suits(quantity: str, cell: Cell) -> bool:
    form = QUANTITIES[quantity].form
    if form == "date":
        return bool(read_date(cell))
    return is_number(cell) if form == "number" else cell != ""


def _warn_if_contradicted(
    table: FileTable, quantity: str, cell: Cell, said: str, is_part: bool
) -> None:
    """A column comes before a title, and a nearer title before a farther one."""
    same = table.holding((quantity,))
    if same and same[0].header.is_added and is_number(cell) and table.lines:
        if rough_value(same[0].cells[0]) != rough_value(cell):
            table.report.warn(f"The title '{said}' is not used, because another gives {quantity}.")
    elif is_part and not same and any(c.header.is_added for c in table.holding(BINDERS)):
        table.report.warn(f"The title '{said}' is not used, because another gives all the binder.")


def _has(table: FileTable, quantity: str, constants: Constants, is_part: bool) -> bool:
    """One part of a blend does not stand for another."""
    same = next((group for group in ALTERNATIVES if quantity in group), (quantity,))
    same = ("binder_pct", quantity) if is_part else same
    for column in table.columns:
        heading = column.header.heading
        has_age = heading.curing_days is not None or (heading.number or 0) > 6
        tagged = {
            "curing_days": has_age,
            "binder_pct": heading.binder_pct is not None,
            "condition": heading.condition is not None,
        }
        if column.quantity in same or (column.quantity and tagged.get(same[0])):
            return True
    return any(name in constants for name in same)


def _without_levels(title: str) -> str:
    """Sheets that differ only by age or binder content are one dataset."""
    names = [name for name, _ in _levels(title)]
    if "Age (days)" in names:
        title = re.sub(AGE.pattern, " ", title, flags=re.I)
    if any(name.endswith("(%)") for name in names):
        title = re.sub(r"[\d.,]+ ?%", " ", title)
    return " ".join(title.split()).strip(" ,-_")


def apply_titles(table: FileTable) -> None:
    """Takes ages and contents out of the table's names, and gives strengths the title's unit."""
    file, sheet, caption = table.names
    table.names = (file, _without_levels(sheet), _without_levels(caption))
    bare = [c for c in table.holding(STRENGTH_COLUMNS) if c.header.heading.unit is None]
    titles = (text_of(cell) for row in table.titles for cell in row if bare)
    found = {unit: title for title in titles for unit in _strength_units(folded(title))}
    if len(found) == 1:
        unit, title = found.popitem()
        for column in bare:
            heading = replace(column.header.heading, unit=unit)
            column.header = replace(column.header, heading=heading)
        table.report.assume(f"The strengths are in {unit.name}, as the title '{title}' says.")


def _strength_units(title: str) -> Iterator[units.Unit]:
    if STRENGTH_WORD.search(title) and not is_qualified(re.sub(r"\b(of|test|after)\b", "", title)):
        for match in units.spellings_in(title):
            unit = units.spelled_unit(match[0])
            if unit and unit.kind == "stress" and not re.search(r"\d ?$", title[: match.start()]):
                yield unit


def identify_test(table: FileTable, described: Described) -> None:
    """Under a header such as "Load" or "28 days", the nearest title says which test was made."""
    if table.holding(("test_type",)):
        return
    has_tensile = bool(table.holding(tuple(AS_TENSILE.values())))
    for column in table.holding(tuple(AS_TENSILE)):
        is_unnamed = resembles(column.name) not in RESULTS
        if described(column.header) or not (is_unnamed or ANY_TEST.search(folded(column.name))):
            continue
        for title in (column.name, *_titles(table)):
            if (kind := kind_of_test(title)) == "compressive":
                break
            if kind == "tensile" and not has_tensile:
                _read_as(AS_TENSILE[column.quantity or ""], column, title, table)
                break
            is_property = OTHER_PROPERTY.search(title) and "strength" not in title.lower()
            if kind == "other" or (is_unnamed and is_property):
                _read_as(KEEP, column, title, table)
                break


def _titles(table: FileTable) -> list[str]:
    """Of the lines that give a key and its value, only "Test: ..." says what was measured."""
    file, sheet, caption = table.names
    lines = [" ".join(text_of(cell) for cell in row if cell != "") for row in table.titles]
    return [
        title.replace("_", " ")
        for title in (caption, *reversed(lines), sheet, file.rpartition("/")[2])
        if ":" not in title or re.match(r"(?i)(type of )?test|table|method", title)
    ]


def _read_as(quantity: str, column: FileColumn, title: str, table: FileTable) -> None:
    line = column_line(column.name, "column", column.quantity or "")
    remedy = offer("If it is a compression test", line)
    heading = replace(column.header.heading, quantity=None if quantity == KEEP else quantity)
    column.header, column.quantity = replace(column.header, heading=heading, group=None), quantity
    if quantity == KEEP:
        message = f"The column is not read, because '{title}' names another test."
        table.report.warn(message, remedy, column=column.name)
    else:
        message = f"The column is read as a splitting test, as '{title}' says."
        table.report.assume(message, remedy, column=column.name, tried=True)
