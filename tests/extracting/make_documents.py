"""Prints the generated tables with LaTeX and LibreOffice, to make the test documents.

python -m tests.extracting.make_documents          # the fixtures
python -m tests.extracting.make_documents FOLDER   # also many other styles, and try them
"""

import html
import itertools
import json
import random
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from pipelines.extracting.file_kinds import kind_of
from pipelines.extracting.paper import paper_in
from tests.extracting.generated_tables import ALL, LONG, SHORT, Sample
from tests.support import EXAMPLES, ROOT

FIXTURES = ROOT / "tests" / "fixtures" / "generated-documents"
TITLE = "Generated tables for testing, with no measurements"
DOI = "10.5555/12345678"  # Crossref keeps this prefix for examples.
PROSE = (
    "This text and all the tables are generated. It names 3 doses and the ages 7 and 28 days, as "
    "Table 1 shows, so that a page has numbers such as 12.5 kPa outside its tables too. "
)
IN_TEX = {"%": r"\%", "−": "$-$", "–": "--", "±": r"$\pm$", ">": "$>$"}


def spans(rows, row, column):
    across = len(list(itertools.takewhile("<".__eq__, rows[row][column + 1 :])))
    below = (one[column] if len(one) > 1 else "" for one in rows[row + 1 :])
    return 1 + across, 1 + len(list(itertools.takewhile("^".__eq__, below)))


def tex_text(text):
    text = "".join(IN_TEX.get(letter, letter) for letter in text)
    return re.sub(r"\^\{(\w+)\}", r"\\textsuperscript{\1}", text)


def tex_rows(rows, rules, is_head):
    width, bar = max(map(len, rows)), "|" * (rules == "grid")
    for at, row in enumerate(rows):
        cells, lines = [], ""
        for column, text in enumerate(row):
            across, down = spans(rows, at, column) if len(row) > 1 else (width, 1)
            text = "" if text == "^" else tex_text(text)
            if down > 1:  # As the package multirow does.
                text = rf"\raisebox{{-{(down - 1) / 2}\normalbaselineskip}}[0pt][0pt]{{{text}}}"
            if across > 1:
                side = f"{bar}l" if len(row) == 1 else "c"
                text = rf"\multicolumn{{{across}}}{{{side}{bar}}}{{{text}}}"
            cells += [text] * (row[column] != "<")
            if across > 1 and is_head and rules == "booktabs":
                lines += rf"\cmidrule(lr){{{column + 1}-{column + across}}}"
        if rules == "grid" and (not is_head or "<" in row or at == len(rows) - 1):
            below = rows[at + 1] if at + 1 < len(rows) else []
            lines = "".join(
                rf"\cline{{{c + 1}-{c + 1}}}" for c in range(width) if below[c : c + 1] != ["^"]
            )
        yield " & ".join(cells) + r" \\ " + lines


def tex_table(sample, rules, align):
    bar = "|" * (rules == "grid")
    columns = bar + bar.join("l" + align * (len(sample.head[0]) - 1)) + bar
    top, middle, bottom = {
        "booktabs": (r"\toprule", r"\midrule", r"\bottomrule"),
        "lines": (r"\hline", r"\hline", r"\hline"),
        "grid": (r"\hline", "", ""),
        "none": ("", "", ""),
    }[rules]
    head = "\n".join([top, *tex_rows(sample.head, rules, True), middle])
    body = "\n".join([*tex_rows(sample.body, rules, False), bottom])
    if sample not in LONG:
        return rf"\begin{{tabular}}{{{columns}}}{head} {body}\end{{tabular}}"
    again = rf"\caption[]{{(continued)}}\\ {head}\endhead" if sample.name == "repeated" else ""
    start = rf"\caption{{{sample.caption}}}\\ {head}" + r"\endfirsthead " * bool(again)
    return rf"\begin{{longtable}}{{{columns}}}{start}{again} {body}\end{{longtable}}"


