"""Tables come out of PDF, Word, web pages and pasted text as they were printed."""

import csv
import io
import zipfile

import pypdfium2
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from pipelines.extracting.documents.tidying import tables_from
from pipelines.extracting.file_kinds import kind_of
from pipelines.extracting.paper import paper_in
from pipelines.extracting.pdf.page import Page, Phrase, Rule, phrases_of
from pipelines.extracting.pdf.pieces import pieces_on
from tests.extracting.make_documents import DOI, FIXTURES, TITLE, differences, html_document


def paper_at(path, pages=None, pictures=False):
    return paper_in(path, kind_of(path), pages, pictures)


def column(table, name):
    return [row[table.header.index(name)] for row in table.rows]


def tables_of(tmp_path, text, name="paper.txt"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return paper_at(tmp_path / name).tables


def word_file(path, rows):
    """`rows` hold the runs of each cell, as XML."""
    cells = ("".join(f"<w:tc><w:p>{runs}</w:p></w:tc>" for runs in row) for row in rows)
    table = "".join(f"<w:tr>{row}</w:tr>" for row in cells)
    with zipfile.ZipFile(path, "w") as archive:
        text = f'<w:document xmlns:w="w"><w:body><w:tbl>{table}</w:tbl></w:body></w:document>'
        archive.writestr("word/document.xml", text)
    return path


@pytest.mark.parametrize("name", ["latex.pdf", "writer.pdf", "writer.docx"])
def test_every_generated_table_is_found_exactly_and_nothing_else(name):
    assert list(differences(FIXTURES / name)) == []
    paper = paper_at(FIXTURES / name, {1} if name.endswith("pdf") else None)
    assert (paper.title, paper.doi) == (TITLE, DOI)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_saved_web_page(tmp_path, encoding):
    (tmp_path / "paper.html").write_text(html_document(), encoding=encoding)
    assert list(differences(tmp_path / "paper.html")) == []


@pytest.mark.parametrize(
    ("name", "pages", "header", "count", "total"),
    [
        ("priyadarshee2020", [11, 12, 13], "UCS (kN/m²) Experimental", 126, 32595),
        ("zhang2022", [15, 16], "UCS (kPa)", 150, 317367.59),
    ],
)
def test_a_real_paper_gives_its_strengths(public, name, pages, header, count, total):
    paper = paper_at(public / "pdf" / f"{name}.pdf")
    (table,) = (table for table in paper.tables if table.has_strengths)
    strengths = [float(text) for text in column(table, header)]
    assert (table.pages, table.doubts, paper.warnings) == (pages, [], [])
    assert (len(strengths), sum(strengths)) == (count, pytest.approx(total, abs=1e-6))
    with (public / f"{name}.csv").open(encoding="utf-8-sig") as stream:
        known = [float(row["UCS"]) for row in csv.DictReader(stream)]
    assert sorted(strengths) == sorted(known)


def test_a_merged_cell_goes_on_over_pages(public):
    paper = paper_at(public / "pdf" / "taffese2021_supplement.pdf")
    (table,) = paper.tables
    studies = column(table, "Work")
    assert (len(table.rows), table.pages, paper.doi) == (
        189,
        [1, 2, 3, 4, 5],
        "10.3390/app11167503",
    )
    assert len(set(studies)) == 9
    assert len(set(studies[36:183])) == 1


def test_a_dash_in_a_symbol_font_makes_no_power_of_ten(public):
    """The font calls the dash of a range "e"."""
    table = paper_at(public / "pdf" / "zhang2022.pdf", {3}).tables[0]
    assert any("could not be read" in doubt.message for doubt in table.doubts)
    assert not [
        text for text in column(table, "Values") if text.replace("e", "").isdigit() and "e" in text
    ]


def test_marks_and_doubtful_cells_are_reported():
    table = next(t for t in paper_at(FIXTURES / "latex.pdf").tables if "marks" in t.caption)
    said = [str(doubt) for doubt in table.doubts]
    assert said[0].startswith("row 6, column 'UCS (kN/m²)': '>2000' stands among numbers")
    assert [text.split("'")[3] for text in said[1:]] == ["b", "1", "*"]
    assert table.notes == ["Footnote: (b) Mean of 2 specimens."]


def test_the_picture_of_a_turned_table_is_upright():
    """Its rules are the only long lines, and they must run across."""
    last = len(pypdfium2.PdfDocument(FIXTURES / "latex.pdf"))
    tables = paper_at(FIXTURES / "latex.pdf", {last - 1, last}, pictures=True).tables
    assert len(tables) == 2
    for table in tables:
        image = Image.open(io.BytesIO(table.pictures[0]))
        across, down = (
            image.resize((1, image.height), Image.BOX),
            image.resize((image.width, 1), Image.BOX),
        )
        assert min(across.tobytes()) < 110 < min(down.tobytes())


def test_word_shows_what_a_reader_sees(tmp_path):
    def run(text, look=""):
        return f"<w:r><w:rPr>{look}</w:rPr><w:t>{text}</w:t></w:r>"

    minus = '<w:r><w:sym w:font="Symbol" w:char="F02D"/></w:r>'
    rows = [
        [run("Swell (%)"), run("UCS (kPa)")],
        [minus + run("0.5"), f"<w:del>{run('9')}</w:del><w:ins>{run('410')}</w:ins>"],
        [run("0.2"), run("520") + run("7", "<w:vanish/>")],
        [run("0.3"), run("630", "<w:strike/>")],
        [run("0.4"), run("120") + "<w:r><w:br/></w:r>" + run("130")],
        [run("0.6"), run("700")],
    ]
    (table,) = paper_at(word_file(tmp_path / "paper.docx", rows)).tables
    assert column(table, "Swell (%)")[0] == "-0.5"
    assert column(table, "UCS (kPa)") == ["410", "520", "630 (struck out)", "120; 130", "700"]
    assert [doubt.row for doubt in table.doubts] == [4, 5]


def test_a_merged_strength_is_not_counted_twice(tmp_path):
    page = "<table><tr><th>Age<th>UCS<tr><td>7<td rowspan=2>410<tr><td>14<tr><td>28<td>600</table>"
    (table,) = tables_of(tmp_path, page, "paper.html")
    assert table.rows == [["7", "410"], ["14", ""], ["28", "600"]]
    assert [doubt.row for doubt in table.doubts] == [3]


def test_a_new_header_amid_the_rows_starts_a_new_table(tmp_path):
    text = "Age (d)\tUCS (kPa)\n7\t410\n28\t600\nAge (h)\tUCS (MPa)\n12\t0.1\n24\t0.2\n"
    assert [(table.header, len(table.rows)) for table in tables_of(tmp_path, text)] == [
        (["Age (d)", "UCS (kPa)"], 2),
        (["Age (h)", "UCS (MPa)"], 2),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Mix\tCement (%)\tUCS (kPa)\r\nSoft clay\t4\t412*\r\nB\t6\t655\r\nC\t8\t903\r\n",
        "|Mix|Cement (%)|UCS (kPa)|\n|-|-|-|\n|Soft clay|4|412|\n|B|6|655|\n|C|8|903|\n",
        "Mix        Cement  UCS\n           (%)     (kPa)\nSoft clay  4       412\n"
        "B          6       655\nC          8       903\n",
        "Mix Cement\n(%)\nUCS (kPa)\nSoft clay 4 412\nB 6 655\nJournal (2020)\nC 8 903\nIt grows.",
        "Mix\nCement (%)\nUCS (kPa)\nSoft clay\n4\n412\nB\n6\n655\nC\n8\n903\n",
    ],
    ids=["tabs", "bars", "aligned", "spaces", "lines"],
)
def test_pasted_text(tmp_path, text):
    (table,) = tables_of(tmp_path, f"Table 2. Results.\n{text}")
    assert (table.name, table.header) == ("table-2", ["Mix", "Cement (%)", "UCS (kPa)"])
    assert table.rows == [["Soft clay", "4", "412"], ["B", "6", "655"], ["C", "8", "903"]]


