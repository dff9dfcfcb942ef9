"""Writes a manuscript's folder. This is the entry point of the package."""

import csv
import hashlib
import math
import shutil
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from pipelines.aliases import Row
from pipelines.analysis.verdict import why_not_fitted
from pipelines.curation.source import GENERATED
from pipelines.curation.source_reading import SourceReading
from pipelines.errors import StrengthdbError
from pipelines.fingerprint import code_hash, release
from pipelines.models.catalogue import LAWS
from pipelines.publish.corpus import Say
from pipelines.publish.paper import latex
from pipelines.publish.paper.bibliography import Bibliography, with_reference
from pipelines.publish.paper.document import PrintedFigure, Text
from pipelines.publish.paper.printed_figures import law_figures, match_figures
from pipelines.publish.paper.printed_tables import coefficients_table, datasets_table, matches_table
from pipelines.publish.paper.reproduction import is_generated, write_reproduction
from pipelines.publish.paper.results import Results
from pipelines.publish.paper.word_file import write_word
from pipelines.text import counted, defuse_formula, listed
from schemas.literature import Reference

# It lists the files as they were written, so that a later call never replaces the user's work.
CHECKSUMS = "checksums.sha256"


def write_paper(results: Results, readings: Sequence[SourceReading], out: Path, say: Say) -> str:
    """It returns a sentence on what was written."""
    try:
        with TemporaryDirectory(prefix="strengthdb-") as name:
            summary = _write(results, [*map(with_reference, readings)], Path(name), say)
            _move(Path(name), out)
    except OSError as error:
        raise StrengthdbError(f"cannot write {error.filename or out}: {error.strerror}") from error
    return f"Wrote {summary} to {out}. Its README.md lists the files."


def _write(results: Results, readings: Sequence[SourceReading], folder: Path, say: Say) -> str:
    for name in ("tables", "figures"):
        (folder / name).mkdir()
    works, ids = Bibliography(), {one.dataset_id for one in results.datasets}
    # An overlay supplies strengths to another source's specimens, so it is cited too.
    used = [
        one for one in readings if ids & {*one.specimens["dataset_id"], *one.overlay["dataset_id"]}
    ]
    cites = {one.source_id: works.cite_source(one.source_id, one.descriptor) for one in used}
    tables = [datasets_table(results, cites)]
    figures: list[PrintedFigure] = []
    for law in results.laws:
        if not results.fits_of(law):
            first = next(row for row in results.failures if row["model_id"] == law.model_id)
            reason = why_not_fitted(first["status"], first["reason"])
            say(f"warning: {law.model_id} fits none of the datasets, so it has no table. {reason}")
            continue
        tables.append(coefficients_table(results, law, works.cite_law(law)))
        figures += law_figures(results, law, folder / "figures")
        figures += match_figures(results, law, folder / "figures")
    tables += filter(None, [matches_table(results)])
    rivals = {row["rival_id"] for row in results.matches}
    for rival in (law for law in LAWS if law.model_id in rivals):
        works.cite_law(rival)
    program = Reference(
        title="strengthdb", note=f"Software, version {release()}, code {code_hash()[:12]}"
    )
    opening: list[Text] = [
        [
            "These tables and figures were made with ",
            f"strengthdb {release()} ",
            works.cite(program),
            ".",
        ]
    ]
    opening += [[f"{one.source_id}: {GENERATED}"] for one in used if is_generated(one)]

    for table in tables:
        _write_text(folder / "tables" / f"{table.name}.tex", latex.table(table))
        _write_csv(folder / "tables" / f"{table.name}.csv", table.records)
    _write_csv(folder / "tables" / "not_fitted.csv", results.failures)
    _write_csv(folder / "tables" / "matches_with_all_laws.csv", results.matches)
    _write_text(folder / "references.bib", works.bibtex)
    _write_text(folder / "paper.tex", latex.whole_document(opening, tables, figures))
    write_word(folder / "paper.docx", opening, tables, figures, works.lines)
    if changed := write_reproduction(results, readings, folder):
        say(
            f"warning: the files in data/ do not give back {listed(changed)} exactly. "
            "Check the reproduced numbers."
        )
    if uncited := [name for name, own in cites.items() if not own]:
        say(f"warning: there is no reference for {listed(uncited)}. A descriptor can give one.")
    if any("[U+" in latex.table(table) for table in tables) or "[U+" in works.bibtex:
        say("warning: pdfLaTeX cannot print some letters of the names. Look for [U+ in its files.")
    return listed(
        [
            counted(len(tables), "table"),
            counted(len(figures), "figure"),
            counted(len(works.works), "reference"),
        ]
    )


def _write_text(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", newline="\n")


def _write_csv(path: Path, records: Sequence[Row]) -> None:
    def cell(value: object) -> object:
        if isinstance(value, float):
            # Ten digits are the same on every machine.
            return f"{value:.10g}" if math.isfinite(value) else None
        return defuse_formula(value) if isinstance(value, str) else value

    if records:
        # The mark at the start tells Excel that this is UTF-8.
        with path.open("w", encoding="utf-8-sig", newline="") as file:
            writer = csv.DictWriter(file, list(records[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows({name: cell(value) for name, value in row.items()} for row in records)


def _move(made: Path, out: Path) -> None:
    """Replaces what an earlier call wrote into `out`. Other files stay, and so do edited ones."""
    new = {
        path.relative_to(made).as_posix(): _checksum(path)
        for path in sorted(made.rglob("*"))
        if path.is_file()
    }
    lines = (out / CHECKSUMS).read_text("utf-8").splitlines() if (out / CHECKSUMS).is_file() else []
    old = {line.partition("  ")[2]: line.partition("  ")[0] for line in lines}
    inside = (name for name in old if (out / name).resolve().is_relative_to(out.resolve()))
    present = {name for name in (*inside, *new) if (out / name).is_file()}
    ours = {name for name in present if _checksum(out / name) == old.get(name)}
    if in_the_way := sorted(present & new.keys() - ours):
        raise StrengthdbError(
            f"{out} holds {listed(in_the_way)}, which strengthdb did not write or which you have "
            "changed. Nothing was written. Name another folder with --out."
        )
    # Windows locks a file that is open in Word. Find that out before anything is replaced.
    for name in ours:
        (out / name).open("ab").close()
    for name in ours - new.keys():
        (out / name).unlink()
        for parent in (out / name).parents[: name.count("/")]:
            if not any(parent.iterdir()):
                parent.rmdir()
    for name in new:
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(made / name, out / name)
    _write_text(out / CHECKSUMS, "".join(f"{checksum}  {name}\n" for name, checksum in new.items()))


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