def tex_document(rules="booktabs", align="r", options="twocolumn", font="mathptmx", below=False):
    def captioned(sample):
        parts = [rf"\caption{{{sample.caption}}}\smallskip", tex_table(sample, rules, align)]
        parts[1] += rf"\par\smallskip{{\footnotesize {tex_text(sample.footnote)}\par}}"
        return r"\centering " + " ".join(reversed(parts) if below else parts)

    floats = [
        rf"{PROSE * 3}\begin{{{kind}}}[htbp]{captioned(one)}\end{{{kind}}}" + "\n\n"
        for one in SHORT
        for kind in ["table*" if len(one.head[0]) > 4 else "table"]
    ]
    return "\n".join([
        rf"\documentclass[{options}]{{article}}\usepackage[margin=22mm]{{geometry}}",
        rf"\usepackage{{booktabs,longtable,pdflscape,rotating,{font}}}\pagestyle{{myheadings}}",
        rf"\markright{{Journal of Generated Tables}}\title{{{TITLE}}}\author{{}}\date{{doi:{DOI}}}",
        r"\begin{document}\maketitle\section{Results}", *floats, PROSE * 9, r"\onecolumn",
        rf"\begin{{table}}[h]\begin{{minipage}}{{.55\textwidth}}{captioned(ALL['beside'])}",
        rf"\end{{minipage}}\hfill\begin{{minipage}}{{.42\textwidth}}{PROSE * 4}\end{{minipage}}",
        r"\end{table}", *(f"{PROSE * 2}\n\n{tex_table(one, rules, align)}" for one in LONG), PROSE,
        rf"\begin{{landscape}}\begin{{table}}{captioned(ALL['turned'])}\end{{table}}\end{{landscape}}",
        rf"\begin{{sidewaystable}}{captioned(ALL['sideways'])}\end{{sidewaystable}}\end{{document}}",
    ])  # fmt: skip


def html_text(text):
    return re.sub(r"\^\{(\w+)\}", r"<sup>\1</sup>", html.escape(text))


def html_rows(rows, look):
    width = max(map(len, rows))
    for at, row in enumerate(rows):
        yield "<tr>"
        for column, text in enumerate(row):
            across, down = spans(rows, at, column) if len(row) > 1 else (width, 1)
            if text not in ("<", "^"):
                own = look(at, at + down == len(rows), across > 1 and len(row) > 1)
                yield f'<td colspan="{across}" rowspan="{down}" {own}>{html_text(text)}</td>'
        yield "</tr>\n"


def html_document(rules="grid", align="center", valign="middle"):
    def look(is_head):
        def of_cell(at, is_last, is_wide):
            sides = {
                "top": is_head and at == 0,
                "bottom": is_last or is_wide,
                "left": 0,
                "right": 0,
            }
            drawn = [
                side
                for side, is_on in sides.items()
                if rules == "grid" or (is_on and rules == "lines")
            ]
            borders = "".join(f"border-{side}: 1px solid black; " for side in drawn)
            return f'align="{"center" if is_wide else align}" valign="{valign}" style="{borders}"'

        return of_cell

    parts = [f'<!DOCTYPE html><html><head><meta charset="utf-8"><title>{TITLE}</title></head>']
    parts += [f"<body><h1>{TITLE}</h1><p>https://doi.org/{DOI}</p>"]
    for number, sample in enumerate([*SHORT, *LONG], 1):
        head = "".join(html_rows(sample.head, look(True)))
        parts += [
            f"<p>{PROSE * 2}</p><p><b>Table {number}.</b> {sample.caption}</p>",
            '<table width="100%" cellspacing="0" cellpadding="3">',
            head if sample.name == "headless" else f"<thead>{head}</thead>",
            f"<tbody>{''.join(html_rows(sample.body, look(False)))}</tbody></table>",
            f"<p>{html_text(sample.footnote)}</p>",
        ]
    return "\n".join([*parts, "</body></html>"])


def latex(text, target):
    with TemporaryDirectory() as folder:
        Path(folder, "paper.tex").write_text(text, encoding="utf-8")
        for _ in range(2):  # A long table finds its widths in the first pass.
            command = ["pdflatex", "-interaction=batchmode", "paper.tex"]
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
        shutil.copyfile(Path(folder, "paper.pdf"), target)


def office(files, kind, folder):
    with TemporaryDirectory() as profile:
        command = ["soffice", f"-env:UserInstallation={Path(profile).as_uri()}", "--headless"]
        command += ["--infilter=HTML (StarWriter)"] * (files[0].suffix == ".html")
        command += ["--convert-to", kind, "--outdir", folder, *files]
        subprocess.run(command, check=True, capture_output=True)