def test_a_pasted_title_is_not_spread_over_columns_by_guess(tmp_path):
    text = "Mix\tSoaked\t\tDry\t\n\t7 d\t28 d\t7 d\t28 d\nA\t1\t2\t3\t4\nB\t5\t6\t7\t8\n"
    (table,) = tables_of(tmp_path, text)
    assert table.header == ["Mix", "Soaked 7 d", "28 d", "Dry 7 d", "28 d [column 5]"]
    assert len(table.doubts) == 2


def test_a_pasted_row_with_a_gap_is_not_guessed(tmp_path):
    (table,) = tables_of(tmp_path, "Mix Cement Age UCS\nA 4 7 412\nB 28 655\nC 8 7 903\n")
    assert column(table, "UCS") == ["412", "unclear", "903"]
    assert [doubt.row for doubt in table.doubts if doubt.row] == [3]


@given(st.randoms(use_true_random=True))
@settings(max_examples=150)
def test_any_page_gives_rectangular_tables(random):
    words = ["7", "28", "412.5", "–", "Mix", "UCS (kPa)", "7 d", "(5)", "Table 1", "(continued)"]
    words += ["^{a}", "A long line of prose that runs on and on over the page"]
    phrases = [
        Phrase(text, left, left + 5 * len(text), y + random.choice((0, 0, 0, 0, 6)), 10.0)
        for y in range(0, random.randint(1, 14) * 12, 12)
        for left in range(0, random.randint(1, 5) * 60, 60)
        if random.random() < 0.8 and (text := random.choice(words[: random.choice((3, 12))]))
    ]
    rules = [Rule(y - 9, random.choice((-5, -5, 55)), 300) for y in range(0, 180, 12)]
    walls = [Rule(x - 5, -10, 170) for x in range(0, 360, 60)][: random.choice((0, 3, 6))]
    page = Page(1, phrases_of(phrases, walls), random.sample(rules, random.randint(0, 15)), walls)
    for table in tables_from(pieces_on(page, None)):
        assert {len(row) for row in table.rows} == {len(set(table.header))}
