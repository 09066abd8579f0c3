"""A document as a workbook, with a sheet for each table. Numbers and times are real ones, and text is only text."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from io import BytesIO

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from gateway.documents.document import Cell, Document, Table, one_line

BOLD = Font(name="Calibri", size=11, bold=True)
TIME_FORMAT = "m/d/yy h:mm"  # built in as number 22, which a spreadsheet shows in its user's own way
MAX_SHEET_TITLE_CHARS = 31
WIDTHS_CHARS = (12, 40)
MEASURED_ROWS = 200


def as_xlsx(document: Document) -> bytes:
    book = Workbook()
    book.remove(book.worksheets[0])
    book.properties.creator = "Ampgate"
    for table in document.tables:
        _fill(book.create_sheet(table.title[:MAX_SHEET_TITLE_CHARS]), document, table)
    file = BytesIO()
    book.save(file)
    return file.getvalue()


def _fill(sheet: Worksheet, document: Document, table: Table) -> None:
    row = _put(sheet, 1, [(document.title, document.subject)], BOLD)
    titles_row = _put(sheet, row, document.facts) + 1
    row = _put(sheet, titles_row, [[column.title for column in table.columns]], BOLD)
    row = _put(sheet, row, table.rows) + 1
    row = _put(sheet, _put(sheet, row, table.totals[:-1]), table.totals[-1:], BOLD)
    _put(sheet, row + 1, [(note,) for note in document.notes])
    for index, column in enumerate(table.columns):
        texts = [column.title, *(document.shown(own[index]) for own in table.rows[:MEASURED_ROWS])]
        texts += [label for label, _ in (*document.facts, *table.totals) if index == 0]
        width = min(max(WIDTHS_CHARS[0], max(map(len, texts)) + 2), WIDTHS_CHARS[1])
        sheet.column_dimensions[get_column_letter(index + 1)].width = width
        if column.is_number:
            sheet.cell(titles_row, index + 1).alignment = Alignment(horizontal="right")


def _put(sheet: Worksheet, row: int, rows: Iterable[Sequence[Cell]], font: Font | None = None) -> int:
    """Returns the next free row."""
    for values in rows:
        for column, value in enumerate(values, 1):
            cell = sheet.cell(row, column)
            if isinstance(value, datetime):
                cell.value, cell.number_format = value.replace(tzinfo=None, microsecond=0), TIME_FORMAT
            elif isinstance(value, int | Decimal):
                places = len(f"{Decimal(value):f}".partition(".")[2])
                cell.value, cell.number_format = value, f"#,##0.{'0' * places}".rstrip(".")
            elif value:
                cell.value = text = one_line(value)
                cell.data_type = "s"  # openpyxl takes "=..." for a formula, and "#REF!" for an error
                if text.startswith(("=", "+", "-", "@")):
                    cell.quotePrefix = True  # also once somebody edits the cell
            if font:
                cell.font = font
        row += 1
    return row
