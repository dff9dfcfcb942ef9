"""Makes columns from cells that hold several values: "Ø50 x 100 mm" or "Soil + 5 % lime"."""

import re
from dataclasses import replace

from pipelines.reading.cells import Cell, text_of
from pipelines.reading.layout.file_table import FileColumn, FileTable, added_column
from pipelines.reading.notation import units
from pipelines.reading.notation.headers import read_heading
from pipelines.reading.notation.marks import is_untreated
from pipelines.reading.notation.numbers import is_number, rough_value
from pipelines.reading.notation.quantities import BINDERS
from pipelines.reading.notation.vocabulary import folded
from schemas.descriptor import Constants

SIZES = {"diameter_mm": "Diameter", "height_mm": "Height", "side_mm": "Side"}
SIZE_NAME = re.compile(
    r"(?:(?:specimen|sample|cylinder|core|cube|mou?ld)s?[ _])?(?:size|dimensions?)"
    r"(?: of (?:the )?(?:specimen|sample|cylinder|core|cube|mou?ld)s?)?|"
)
DIAMETER = r"ø|⌀|∅|φ|dia(?:m|meter)?\.?|d"
HEIGHT = r"height|high|length|long|ht\.?|h|l"
TIMES = r" ?(?:x|×|\*|by|, |; ) ?"
ORDER = re.compile(
    rf"(?P<diameter_first>(?:{DIAMETER}){TIMES}(?:{HEIGHT}))|(?:{HEIGHT}){TIMES}d\w*"
)
TERM = re.compile(
    rf"(?:(?P<before>{DIAMETER}|{HEIGHT}) ?[=:]? ?)?(?P<number>\d+(?:[.,]\d+)?) ?"
    rf"(?P<unit>mm|cm|inch(?:es)?|in\b\.?|\")? ?(?P<after>{DIAMETER}|{HEIGHT})?"
)
AMOUNT = r"(?P<amount>\d+(?:[.,]\d{1,2})?) ?%"
DOSES = (re.compile(rf"{AMOUNT} ?(?P<name>\D+)"), re.compile(rf"(?P<name>\D+?)[ :-]*{AMOUNT}"))
SOIL = re.compile(r"(?i)(?:natural |virgin |raw )?(?:soil|clay|silt|sand)(?: only)?")
DOSING = (*BINDERS, "soil_binder_ratio")


def size_columns(table: FileTable, constants: Constants) -> list[FileColumn]:
    """The diameter, height or side, from the first column that gives a specimen's whole size."""
    packed = (column for column in table.columns if column.quantity in (None, "side_mm"))
    return next(filter(None, (sizes_in(c.name, c.cells, table, constants) for c in packed)), [])


def _is_size_name(name: str) -> bool:
    """Examples are "Specimen size (mm)" and "D x H"."""
    text, orders = ORDER.subn(" ", folded(name))
    words = " ".join(re.sub(r"\b(?:mm|cm|in)\b|[()\[\],]", " ", text).split())
    return bool(words or orders) and SIZE_NAME.fullmatch(words) is not None


def sizes_in(
    name: str, cells: list[Cell], table: FileTable, constants: Constants
) -> list[FileColumn]:
    """A size is read only if the table has a load, and no other column or constant gives it."""
    if not table.holding(("failure_load_n", "splitting_load_n")) or not _is_size_name(name):
        return []
    known = {
        c.quantity for c in table.holding((*SIZES, "area_mm2")) if any(map(is_number, c.cells))
    }
    if not {*SIZES, "area_mm2"}.isdisjoint({*known, *constants} - {"height_mm"}):
        return []
    sizes = {cell: _size(text_of(cell), folded(name)) for cell in dict.fromkeys(cells)}
    columns = []
    for quantity, word in SIZES.items():
        found: list[Cell] = [sizes[cell].get(quantity, "") for cell in cells]
        if any(found) and quantity not in {*known, *constants}:
            heading = replace(read_heading(word), unit=_unit_in(name))
            columns.append(added_column(f"{word} (in the size)", heading, found))
    cell, size = next(((cell, size) for cell, size in sizes.items() if size), ("", {}))
    if size:
        meant = " and ".join(f"a {SIZES[key].lower()} of {value}" for key, value in size.items())
        table.report.assume(f"The size '{text_of(cell)}' is read as {meant}.", column=name)
    return columns


