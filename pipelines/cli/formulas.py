"""`calibrate`, and the papers' two small formulas."""

import math
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.output import Format, FormatOption, print_rows, say
from pipelines.cli.trials import read_with_findings
from pipelines.errors import StrengthdbError
from pipelines.text import rounded_row


def calibrate(
    file: Annotated[Path, typer.Argument(help="A file of specimens, or a source's folder.")],
    form: FormatOption = Format.TABLE,
) -> None:
    """Soltani's law from three tests: the untreated soil, and one mix at two ages."""
    from pipelines.analysis.calibration import calibrate_datasets

    collection, rejected = read_with_findings(file)
    rows, warnings = calibrate_datasets(collection.datasets)
    for warning in warnings:
        say(f"warning: {warning}")
    if not rows:
        raise StrengthdbError(f"nothing in {file} could be calibrated")
    filled = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    print_rows(rows, form, filled if form is Format.TABLE else None)
    if rejected:
        raise typer.Exit(1)


def mohr_coulomb(
    qu_kpa: Annotated[float, typer.Option(help="Unconfined compressive strength.")],
    qt_kpa: Annotated[float, typer.Option(help="Splitting tensile strength.")],
    form: FormatOption = Format.TABLE,
) -> None:
    """Cohesion and friction angle from a compressive and a tensile strength."""
    from pipelines.analysis.mohr_coulomb import envelope

    given = _positive(qu_kpa=qu_kpa, qt_kpa=qt_kpa)
    angle, cohesion_ratio = envelope(qt_kpa / qu_kpa)
    results = {
        "tensile_ratio": qt_kpa / qu_kpa,
        "friction_angle_deg": angle,
        "cohesion_kpa": cohesion_ratio * qu_kpa,
    }
    print_rows([given | (rounded_row(results) if form is Format.TABLE else results)], form)


def compaction_energy(
    blows: Annotated[int, typer.Option(help="Blows on each layer.", min=1, max=10_000)],
    layers: Annotated[int, typer.Option(help="Layers.", min=1, max=10_000)],
    hammer_n: Annotated[float, typer.Option(help="The hammer's weight, in newtons.")],
    drop_mm: Annotated[float, typer.Option(help="Its height of fall.")],
    diameter_mm: Annotated[float, typer.Option(help="The mould's diameter.", min=1)],
    height_mm: Annotated[float, typer.Option(help="The mould's height.", min=1)],
    form: FormatOption = Format.TABLE,
) -> None:
    """The energy of a Proctor-type compaction, for the column compaction_energy_kj_m3."""
    from pipelines.analysis.compaction import compaction_energy_kj_m3

    sizes = _positive(
        hammer_n=hammer_n, drop_mm=drop_mm, diameter_mm=diameter_mm, height_mm=height_mm
    )
    row = {"compaction_energy_kj_m3": compaction_energy_kj_m3(blows, layers, **sizes)}
    print_rows([rounded_row(row) if form is Format.TABLE else row], form)


def _positive(**options: float) -> dict[str, float]:
    for name, value in options.items():
        if not 0 < value < math.inf:
            raise StrengthdbError(f"--{name.replace('_', '-')} must be a number above 0")
    return options


COMMANDS = (calibrate, mohr_coulomb, compaction_energy)
