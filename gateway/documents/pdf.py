"""A document on A4 pages."""

import threading
from collections.abc import Iterator
from io import BytesIO
from typing import Any
from xml.sax.saxutils import escape

from reportlab import platypus
from reportlab.lib.colors import Color, HexColor
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable, Paragraph, Spacer

from gateway.documents.document import Document, Table, one_line
from gateway.documents.pdf_font import FONT, drawable, load_font, width_pt
from gateway.language.text import Text

MARGIN_PT = 42.0
WIDTH_PT = A4[0] - 2 * MARGIN_PT
FRAME_PADDING_PT = 6.0  # ReportLab's own
PADDING_PT = 3.0
LEAST_TEXT_WIDTH_PT = 40.0
SMALL_PT, NORMAL_PT = 7.5, 9.5
INK, DIM, RULE, SHADE, ACCENT = map(HexColor, ("#18222d", "#556270", "#c9d0d8", "#eef1f4", "#0b7a5c"))

_ONE_AT_A_TIME = threading.Lock()  # ReportLab shares a font's state among all documents


def as_pdf(document: Document) -> bytes:
    file = BytesIO()
    side_pt = MARGIN_PT - FRAME_PADDING_PT
    with _ONE_AT_A_TIME:
        load_font()
        pages = platypus.SimpleDocTemplate(
            file,
            pagesize=A4,
            leftMargin=side_pt,
            rightMargin=side_pt,
            topMargin=MARGIN_PT,
            bottomMargin=MARGIN_PT + 8,
            title=one_line(f"{document.title}: {document.subject}"),
            author="",
            subject="",
            creator="Ampgate",
            lang=document.language.code,
            initialFontName=FONT,
        )

        def foot(canvas: Canvas, _: object) -> None:
            _draw_foot(canvas, document)

        pages.build(list(_story(document)), onFirstPage=foot, onLaterPages=foot)
    return file.getvalue()


def _story(document: Document) -> Iterator[Flowable]:
    yield _paragraph(document.title, 18, ACCENT)
    yield _paragraph(document.subject, 13)
    yield Spacer(0, 10)
    facts = [[_paragraph(label, NORMAL_PT, DIM), _paragraph(text)] for label, text in document.facts]
    yield _grid(facts, [110, WIDTH_PT - 110], ("LEFTPADDING", (0, 0), (0, -1), 0))
    for table in document.tables:
        yield from (Spacer(0, 14), platypus.CondPageBreak(90), _paragraph(table.title, 11), Spacer(0, 4))
        yield _lines(document, table)
        if table.totals:
            yield platypus.KeepTogether([Spacer(0, 6), _totals(document, table)])
    yield Spacer(0, 14)
    for note in document.notes:
        yield from (_paragraph(note, 8, DIM), Spacer(0, 2))


def _lines(document: Document, table: Table) -> Flowable:
    rows = [[drawable(document.shown(cell)) for cell in row] for row in table.rows]
    widths = _widths_pt(table, rows)

    def fitted(text: str, width: float) -> str | Paragraph:
        # A plain string is never read as markup, and is much quicker.
        fits = width_pt(text, SMALL_PT) + 2 * PADDING_PT <= width + 0.01
        return text if fits else _paragraph(text, SMALL_PT)

    titles = [_paragraph(own.title, SMALL_PT, DIM, is_right=own.is_number) for own in table.columns]
    return _grid(
        [titles, *(list(map(fitted, row, widths)) for row in rows)],
        widths,
        ("FONT", (0, 0), (-1, -1), FONT, SMALL_PT, SMALL_PT * 1.3),
        ("BACKGROUND", (0, 0), (-1, 0), SHADE),
        ("LINEBELOW", (0, 0), (-1, -1), 0.3, RULE),
        *(("ALIGN", (at, 0), (at, -1), "RIGHT") for at, own in enumerate(table.columns) if own.is_number),
        title_rows=1,
    )


def _widths_pt(table: Table, rows: list[list[str]]) -> list[float]:
    """Numbers and times stay on one line. Texts share what is left, and wrap."""
    widths, texts = [], []
    for index, column in enumerate(table.columns):
        contents = {*column.title.split(), *(row[index] for row in rows)}
        widths.append(max((width_pt(text, SMALL_PT) for text in contents), default=0) + 2 * PADDING_PT + 0.5)
        if any(isinstance(row[index], str) for row in table.rows):
            texts.append(index)
    left_pt = WIDTH_PT - sum(width for index, width in enumerate(widths) if index not in texts)
    for served, index in enumerate(sorted(texts, key=widths.__getitem__)):
        widths[index] = min(widths[index], max(left_pt / (len(texts) - served), LEAST_TEXT_WIDTH_PT))
        left_pt -= widths[index]
    return [width * WIDTH_PT / sum(widths) for width in widths]


def _totals(document: Document, table: Table) -> Flowable:
    return _grid(
        [["", _paragraph(label), drawable(document.shown(value))] for label, value in table.totals],
        [WIDTH_PT - 290, 200, 90],
        ("FONT", (0, 0), (-1, -1), FONT, NORMAL_PT),
        ("ALIGN", (2, 0), (2, -1), "RIGHT"),
        ("LINEABOVE", (1, -1), (-1, -1), 0.8, INK),
        ("BACKGROUND", (1, -1), (-1, -1), SHADE),
    )


def _grid(rows: list[list[Any]], widths_pt: list[float], *style: Any, title_rows: int = 0) -> Flowable:
    everywhere = ((0, 0), (-1, -1))
    plain: list[Any] = [
        ("FONTNAME", *everywhere, FONT),
        ("TEXTCOLOR", *everywhere, INK),
        ("VALIGN", *everywhere, "TOP"),
        *((f"{side}PADDING", *everywhere, PADDING_PT) for side in ("LEFT", "RIGHT")),
        *((f"{side}PADDING", *everywhere, 2) for side in ("TOP", "BOTTOM")),
    ]
    return platypus.LongTable(rows, widths_pt, style=[*plain, *style], repeatRows=title_rows)


def _paragraph(
    text: str, size_pt: float = NORMAL_PT, color: Color = INK, *, is_right: bool = False
) -> Paragraph:
    style = ParagraphStyle(
        "",
        fontName=FONT,
        fontSize=size_pt,
        leading=size_pt * 1.3,
        textColor=color,
        alignment=TA_RIGHT if is_right else TA_LEFT,
    )
    return Paragraph(escape(drawable(one_line(text))), style)


def _draw_foot(canvas: Canvas, document: Document) -> None:
    """So that a loose page can be put back."""
    whole = text = drawable(one_line(f"{document.title} · {document.subject}"))
    while width_pt(text, SMALL_PT) > WIDTH_PT - 70:
        text = text[:-1]
    canvas.setFont(FONT, SMALL_PT)
    canvas.setFillColor(DIM)
    canvas.drawString(MARGIN_PT, 30, text if text == whole else f"{text}…")
    number = document.language.say(Text("Page %(number)d", number=canvas.getPageNumber()))
    canvas.drawRightString(MARGIN_PT + WIDTH_PT, 30, number)
