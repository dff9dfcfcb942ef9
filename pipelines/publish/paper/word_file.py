"""The tables, figures and references in a Word file. Its equations are Word's own, to edit."""

import re
from collections.abc import Sequence
from html import escape
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring

import docx
from docx.document import Document
from docx.enum.section import WD_ORIENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Mm, Pt
from docx.text.paragraph import Paragraph

from pipelines.publish.paper.document import (
    Cite,
    Formula,
    PrintedFigure,
    PrintedTable,
    Raised,
    Text,
)
from pipelines.publish.paper.latex import MOST_UPRIGHT

A4_MM, MARGIN_MM, NUMBER_MM = (210, 297), 10, 16
NOT_IN_XML = re.compile("[\x00-\x1f\ufffe\uffff]")
# Each MathML element, as Word's element and the names of its parts.
WORD_MATH = {
    "msub": ("sSub", "e", "sub"),
    "msup": ("sSup", "e", "sup"),
    "mfrac": ("f", "num", "den"),
}


def write_word(
    path: Path,
    paragraphs: Sequence[Text],
    tables: Sequence[PrintedTable],
    figures: Sequence[PrintedFigure],
    references: Sequence[str],
) -> None:
    """The figures' pictures must be in the folder `figures` beside `path`."""
    document = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    normal = document.styles["Normal"]
    normal.font.name, normal.font.size = "Times New Roman", Pt(10)
    cells = document.styles.add_style("Table Text", normal.type)
    cells.base_style, cells.font.size = normal, Pt(8)
    cells.paragraph_format.space_after, cells.paragraph_format.line_spacing = Pt(2), 1
    page, is_wide = document.sections[0], any(len(one.header) > MOST_UPRIGHT for one in tables)
    width, height = A4_MM[::-1] if is_wide else A4_MM
    page.orientation = WD_ORIENT.LANDSCAPE if is_wide else WD_ORIENT.PORTRAIT
    page.page_width, page.page_height = Mm(width), Mm(height)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(MARGIN_MM)
    for text in paragraphs:
        _write(document.add_paragraph(), text)
    for count, table in enumerate(tables, 1):
        caption = _write(document.add_paragraph(), [f"Table {count}. ", *table.caption])
        caption.paragraph_format.keep_with_next, caption.paragraph_format.space_before = (
            True,
            Pt(14),
        )
        _add_table(document, table, width - 2 * MARGIN_MM)
    for count, figure in enumerate(figures, 1):
        picture = str(path.parent / "figures" / f"{figure.name}.png")
        document.add_picture(picture, width=Mm(figure.width_mm))
        document.paragraphs[-1].paragraph_format.keep_with_next = True
        _write(document.add_paragraph(), [f"Figure {count}. ", *figure.caption])
    document.add_paragraph().add_run("References").bold = True
    for reference in references:
        _write(document.add_paragraph(), [reference])
    document.save(str(path))


def _add_table(document: Document, printed: PrintedTable, width_mm: float) -> None:
    size, n_text = len(printed.header), printed.n_text
    table = document.add_table(0, size)
    table.autofit = False
    for_numbers = min(NUMBER_MM, 0.82 * width_mm / size)
    for_text = (width_mm - for_numbers * (size - n_text)) / n_text
    for at, column in enumerate(table.columns):
        column.width = Mm(for_text if at < n_text else for_numbers)
    style = document.styles["Table Text"].style_id
    for count, cells in enumerate([printed.header, *printed.rows]):
        row = table.add_row()
        for kind in ("cantSplit", "tblHeader")[: 1 if count else 2]:
            row._tr.get_or_add_trPr().append(parse_xml(f"<w:{kind} {nsdecls('w')}/>"))
        rules = ["bottom"] * (count == len(printed.rows)) if count else ["top", "bottom"]
        for at, (cell, lines) in enumerate(zip(row.cells, cells, strict=True)):
            if rules:
                edges = "".join(f'<w:{side} w:val="single" w:sz="6"/>' for side in rules)
                borders = parse_xml(f"<w:tcBorders {nsdecls('w')}>{edges}</w:tcBorders>")
                cell._tc.get_or_add_tcPr().append(borders)
            paragraph = cell.paragraphs[0]
            # To set the style by its name would search all styles for each cell.
            paragraph._p.style = style
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if at >= n_text else None
            for number, line in enumerate(lines):
                if number:
                    paragraph.add_run().add_break()
                _write(paragraph, line)
    for note in printed.notes:
        _write(document.add_paragraph(style="Table Text"), note)


def _write(paragraph: Paragraph, text: Text) -> Paragraph:
    for piece in text:
        match piece:
            case Formula():
                _add_formula(paragraph, fromstring(piece.mathml)[0])
            case Raised():
                paragraph.add_run(piece.text).font.superscript = True
            case Cite():
                paragraph.add_run(NOT_IN_XML.sub(" ", f"({piece.label})"))
            case _:
                paragraph.add_run(NOT_IN_XML.sub(" ", piece))
    return paragraph


def _add_formula(paragraph: Paragraph, node: Element) -> None:
    """A lone symbol is plain text, so that it takes the font of the table around it."""
    kind = _kind(node)
    if kind == "mi" or (kind == "msub" and not any(len(part) for part in node)):
        for at, part in enumerate(list(node) or [node]):
            run = paragraph.add_run(part.text)
            run.italic, run.font.subscript = _is_italic(part), at == 1
    else:
        paragraph._p.append(parse_xml(f"<m:oMath {nsdecls('m')}>{_word_math(node)}</m:oMath>"))


def _word_math(node: Element) -> str:
    kind, parts = _kind(node), [_word_math(part) for part in node]
    if kind in WORD_MATH:
        name, *roles = WORD_MATH[kind]
        inner = "".join(f"<m:{r}>{part}</m:{r}>" for r, part in zip(roles, parts, strict=True))
        return f"<m:{name}>{inner}</m:{name}>"
    if kind == "msqrt":
        hidden = '<m:radPr><m:degHide m:val="1"/></m:radPr><m:deg/>'
        return f"<m:rad>{hidden}<m:e>{''.join(parts)}</m:e></m:rad>"
    if len(parts) > 2 and (ends := (node[0].text, node[-1].text)) in (("(", ")"), ("|", "|")):
        brackets = '<m:dPr><m:begChr m:val="{}"/><m:endChr m:val="{}"/></m:dPr>'.format(*ends)
        return f"<m:d>{brackets}<m:e>{''.join(parts[1:-1])}</m:e></m:d>"
    if parts:
        return "".join(parts)
    upright = "<m:rPr><m:nor/></m:rPr>" if kind in ("mi", "mspace") and not _is_italic(node) else ""
    return f'<m:r>{upright}<m:t xml:space="preserve">{escape(node.text or " ")}</m:t></m:r>'


def _kind(node: Element) -> str:
    return node.tag.rpartition("}")[2]


def _is_italic(node: Element) -> bool:
    return _kind(node) == "mi" and len(node.text or "") == 1