def _size(text: str, name: str) -> dict[str, str]:
    """An unclear shape gives nothing: "100 x 100" may be a cube, and "100 x 50" a disc."""
    text = folded(text)
    is_cube = "cube" in f"{name} {text}"
    parts = re.split(TIMES, re.sub(r"\(?\b(?:cube|cylinder)s?\b\)?", "", text).strip())
    terms = [term for part in parts if (term := TERM.fullmatch(part))]
    if len(terms) != len(parts):
        return {}
    stated = [term["unit"].replace('"', "in") for term in terms if term["unit"]] or [""]
    if len(set(stated)) > 1:
        return {}
    lengths = [f"{term['number']} {stated[0]}".strip() for term in terms]
    marks = [term["before"] or term["after"] or "" for term in terms]
    if len(set(lengths)) == 1 and not any(marks) and (is_cube or len(terms) == 3):
        return {"side_mm": lengths[0]}
    first = _diameter_at(marks, lengths, name) if len(terms) == 2 and not is_cube else None
    return {} if first is None else {"diameter_mm": lengths[first], "height_mm": lengths[1 - first]}


def _diameter_at(marks: list[str], lengths: list[str], name: str) -> int | None:
    marked = {
        at if re.fullmatch(DIAMETER, mark) else 1 - at for at, mark in enumerate(marks) if mark
    }
    if marked:
        return marked.pop() if len(marked) == 1 else None
    if order := ORDER.search(name):
        return 0 if order["diameter_first"] else 1
    return 0 if rough_value(lengths[0]) < rough_value(lengths[1]) else None


def _unit_in(name: str) -> units.Unit | None:
    spelled = re.search(r"\b(mm|cm|in)\W*$", folded(name))
    return units.spelled_unit(spelled[1]) if spelled else None


def mix_name_columns(table: FileTable, constants: Constants) -> list[FileColumn]:
    """The binder contents of a table that gives them only in the names of its mixes."""
    tagged = (column.header.heading.binder_pct is not None for column in table.columns)
    if table.holding(DOSING) or any(tagged) or not constants.keys().isdisjoint(DOSING):
        return []
    for column in (c for c in table.columns if c.quantity in ("mix", "specimen", None)):
        if recipes := _recipes(column.cells):
            table.report.assume("The binder contents are read from the names.", column=column.name)
            columns = []
            for quantity in dict.fromkeys(key for recipe in recipes.values() for key in recipe):
                name = f"{quantity.removesuffix('_pct').replace('_', ' ').capitalize()} (%)"
                cells: list[Cell] = [recipes[cell].get(quantity, 0.0) for cell in column.cells]
                columns.append(added_column(f"{name} (in the name)", read_heading(name), cells))
            return columns
    return []


def _recipes(cells: list[Cell]) -> dict[Cell, dict[str, float]]:
    """Every name must be understood, because an unknown additive would change the mix."""
    recipes = {}
    for cell in dict.fromkeys(cells):
        if (recipe := recipe_in(text_of(cell))) is None:
            return {}
        recipes[cell] = recipe
    return recipes if any(recipes.values()) else {}


def recipe_in(text: str) -> dict[str, float] | None:
    if is_untreated(text):
        return {}
    recipe = {}
    for term in re.split(r" ?[+&] ?| and | with ", text[:200]):
        if SOIL.fullmatch(term):
            continue
        dose = next(filter(None, (pattern.fullmatch(term) for pattern in DOSES)), None)
        quantity = read_heading(dose["name"]).quantity if dose else None
        if dose is None or quantity not in BINDERS or quantity in recipe:
            return None
        recipe[quantity] = float(dose["amount"].replace(",", "."))
    return recipe
