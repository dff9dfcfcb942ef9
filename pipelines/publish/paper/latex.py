"""The tables, and a document that holds them with the figures, in LaTeX."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from pipelines.models.expressions.typesetting import symbol
from pipelines.publish.paper.document import (
    Cell,
    Cite,
    Formula,
    Piece,
    PrintedFigure,
    PrintedTable,
    Raised,
    Text,
)

SPECIAL = {
    **{sign: f"\\{sign}" for sign in "&%$#"},
    **{sign: f"${sign}$" for sign in "<>|"},
    # BibTeX counts braces, even escaped ones.
    **{"{": r"\textbraceleft{}", "}": r"\textbraceright{}", "\\": r"\textbackslash{}"},
    **{"_": r"\_", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", '"': "''"},
    **{"[": "{[}", "]": "{]}", "*": "{*}", "`": "'", "‘": "`", "’": "'", "“": "``", "”": "''"},
    **{"−": "$-$", "–": "--", "—": "---", "×": r"$\times$", "·": r"$\cdot$", "±": r"$\pm$"},
    **{"²": "$^2$", "³": "$^3$", "°": r"$^\circ$", "µ": r"$\mu$", "≤": r"$\le$", "≥": r"$\ge$"},
    **{"ø": r"{\o}", "Ø": r"{\O}", "ß": r"{\ss}", "æ": r"{\ae}", "Æ": r"{\AE}", "ı": r"{\i}"},
    **{"ł": r"{\l}", "Ł": r"{\L}", "đ": "d", "Đ": "D", "©": r"\copyright{}"},
}
ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307", "`'^~=u.", strict=True))
ACCENTS |= dict(zip("\u0308\u030a\u030b\u030c\u0323\u0326\u0327", '"rHvdcc', strict=True))
# A table with more columns than this gets a page in landscape.
MOST_UPRIGHT = 11
PREAMBLE = r"""% Compile with: pdflatex paper, bibtex paper, and pdflatex paper twice more.
\documentclass[a4paper]{article}
\usepackage[hmargin=10mm,vmargin=20mm]{geometry}
\usepackage{booktabs,longtable,graphicx,pdflscape,url}
\usepackage[numbers]{natbib}
\begin{document}"""


def escaped(text: str) -> str:
    """Plain ASCII that prints the text, and runs nothing."""
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _character(letter: str) -> str:
    if letter in SPECIAL:
        return SPECIAL[letter]
    if letter.isspace() or letter.isascii():
        return letter if letter.isprintable() and letter.isascii() else " "
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha():
        for mark in (mark for mark in marks if mark in ACCENTS):
            base = f"{{\\{ACCENTS[mark]}{{{base}}}}}"
        return base
    if (greek := symbol(base).latex).isascii():
        return f"${greek}$"
    # pdfLaTeX stops at a character that its fonts lack.
    return f"{{[U+{ord(letter):04X}]}}"


def written(text: Text) -> str:
    return "".join(map(_piece, text))


def _piece(piece: Piece) -> str:
    match piece:
        case Formula():
            return f"${piece.latex}$"
        case Raised():
            return f"\\textsuperscript{{{escaped(piece.text)}}}"
        case Cite():
            return f"\\cite{{{piece.key}}}"
        case _:
            # An id may break after a slash or an underscore.
            return re.sub(r"(?<=\w\w)(/|\\_)(?=\w\w)", r"\1\\allowbreak{}", escaped(piece))


def table(printed: PrintedTable) -> str:
    return "\n".join(_table_lines(printed)) + "\n"


def _table_lines(printed: PrintedTable) -> Iterator[str]:
    size = len(printed.header)
    lengths = [_longest(printed, column) for column in range(printed.n_text)]
    # Long texts wrap, in the part of the line that the numbers leave.
    room = max(0.92 - 0.07 * (size - printed.n_text), 0.2)
    shares = [min(room * length / sum(lengths), 0.009 * length + 0.02) for length in lengths]
    kinds = [f"p{{{share:.2f}\\linewidth}}" for share in shares]
    header = [r"\toprule", _row(printed.header, printed.n_text), r"\midrule"]
    yield r"% Needs \usepackage{booktabs,longtable}"
    yield r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}\setlength{\LTcapwidth}{\linewidth}"
    yield f"\\begin{{longtable}}{{{''.join(kinds)}{'r' * (size - printed.n_text)}}}"
    yield f"\\caption{{{written(printed.caption)}}}\\label{{tab:{printed.name}}}\\\\"
    yield from (*header, r"\endfirsthead", *header, r"\endhead", r"\bottomrule", r"\endfoot")
    yield from (_row(row, printed.n_text) for row in printed.rows)
    yield r"\end{longtable}"
    yield from (f"\\noindent {written(note)}\\par" for note in printed.notes)
    yield r"\endgroup"


def _longest(printed: PrintedTable, column: int) -> int:
    lines = (line for row in (printed.header, *printed.rows) for line in row[column])
    return max(sum(len(one) if isinstance(one, str) else 4 for one in line) for line in lines) + 4


def _row(cells: Sequence[Cell], n_text: int) -> str:
    def cell(at: int, lines: list[str]) -> str:
        if at < n_text:
            return r"\raggedright " + r"\newline ".join(lines)
        stacked = r"\begin{tabular}[t]{@{}r@{}}" + r"\\".join(lines) + r"\end{tabular}"
        return stacked if len(lines) > 1 else lines[0]

    texts = (cell(at, [written(line) for line in own]) for at, own in enumerate(cells))
    return " & ".join(texts) + r" \\[2pt]"


def whole_document(
    paragraphs: Sequence[Text], tables: Sequence[PrintedTable], figures: Sequence[PrintedFigure]
) -> str:
    lines = [PREAMBLE]
    lines += [f"\\noindent {written(text)}\\par\\medskip" for text in paragraphs]
    for one in tables:
        line = f"\\input{{tables/{one.name}}}"
        is_wide = len(one.header) > MOST_UPRIGHT
        lines.append(f"\\begin{{landscape}}{line}\\end{{landscape}}" if is_wide else line)
    for count, figure in enumerate(figures):
        lines += [
            *([r"\clearpage"] if count % 8 == 0 else []),
            r"\begin{figure}[htbp]\centering",
            f"\\includegraphics{{figures/{figure.name}.pdf}}",
            f"\\caption{{{written(figure.caption)}}}\\label{{fig:{figure.name}}}",
            r"\end{figure}",
        ]
    lines += [
        r"\clearpage\nocite{*}",
        r"\bibliographystyle{unsrtnat}",
        r"\bibliography{references}",
    ]
    return "\n".join([*lines, r"\end{document}", ""])
