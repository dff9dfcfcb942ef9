"""The pages Papers and Laws: tables out of a paper, and a law that the user types."""

import base64
import shutil
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory

from pipelines.aliases import Row
from pipelines.app.designs import Form
from pipelines.app.uploads import Upload
from pipelines.errors import StrengthdbError
from pipelines.extracting.figure import Figure, read_figure, write_figure
from pipelines.extracting.figures.digitisers import is_digitised, listed_series
from pipelines.extracting.paper import listed_tables, read_paper
from pipelines.extracting.source_folder import write_paper as write_tables
from pipelines.fitting.fit_tables import fit_records, fit_tables
from pipelines.models.baseline import BASELINE
from pipelines.models.law import Law
from pipelines.publish import corpus
from pipelines.publish.paper.manuscript import write_paper
from pipelines.publish.paper.results import results_of
from pipelines.store.format import DATABASE
from schemas.fits import Predictions
from schemas.responses import RESPONSES

MOST_ROWS = 2000


def extracted(upload: Upload, form: Form) -> Row:
    """What `extract` finds in a file, with its pictures. Nothing is written."""
    name = {"name": upload.path.name}
    if not is_digitised(upload.path) and "x" not in form.fields:
        paper = read_paper(upload.path, form.fields.get("pages"))
        tables = [
            listed
            | {"header": table.header, "cells": table.rows[:MOST_ROWS], "notes": table.notes}
            | {"doubts": list(map(str, table.doubts)), "pictures": [*map(_picture, table.pictures)]}
            for listed, table in zip(listed_tables(paper), paper.tables, strict=True)
        ]
        return name | {"title": paper.title, "tables": tables, "warnings": paper.warnings}
    found = name | {"series": listed_series(upload.path)}
    if not form.fields.keys() & {"x", "y", "overlay"}:
        return found
    figure = _figure(upload, form)
    return found | {
        "points": [row for rows in figure.files.values() for row in rows][:MOST_ROWS],
        "comparisons": [asdict(one) for one in figure.comparisons],
        "pictures": [_picture(content) for _, content in figure.digitised.pictures],
        "warnings": figure.doubts,
        "notes": figure.notes,
    }


def extract(upload: Upload, form: Form, out: Path) -> None:
    if is_digitised(upload.path) or "x" in form.fields:
        write_figure(_figure(upload, form), out)
    elif chosen := [int(key) for key in form.group("table") if key.isdecimal()]:
        write_tables(read_paper(upload.path, form.fields.get("pages")), out, chosen)
    else:
        raise StrengthdbError("Tick at least one table.")


def _figure(upload: Upload, form: Form) -> Figure:
    fields = form.fields
    x, y = (
        fields.get(n) and ":".join(filter(None, (fields[n], fields.get(f"{n}_unit")))) for n in "xy"
    )
    return read_figure(
        upload.path,
        x,
        y,
        fields.get("series", "").split(),
        [f"{name}={value}" for name, value in form.group("set").items()],
        x_values=fields.get("x_values", ""),
        panel=fields.get("panel"),
        overlay=fields.get("overlay"),
        raw=form.raw,
    )


def _picture(content: bytes) -> str:
    """Browsers tell the kind of a picture from its content, and never take it for a page."""
    return f"data:image/png;base64,{base64.b64encode(content).decode()}"


def law_in(form: Form, model_id: str = "your_law") -> Law:
    if "law" in form.fields:
        return corpus.registry_of(_database(form), None).named(form.fields["law"])
    return Law.from_formula(form.fields.get("formula", ""), model_id)


def fitted(form: Form) -> Row:
    law, collection = law_in(form), form.collection()
    found = {"mathml": law.typeset.mathml, "symbols": [asdict(s) for s in law.typeset.symbols]}
    if collection is None:
        return found
    tables = fit_tables(collection.datasets, 0, [law])
    wanted = {"objective": "log", "basis": "measured", "response": "qu"}
    points = tables[Predictions].filter(**wanted).head(MOST_ROWS)
    return found | {
        "fits": [row for row in fit_records(tables) if row.items() >= wanted.items()],
        "points": points.select("dataset_id", "measured_kpa", "predicted_kpa").to_dicts(),
    }


def compared(form: Form) -> Row:
    verdict, _ = corpus.compare_laws(law_in(form), BASELINE, _database(form), None, _unsaid)
    return {"lines": verdict.lines, "matches": verdict.matches.to_dicts()}


def manuscript(form: Form) -> bytes:
    """What `strengthdb paper` writes for the law and the baseline, as a zip file."""
    laws = list({law.model_id: law for law in (law_in(form), BASELINE)}.values())
    readings = corpus.read_corpus(_database(form), None, _unsaid)
    collection = corpus.collected(readings, _unsaid)
    with TemporaryDirectory() as folder:
        results = results_of(collection, laws, [], RESPONSES["qu"], "log", _unsaid)
        write_paper(results, readings, out := Path(folder, "paper"), _unsaid)
        return Path(shutil.make_archive(str(out), "zip", out)).read_bytes()


def law_file(form: Form, name: str) -> str:
    return str(Law.from_formula(form.fields.get("formula", ""), name).definition)


def _database(form: Form) -> Path | None:
    return form.curated if (form.curated / DATABASE).exists() else None


def _unsaid(_: str) -> None:
    """A page shows the result, and no progress."""
