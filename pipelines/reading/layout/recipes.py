"""Binder contents that a table gives only in the names of its mixes, as in "Soil + 5 % lime"."""

import re

from pipelines.reading.cells import Cell, text_of
from pipelines.reading.layout.bands import Header
from pipelines.reading.layout.tables import FileColumn, FileTable
from pipelines.reading.notation.headers import read_heading
from pipelines.reading.notation.marks import UNTREATED
from pipelines.reading.notation.quantities import BINDERS
from schemas.descriptor import Constants

AMOUNT = r"(?P<amount>\d+(?:[.,]\d{1,2})?) ?%"
DOSES = (re.compile(rf"{AMOUNT} ?(?P<name>\D+)"), re.compile(rf"(?P<name>\D+?)[ :-]*{AMOUNT}"))
SOIL = re.compile(r"(?i)(?:natural |virgin |raw )?(?:soil|clay|silt|sand)(?: only)?")
DOSING = (*BINDERS, "soil_binder_ratio")


def add_from_mix_names(table: FileTable, constants: Constants) -> None:
    """Every name in the column must be understood, since another additive would change the mix."""
    tagged = (column.header.heading.binder_pct is not None for column in table.columns)
    if table.holding(DOSING) or any(tagged) or not constants.keys().isdisjoint(DOSING):
        return
    for column in [c for c in table.columns if c.quantity in ("mix", "specimen", None)]:
        recipes = _recipes(column.cells)
        for quantity in dict.fromkeys(key for recipe in recipes.values() for key in recipe):
            name = f"{quantity.removesuffix('_pct').replace('_', ' ').capitalize()} (%)"
            cells: list[Cell] = [recipes[cell].get(quantity, 0.0) for cell in column.cells]
            header = Header(f"{name} (in the name)", read_heading(name))
            table.columns.append(FileColumn(header, cells, quantity))
        if recipes:
            table.report.assume("the binder contents are read from these names", column=column.name)
            return


def _recipes(cells: list[Cell]) -> dict[Cell, dict[str, float]]:
    recipes = {}
    for cell in dict.fromkeys(cells):
        if (recipe := _recipe(text_of(cell))) is None:
            return {}
        recipes[cell] = recipe
    return recipes if any(recipes.values()) else {}


def _recipe(text: str) -> dict[str, float] | None:
    if UNTREATED.fullmatch(text):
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
