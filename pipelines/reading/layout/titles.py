"""What the lines above a table, its caption and its sheet's name say about all of its rows."""

import re
from collections.abc import Iterator
from dataclasses import replace

from pipelines.reading.cells import Cell, CellRow, text_of
from pipelines.reading.layout.bands import Header
from pipelines.reading.layout.sizes import add_sizes
from pipelines.reading.layout.tables import FileColumn, FileTable
from pipelines.reading.notation import units
from pipelines.reading.notation.dates import read_date
from pipelines.reading.notation.headers import AGE, DOSE, age_in, is_qualified, read_heading
from pipelines.reading.notation.numbers import is_number
from pipelines.reading.notation.quantities import BINDERS, QUANTITIES, STRENGTHS
from pipelines.reading.notation.vocabulary import CONDITIONS
from schemas.descriptor import Constants

SHARED = (
    *("curing_days", "casting_date", "diameter_mm", "height_mm", "side_mm", "binder_pct"),
    *("cement_pct", "lime_pct", "water_pct", "water_binder_ratio", "dry_density_g_cm3"),
    *("liquid_limit_pct", "plastic_limit_pct", "plasticity_index_pct", "fines_pct", "soil_gs"),
    *("soil_water_pct", "soil_bulk_density_g_cm3", "soil_dry_density_g_cm3", "binder_gs"),
    *("slurry_water_binder_ratio", "soil", "binder_type", "condition"),
)
ALTERNATIVES = (BINDERS, ("water_pct", "water_pct_dry_soil", "water_binder_ratio"))
STRENGTH_WORD = re.compile(r"strength|ucs|\bqu\b|values|results")
SEVERAL = re.compile(r"\d ?(?:,|and|&|to|-|/) ?\d")
OTHER_PERIOD = re.compile(rf"soaking|soaked for|immers|mellow|delay|dried|drying|{SEVERAL.pattern}")


def add_from_titles(table: FileTable, constants: Constants) -> None:
    """Adds a column for each quantity that a title gives and that the table lacks."""
    for name, cell in (pair for row in reversed(table.titles) for pair in _pairs(row)):
        _add(table, name, cell, constants)
        add_sizes(table, name, [cell] * len(table.lines), constants)
    file, sheet, caption = table.names
    lines = [text_of(cell) for row in reversed(table.titles) for cell in row if cell != ""]
    for title in dict.fromkeys((caption, sheet, *filter(_is_phrase, lines))):
        for name, cell in _levels(title):
            _add(table, name, cell, constants, title)
    table.names = (file, _without_levels(sheet), _without_levels(caption))
    _add_strength_unit(table)


def _is_phrase(text: str) -> bool:
    """Unlike the value in "Holding time, 2 h", or a line that gives its own key."""
    return not is_number(text) and not re.search("[:=]", text)


def _levels(title: str) -> Iterator[tuple[str, Cell]]:
    """The one age, binder content or condition in a phrase such as "5 % lime, 28 days, soaked"."""
    folded = units.folded(title)
    conditions = [
        name for name, words in CONDITIONS.items() if re.search(rf"\b({words})\b", folded)
    ]
    if len(conditions) == 1 and not re.search(r"saturated (?!spec|sampl)\w", folded):
        yield "Condition", conditions[0]
    if (days := age_in(title)) is not None and not OTHER_PERIOD.search(folded):
        yield "Age (days)", days
    doses = list(DOSE.finditer(folded))
    if len(doses) == 1 and folded.count("%") == 1 and not SEVERAL.search(folded):
        kind = doses[0][0].partition("%")[2].strip() or "binder"
        yield f"{kind.capitalize()} (%)", float((doses[0][1] or doses[0][2]).replace(",", "."))


def _pairs(row: CellRow) -> Iterator[tuple[str, Cell]]:
    """ "Age: 28 days" in one cell, or in two."""
    cells = [cell for cell in row if cell != ""]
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
    if quantity not in SHARED or not _suits(quantity, cell) or _has(table, quantity, constants):
        return
    header = Header(f"{name} (in the title)", heading)
    table.columns.append(FileColumn(header, [cell] * len(table.lines), quantity))
    table.report.assume(
        f"'{title or f'{name}: {text_of(cell)}'}' gives {quantity} for the rows from here",
        row=table.lines[0] if table.lines else None,
    )


def _suits(quantity: str, cell: Cell) -> bool:
    form = QUANTITIES[quantity].form
    if form == "date":
        return bool(read_date(cell))
    return is_number(cell) if form == "number" else cell != ""


def _has(table: FileTable, quantity: str, constants: Constants) -> bool:
    rivals: tuple[str, ...] = next(
        (group for group in ALTERNATIVES if quantity in group), (quantity,)
    )
    if quantity == "curing_days":
        rivals += ("testing_date",)
    for column in table.columns:
        heading = column.header.heading
        has_age = heading.curing_days is not None or (heading.number or 0) > 6
        tagged = {
            "curing_days": has_age,
            "binder_pct": heading.binder_pct is not None,
            "condition": heading.condition is not None,
        }
        if column.quantity in rivals or (column.quantity and tagged.get(rivals[0])):
            return True
    return any(rival in constants for rival in rivals)


def _without_levels(title: str) -> str:
    """Sheets that differ only by age or binder content are one dataset."""
    names = [name for name, _ in _levels(title)]
    if "Age (days)" in names:
        title = re.sub(AGE.pattern, " ", title, flags=re.I)
    if any(name.endswith("(%)") for name in names):
        title = re.sub(r"[\d.,]+ ?%", " ", title)
    return " ".join(title.split()).strip(" ,-_")


def _add_strength_unit(table: FileTable) -> None:
    """As in "Unconfined compressive strength (kPa)" over a table of ages."""
    bare = [c for c in table.holding(STRENGTHS) if c.header.heading.unit is None]
    found = {}
    for title in (text_of(cell) for row in table.titles for cell in row) if bare else ():
        folded = units.folded(title)
        if STRENGTH_WORD.search(folded) and not is_qualified(
            re.sub(r"\b(of|test|after)\b", "", folded)
        ):
            for match in units.spellings_in(folded):
                unit = units.spelled_unit(match[0])
                if (
                    unit
                    and unit.kind == "stress"
                    and not re.search(r"\d ?$", folded[: match.start()])
                ):
                    found[unit] = title
    if len(found) == 1:
        unit, title = found.popitem()
        for column in bare:
            column.header = replace(
                column.header, heading=replace(column.header.heading, unit=unit)
            )
        table.report.assume(f"the strengths are in {unit.name}, as the title '{title}' says")
