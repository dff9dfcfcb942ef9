import hashlib
import json
import subprocess
import sys
import tomllib
import zlib

import pypdfium2
import pytest
from PIL import Image

import pipelines
from pipelines.curation.discover import discover
from pipelines.curation.one_file import collect
from pipelines.extracting import limits
from schemas.specimens import Specimens
from tests.extracting.generated_figures import archive, panel, project, strengths
from tests.extracting.make_documents import FIXTURES
from tests.support import EXAMPLES, in_this_process

PAPER = EXAMPLES / "paper.pdf"


@pytest.mark.integration
def test_a_paper_becomes_a_source_that_a_person_completes(tmp_path):
    out = tmp_path / "raw" / "clay"
    result = in_this_process("extract", PAPER, "--out", out, "--format", "json")
    assert result.returncode == 0, result.stderr
    listed = [(row["pages"], row["rows"], row["strengths"]) for row in json.loads(result.stdout)]
    assert listed == [("1", 3, False), ("1", 12, True)]
    text = (out / "source.toml").read_text("utf-8")
    extracted = tomllib.loads(text)["extracted"]
    assert extracted["sha256"] == hashlib.sha256(PAPER.read_bytes()).hexdigest()
    record = extracted["tables"][1]
    assert (record["pages"], record["caption"]) == (
        [1],
        "Table 2: Unconfined compressive strength.",
    )
    assert Image.open(out / record["pictures"][0]).format == "PNG"
    found = discover(tmp_path / "raw", literature=False)
    assert ([path.name for path in found.sources[0].files], found.ignored) == (["table-2.csv"], [])

    (out / "source.toml").write_text(text.replace('# columns."Clay', 'columns."Clay'), "utf-8")
    with pytest.warns(pipelines.StrengthdbWarning):
        specimens = pipelines.read_file(out)
    assert (specimens.height, set(specimens["water_pct"])) == (36, {80, 100, 120})

    again = in_this_process("extract", PAPER, "--out", out)
    assert (again.returncode, "is left as it is" in again.stderr) == (2, True)
    assert "columns" in tomllib.loads((out / "source.toml").read_text("utf-8"))


def test_the_experimental_strength_is_read_and_the_predicted_one_is_not(tmp_path):
    header = "Cement (%),Age (days),UCS (kN/m²) Predicted,UCS (kN/m²) Experimental"
    (tmp_path / "a.csv").write_text(f"{header}\n4,7,333,310\n8,7,555,590\n", "utf-8")
    assert collect(tmp_path / "a.csv").tables[Specimens]["qu_kpa"].to_list() == [310, 590]


def test_an_overlay_fills_in_its_specimens(tmp_path):
    path = tmp_path / "S4.json"
    path.write_text(project({"XY": panel("S4", 1000)}))
    command = ("extract", path, "--overlay", "soltani2020/S4", "--raw", tmp_path / "raw")
    wrong = in_this_process(*command, "--out", tmp_path / "wrong")
    assert (wrong.returncode, "0 strengths can be read" in wrong.stderr) == (1, True)
    right = in_this_process(*command, "--y", "qu_kpa:MPa", "--out", tmp_path / "right")
    assert (right.returncode, "agrees with Table 1" in right.stderr) == (0, True)
    specimens = collect(tmp_path / "right").tables[Specimens]
    specimens = specimens.filter(dataset_id="soltani2020/S4")
    expected = [kpa for _, _, kpa in strengths("S4")]
    assert specimens["qu_kpa"].to_list() == pytest.approx(expected, abs=40)
    assert set(specimens["read_from"]) == {"figure"}


def scan(path):
    Image.new("L", (60, 80), 200).save(path, "PDF")


def many_pages(path):
    document = pypdfium2.PdfDocument.new()
    for _ in range(limits.MAX_PAGES + 1):
        document.new_page(100, 100)
    document.save(path)


def too_large(path):
    with path.open("wb") as stream:
        stream.truncate(limits.MAX_BYTES + 1)


def swelling(path):
    """A small file whose one page unpacks to 150 MB."""
    packer = zlib.compressobj(1)
    packed = b"".join(packer.compress(b" " * 10**6) for _ in range(150)) + packer.flush()
    path.write_bytes(
        b"%PDF-1.4\n1 0 obj<</Type/Catalog/Pages 2 0 R>>endobj\n"
        b"2 0 obj<</Type/Pages/Kids[3 0 R]/Count 1>>endobj\n"
        b"3 0 obj<</Type/Page/Parent 2 0 R/Contents 4 0 R>>endobj\n"
        + b"4 0 obj<</Filter/FlateDecode/Length %d>>stream\n" % len(packed)
        + packed
        + b"\nendstream endobj\ntrailer<</Root 1 0 R>>"
    )


@pytest.mark.integration
@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (scan, "probably a scan"),
        (lambda path: path.write_bytes((FIXTURES / "locked.pdf").read_bytes()), "password"),
        (lambda path: path.write_bytes(PAPER.read_bytes()[:3000]), "damaged"),
        (lambda path: path.write_bytes((FIXTURES / "writer.docx").read_bytes()[:3000]), "damaged"),
        (lambda path: Image.new("L", (9, 9)).save(path, "PNG"), "WebPlotDigitizer"),
        (many_pages, "the limit is 300"),
        (too_large, "the limit is 100 MB"),
        (swelling, "limit of 120 MB of memory"),
    ],
)
def test_a_bad_file_is_refused_within_the_caps(tmp_path, monkeypatch, make, reason):
    monkeypatch.setattr(limits, "MAX_MEMORY_BYTES", 120_000_000)
    monkeypatch.setattr(limits, "MAX_SECONDS", 30)
    make(tmp_path / "paper.pdf")
    result = in_this_process("extract", tmp_path / "paper.pdf", "--out", tmp_path / "out")
    assert (result.returncode, reason in result.stderr) == (2, True), result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["paper.pdf"]


def test_reading_stops_at_the_time_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_SECONDS", 0.001)
    assert "longer than the limit" in in_this_process("extract", PAPER).stderr


def test_such_files_in_raw_get_the_command(tmp_path):
    saved = project({"XY": panel("S4")})
    (tmp_path / "a.pdf").write_bytes(PAPER.read_bytes())
    (tmp_path / "b.PNG").write_bytes(b"\x89PNG")
    (tmp_path / "c.json").write_text(saved)
    archive(tmp_path / "d.tar", {"p/wpd.json": saved.encode()})
    (tmp_path / "e.csv").write_text("5%,,10%,\nX,Y,X,Y\n6.93,0.4,7.04,0.9\n")
    (tmp_path / "f.csv").write_text("6.93123456789, 0.4\n28.1234567890, 0.75\n")
    (tmp_path / "g.csv").write_text("x,Curve1\n6.93,0.4\n")
    (tmp_path / "h.docx").write_bytes((FIXTURES / "writer.docx").read_bytes())
    lines = in_this_process("check", tmp_path).stderr.splitlines()
    named = [line.split(": ")[1] for line in lines if "`strengthdb extract " in line]
    assert sorted(named) == sorted(path.name for path in tmp_path.iterdir())


def test_other_commands_do_not_load_the_pdf_library():
    script = "import sys, pipelines.cli.app; print({'pypdfium2', 'PIL'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
