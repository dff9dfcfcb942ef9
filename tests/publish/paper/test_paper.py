"""`paper`, on Chan's measurements and on a generated file with awkward names."""

import csv
import re
import shlex
import shutil
import subprocess
import zipfile
from dataclasses import replace
from itertools import product

import docx
import numpy as np
import pypdfium2
import pytest
from scipy import stats

from pipelines.curation.assemble import assemble
from pipelines.curation.discover import source_at
from pipelines.curation.source import read_source
from pipelines.models.catalogue import LAWS
from pipelines.publish.paper.bibliography import Bibliography, with_reference
from pipelines.publish.paper.document import number, p_value
from pipelines.publish.paper.latex import written
from pipelines.publish.paper.reproduction import write_reproduction
from pipelines.publish.paper.results import Results
from schemas.responses import RESPONSES
from tests.benchmarks.bundled import readings
from tests.databases import write_csv
from tests.support import ROOT, in_this_process

AWKWARD = r"Ler & 50% $x_1$ #2 {\input ~^ Åß α 粘土"
# n is also the usual name of a count.
MINE = "A * binder_pct^n * sqrt(curing_days / 28)"


def rows_of(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    folder, noise = tmp_path_factory.mktemp("paper"), np.random.default_rng(2)
    shutil.copytree(ROOT / "raw" / "chan2016", folder / "in" / "chan2016")
    rows = [
        {"dataset": AWKWARD, "binder_pct": c, "curing_days": t}
        | {"qu_kpa": round(40 * c**1.2 * (t / 28) ** 0.5 * noise.lognormal(0, 0.1))}
        for c, t in product((4, 8, 12), (7, 14, 28))
    ]
    write_csv(folder / "in" / "lab.csv", rows)
    (folder / "my law.law.toml").write_text(f'formula = "{MINE}"')
    options = (
        "--model",
        folder / "my law.law.toml",
        "--data",
        folder / "in",
        "--out",
        folder / "out",
    )
    result = in_this_process("paper", *options)
    assert result.returncode == 0, result.stderr
    assert "no reference for lab" in result.stderr
    assert "do not give back" not in result.stderr
    return folder / "out"


@pytest.mark.integration
def test_the_table_is_scipys_regression(paper):
    tests = rows_of(paper.parent / "in" / "lab.csv")
    c, t, q = (np.array([float(row[n]) for row in tests]) for n in list(tests[0])[1:])
    line = stats.linregress(np.log(c), np.log(q / np.sqrt(t / 28)))
    rmse = np.sqrt(np.mean((q - np.exp(line.intercept) * c**line.slope * np.sqrt(t / 28)) ** 2))
    row = rows_of(next(paper.glob("tables/coefficients_my_law*.csv")))[1]
    assert row["dataset_id"] == f"lab/{AWKWARD}"
    figures = [float(row[name]) for name in ("n_tests", "n", "n_p_value", "rmse_kpa")]
    assert figures == pytest.approx([9, line.slope, line.pvalue, rmse])
    cells = [cell.text for cell in docx.Document(paper / "paper.docx").tables[1].rows[2].cells]
    assert cells[0] == f"lab/{AWKWARD}"
    assert cells[3].startswith(f"{line.slope:.2f}\n(")
    assert f"{line.slope:.2f}" in next(paper.glob("tables/coefficients*.tex")).read_text()


@pytest.mark.integration
def test_the_readmes_command_gives_the_same_files_in_an_empty_folder(paper, tmp_path, monkeypatch):
    for name in ("data", "laws"):
        shutil.copytree(paper / name, tmp_path / name)
    monkeypatch.chdir(tmp_path)
    (command,) = re.findall(r"^strengthdb (paper .*)", (paper / "README.md").read_text(), re.M)
    assert in_this_process(*shlex.split(command)).returncode == 0
    for path in [*paper.glob("tables/*"), *paper.glob("figures/*.svg"), paper / "references.bib"]:
        assert (tmp_path / "reproduced" / path.relative_to(paper)).read_bytes() == path.read_bytes()

    edited = tmp_path / "reproduced" / "paper.tex"
    edited.write_text("my own words")
    result = in_this_process(*shlex.split(command), "--dataset", "lab")
    assert (result.returncode, edited.read_text()) == (2, "my own words")
    assert "paper.tex" in result.stderr


@pytest.mark.integration
def test_the_figures_are_vectors_one_column_wide(paper):
    kinds = {path.stem.split("_my_law")[0] for path in paper.glob("figures/*.pdf")}
    assert kinds == {"measured_predicted", "index", "residuals", "matches"}
    for path in paper.glob("figures/*.pdf"):
        assert pypdfium2.PdfDocument(path)[0].get_width() / 72 * 25.4 == pytest.approx(90, abs=0.1)
        assert not re.search(rb"/Subtype /(Image|Type3)", path.read_bytes())
    assert b"<m:rad>" in zipfile.ZipFile(paper / "paper.docx").read("word/document.xml")


@pytest.mark.integration
def test_the_latex_compiles(paper, tmp_path):
    if not (shutil.which("pdflatex") and shutil.which("bibtex")):
        pytest.skip("this test needs pdflatex and bibtex on PATH")
    folder = shutil.copytree(paper, tmp_path / "copy")
    latex = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper"]
    for command in (latex, ["bibtex", "paper"], latex, latex):
        result = subprocess.run(command, cwd=folder, capture_output=True, check=False)
        assert result.returncode == 0, result.stdout
    assert not re.search(rb"undefined|Overfull", result.stdout)


def test_every_bundled_dataset_is_given_back_exactly(tmp_path):
    datasets = [one for one in assemble(readings()).datasets if one.has("qu")]
    results = Results([], datasets, RESPONSES["qu"], "log", [], [])
    assert write_reproduction(results, readings(), tmp_path) == []


def test_pooled_temperatures_stay_pooled(tmp_path):
    tests = product((4, 8), (7, 28), (-5, 20))
    rows = [{"binder_pct": c, "curing_days": t, "curing_temperature_c": x} for c, t, x in tests]
    write_csv(
        tmp_path / "lab.csv", [row | {"qu_kpa": 300 + 50 * at} for at, row in enumerate(rows)]
    )
    (tmp_path / "lab.toml").write_text("pool_temperatures = true")
    reading = read_source(source_at(tmp_path / "lab.csv"))
    (dataset,) = assemble([reading]).datasets
    results = Results([], [dataset], RESPONSES["qu"], "log", [], [])
    assert write_reproduction(results, [reading], tmp_path) == []


def test_every_source_and_law_is_cited_and_a_compiled_study_gets_no_title():
    works = Bibliography()
    cites = {one.source_id: works.cite_source(one.source_id, one.descriptor) for one in readings()}
    laws = {law.model_id: works.cite_law(law) for law in LAWS}
    assert [name for name, own in (cites | laws).items() if not own] == ["power_regression"]
    study, compilation = (works.works[cite.key] for cite in cites["yao2020"])
    assert (study.title, study.doi, compilation.authors[0]) == (None, None, "Youwai")
    assert "as compiled by Youwai" in study.note
    # Nothing shows that the compiled study is the paper of the law with the same id.
    assert laws["yao2020"][0].key != cites["yao2020"][0].key
    assert laws["soltani2020"] == cites["soltani2020"]


@pytest.mark.parametrize("source_id", ["santana2021", "my_copy"])
def test_a_source_with_only_a_citation_is_listed_once_with_its_law(source_id):
    """An earlier release stored no structured reference, and a user may give none."""
    reading = read_source(source_at(ROOT / "raw" / "santana2021"))
    bare = reading.descriptor.model_copy(update={"reference": None})
    reading = with_reference(replace(reading, source_id=source_id, descriptor=bare))
    works = Bibliography()
    works.cite_source(source_id, reading.descriptor)
    works.cite_law(next(law for law in LAWS if law.model_id == "porosity_binder"))
    assert re.findall(r"^@\w+", works.bibtex, re.M) == ["@article"]
    assert (reading.descriptor.reference is None) == (source_id == "my_copy")


@pytest.mark.parametrize(
    ("pieces", "latex"),
    [
        (number(73.14), "73.1"),
        (number(-15.85001), "$-$15.9"),
        (number(0.09996), "0.100"),
        (number(99960), r"1.00$\times$10\textsuperscript{5}"),
        (number(2.51e-8), r"2.51$\times$10\textsuperscript{$-$8}"),
        (p_value(0.04962), "0.0496"),
        (p_value(0.0), r"$<$10\textsuperscript{$-$16}"),
        (p_value(None), "--"),
    ],
)
def test_numbers_are_rounded_for_print(pieces, latex):
    assert written(pieces) == latex


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--dataset", "soltani2020/S1"), "no measured compressive strength in soltani2020/S1"),
        (("--dataset", "S13"), "Did you mean soltani2020/S13"),
        (("--model", "lorenzo2004"), "The law needs cured_void_ratio"),
        (("--model", "yao2020", "--objective", "linear"), "not fitted with the linear objective"),
    ],
)
def test_a_paper_with_nothing_to_report_is_refused(options, message, tmp_path):
    data = ROOT / "raw" / "soltani2020"
    result = in_this_process("paper", "--data", data, "--out", tmp_path / "out", *options)
    assert (result.returncode, message in result.stderr) == (2, True), result.stderr
    assert not (tmp_path / "out").exists()