def example_paper():
    """The tutorial's paper. Its law is 2,600 kPa × 0.78^(w/c) × (t/28)^0.3, with 6 % scatter."""
    scatter, rows = random.Random(1), []
    for cement, water in itertools.product((10, 15, 20, 30), (80, 100, 120)):
        means = (2600 * 0.78 ** (water / cement) * (age / 28) ** 0.3 for age in (7, 28, 90))
        cells = [f"{kpa * scatter.lognormvariate(0, 0.06):.0f}" for kpa in means]
        rows.append([str(cement) if water == 80 else "^", str(water), *cells])
    rows[4][3] += "^{a}"
    head = [
        ["Cement (%)", "Clay water (%)", "UCS (kPa)", "<", "<"],
        ["^", "^", "7 d", "28 d", "90 d"],
    ]
    soil = [
        ["Liquid limit (%)", "75"],
        ["Plasticity index (%)", "42"],
        ["Specific gravity", "2.68"],
    ]
    tables = [
        ("Properties of the clay.", Sample("", [["Property", "Value"]], soil, [], []), ""),
        (
            "Unconfined compressive strength.",
            Sample("", head, rows, [], []),
            "^{a} Mean of two specimens.",
        ),
    ]
    return "\n".join([
        r"\documentclass{article}\usepackage{booktabs,mathptmx}\author{}\date{}\begin{document}",
        r"\title{A generated paper on a clay with cement}\maketitle",
        "This paper is an example. Its strengths are generated, and none is a measurement.",
        "Cement and water are given as shares of the dry soil.",
        *(
            rf"\begin{{table}}[h]\centering\caption{{{caption}}}{tex_table(one, 'booktabs', 'c')}"
            rf"\par{{\footnotesize {tex_text(note)}}}\end{{table}}"
            for caption, one, note in tables
        ),
        r"\end{document}",
    ])  # fmt: skip


def make_fixtures():
    latex(example_paper(), EXAMPLES / "paper.pdf")
    FIXTURES.mkdir(exist_ok=True)
    latex(tex_document(), FIXTURES / "latex.pdf")
    with TemporaryDirectory() as folder:
        page = Path(folder, "writer.html")
        page.write_text(html_document(), encoding="utf-8")
        office([page], "docx:MS Word 2007 XML", FIXTURES)
        page.write_text("<html><body><p>A generated, locked page.</p></body></html>")
        lock = {"EncryptFile": ("boolean", "true"), "DocumentOpenPassword": ("string", "example")}
        options = json.dumps({key: {"type": a, "value": b} for key, (a, b) in lock.items()})
        office(
            [page.rename(page.with_stem("locked"))], f"pdf:writer_pdf_Export:{options}", FIXTURES
        )
    office([FIXTURES / "writer.docx"], "pdf", FIXTURES)


def make_styles(folder):
    looks = itertools.cycle(
        [
            ("twocolumn", "mathptmx"),
            ("12pt", "ifthen"),
            ("11pt", "mathpazo"),
            ("twocolumn", "ifthen"),
            ("10pt", "mathptmx"),
        ]
    )
    for at, (rules, align) in enumerate(
        itertools.product(("booktabs", "lines", "grid", "none"), "lcr")
    ):
        text = tex_document(rules, align, *next(looks), below=at % 4 == 3)
        latex(text, folder / f"latex-{rules}-{align}.pdf")
    for style in itertools.product(("grid", "lines", "none"), ("left", "center", "right")):
        text = html_document(*style, "top" if style[1] == "left" else "middle")
        (folder / f"writer-{'-'.join(style)}.html").write_text(text, encoding="utf-8")
    office(sorted(folder.glob("*.html")), "pdf", folder)


def differences(path):
    """What was extracted wrongly from a document, or missed."""
    tables = paper_in(path, kind_of(path), None, False).tables
    for sample in ALL.values() if path.name.startswith("latex") else [*SHORT, *LONG]:
        own = [table for table in tables if sample.caption in table.caption]
        tables = [table for table in tables if table not in own]
        found = [[table.header, *table.rows] for table in own]
        if found != [[sample.header, *sample.rows]]:
            pairs = itertools.zip_longest(found[0] if found else [], [sample.header, *sample.rows])
            first = next((pair for pair in pairs if pair[0] != pair[1]), None)
            yield f"{sample.name}: {len(found)} tables; found and expected: {first}"
    yield from (f"extra: {table.caption} {table.header} {table.rows[0]}" for table in tables)


if __name__ == "__main__":
    for folder in map(Path, sys.argv[1:]):
        if not folder.exists():
            folder.mkdir()
            make_styles(folder)
        for path in sorted(folder.iterdir()):
            print(path.name, *differences(path), sep="\n  ")
    if not sys.argv[1:]:
        make_fixtures()
