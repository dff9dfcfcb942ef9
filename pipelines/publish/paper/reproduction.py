"""The data, the laws and the command from which a reviewer gets the same numbers."""

from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import tomlkit

from pipelines.curation.assemble import assemble
from pipelines.curation.datasets import touched_ids
from pipelines.curation.discover import DESCRIPTOR, LAW_SUFFIX, source_at
from pipelines.curation.frames import ERRATA, frame_of_source
from pipelines.curation.overlay import apply_overlays
from pipelines.curation.source import GENERATED, read_source
from pipelines.curation.source_reading import SourceReading
from pipelines.fingerprint import code_hash, release
from pipelines.models.dataset import Dataset, covers
from pipelines.publish.paper.results import Results

CREDIT = {"title", "citation", "doi", "reference", "compiled_in", "licence", "obtained"}
README = """\
# Tables and figures made with strengthdb

## To get the same numbers

Install strengthdb {release}. Then run this command in this folder, which needs no database and no
other file. It writes everything again, into the folder `reproduced`.

```sh
{command}
```

`strengthdb --version` should print `strengthdb {release}, code {code}`.
The numbers were computed with {libraries}.

## The files

- `paper.docx` has all tables, figures and references, for Word.
- `paper.tex` has the same for LaTeX. Run `pdflatex paper`, then `bibtex paper`, and then
  `pdflatex paper` twice more.
- `tables/` has each table in LaTeX, and unrounded as CSV with the warnings of each fit.
  `not_fitted.csv` says why a fit is missing.
- `figures/` has each figure as PDF, SVG and PNG, at its printed size. The captions are in the two
  documents.
- `references.bib` has each source and law. A work that is marked "Not seen" is known only through
  another. Look it up before you cite it.
- `data/` has the measurements, in standard columns and units. Each `source.toml` states their
  terms. Read those before you share the data.
- `laws/` has any laws that are not built in.
"""


def write_reproduction(
    results: Results, readings: Sequence[SourceReading], folder: Path
) -> list[str]:
    """It returns the ids of any datasets that the written files do not give back exactly."""
    words = ["strengthdb paper --data data"]
    for law in results.laws:
        if law.definition:
            (folder / "laws").mkdir(exist_ok=True)
            name = f"laws/{law.model_id}{LAW_SUFFIX}"
            (folder / name).write_text(law.definition, encoding="utf-8")
        model = name if law.definition else law.model_id
        words.append(f'--model "{model}"' if " " in model else f"--model {model}")
    words.append(
        f"--response {results.response.name} --objective {results.objective} --out reproduced"
    )
    text = README.format(
        release=release(),
        code=code_hash(),
        command=" ".join(words),
        libraries=" and ".join(f"{name} {version(name)}" for name in ("numpy", "scipy")),
    )
    (folder / "README.md").write_text(text, encoding="utf-8")

    overlays = pl.concat([reading.overlay for reading in readings])
    written = []
    for reading in readings:
        if ids := [
            one.dataset_id for one in results.datasets if one.source_id == reading.source_id
        ]:
            path = folder / "data" / reading.source_id
            _write_source(reading, overlays, ids, path)
            written.append(read_source(source_at(path)))
    again = {one.dataset_id: one for one in assemble(written).datasets}
    return [one.dataset_id for one in results.datasets if not _same(one, again.get(one.dataset_id))]


def _write_source(
    reading: SourceReading, overlays: pl.DataFrame, ids: list[str], path: Path
) -> None:
    """The corrections of its errata and any overlays are already in the values."""
    chosen = pl.col("dataset_id").is_in(ids)
    specimens = apply_overlays(reading.specimens.filter(chosen), overlays.filter(chosen))[0]
    frame = frame_of_source(replace(reading, specimens=specimens)).drop(ERRATA, strict=False)
    stated: dict[str, Any] = reading.descriptor.model_dump(include=CREDIT, exclude_defaults=True)
    stated |= {"obtained": GENERATED} if is_generated(reading) else {}
    if any(one.pool_temperatures for one in (reading.descriptor, *reading.descriptor.tables)):
        stated["pool_temperatures"] = True
    stated["errata"] = [
        erratum.model_dump(include={"item", "issue", "touches", "models"})
        | {"datasets": [one.removeprefix(f"{reading.source_id}/") for one in touched]}
        for erratum in reading.descriptor.errata
        if erratum.touches == "data"
        if (
            touched := [
                one
                for one in ids
                if any(covers(name, one) for name in touched_ids(reading.source_id, erratum))
            ]
        )
    ]
    path.mkdir(parents=True)
    # A dataset whose id is that of its source has no name of its own.
    unnamed = specimens["dataset_id"] == reading.source_id
    for name, rows in (
        ("strengths", frame.filter(unnamed).drop("dataset")),
        ("datasets", frame.filter(~unnamed)),
    ):
        if rows.height:
            rows.select(one for one in rows if one.count()).write_csv(path / f"{name}.csv")
    (path / DESCRIPTOR).write_text(tomlkit.dumps({"decimal": ".", **stated}), encoding="utf-8")


def is_generated(reading: SourceReading) -> bool:
    return GENERATED in (reading.descriptor.obtained, *(note.message for note in reading.notes))


def _same(first: Dataset, second: Dataset | None) -> bool:
    return (
        second is not None
        and (first.study, first.soil_family) == (second.study, second.soil_family)
        and list(first.mixes) == list(second.mixes)
        and all(
            np.allclose(values, second.columns[name], rtol=1e-12, atol=0, equal_nan=True)
            for name, values in first.columns.items()
        )
    )
