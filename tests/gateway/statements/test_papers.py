import csv
import io
import re
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import openpyxl
import pytest
from pypdf import PdfReader

from gateway.language.choosing import LANGUAGES
from gateway.language.speaking import language
from gateway.statements.model import Head, Line, LineKind, Mark, MonthStatements, Statement, Tax, Totals
from gateway.statements.month import Month
from gateway.statements.papers.file_names import file_name
from gateway.statements.papers.printer import printed
from tests.prerequisites import REPOSITORY

MARCH = Month(2026, 3)
LONG_NAME = "Товарищество собственников жилья «Северное сияние», квартира двести тридцать четыре, корпус три"
AWKWARD_NAMES = [
    '=HYPERLINK("x","y")',
    "+1;=2,@SUM(A1)",
    "#REF!",
    '<b>bold</b> <img src="x"/> &amp; <para',
    "two\r\n=lines",
    "%(name)s {0} (\\)",
]


def line(number, **changes):
    started = datetime(2026, 3, 1, 6, tzinfo=UTC) + timedelta(hours=3.5 * number)
    start_wh = 1_234_567 + 12_345 * number
    values = {"solar_share": Decimal("0.25"), "price_per_kwh": Decimal("0.335"), "amount": Decimal("4.14")}
    times = (started, started + timedelta(hours=3))
    readings = (start_wh, start_wh + 12_345, 12_345)
    return Line(LineKind.SESSION, number, "CP1", 1, "04A1B2C7", *times, *readings, **values | changes)


def month_of(name, count=2, other="Other"):
    """`other` is every other text that comes from outside."""
    lines = (line(0, marks=(Mark.METER_JUMPED,)), *map(line, range(1, count)))
    net = Decimal("4.14") * count + 5
    tax = Tax(Decimal(19), net, round(net * Decimal("0.19"), 2))
    own = Statement("flat-3", name, other, lines, Totals(12_345 * count, net - 5, Decimal("5.00"), (tax,)))
    head = Head(MARCH, other, other, other, "Europe/Berlin", "EUR", is_closed=True)
    return MonthStatements(head, (own,), (line(count, price_per_kwh=None),))


def file_of(month, kind, code="en", *, is_site=False, charger_name=str):
    return printed(month, None if is_site else month.people[0], kind, language(code), charger_name).content


def pdf_text(content):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages).split())


def csv_rows(content, delimiter=","):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""), delimiter=delimiter))


def test_a_long_pdf_has_every_line_and_its_titles_on_every_page():
    content = file_of(month_of(LONG_NAME, 200), "pdf", "de")
    text, pages = pdf_text(content), PdfReader(io.BytesIO(content)).pages
    assert text.count("12,345 25 0,335 4,14") == 200
    assert "01.03.2026 07:00 01.03.2026 10:00 CP1/1 04A1B2C7 1.234,567 1.246,912" in text
    assert "30.03.2026 08:30" in text, "summer time"
    for wanted in (LONG_NAME, "Abrechnung für März 2026", "Europe/Berlin", "4,14 C", "C: Unsicher"):
        assert wanted in text
    assert re.search(r"2\.469,000 .* 828,00 .* 5,00 .* 833,00 19 % .* 158,27 .* 991,27", text)
    assert len(pages) > 3 and all("RFID-Karte" in page.extract_text() for page in pages[:-1])


def test_the_pdf_brings_its_own_font_and_shows_what_that_lacks():
    content = file_of(month_of("Διαμέρισμα Łódź Cafe\N{COMBINING ACUTE ACCENT} 北京 שלום"), "pdf")
    assert "Διαμέρισμα Łódź Café �� ����" in pdf_text(content)
    for font in PdfReader(io.BytesIO(content)).pages[0]["/Resources"]["/Font"].values():
        assert "/FontFile2" in font["/FontDescriptor"]


@pytest.mark.parametrize("code", LANGUAGES)
@pytest.mark.parametrize("is_site", [False, True])
def test_no_language_lacks_a_letter_or_speaks_of_an_invoice(code, is_site):
    text = pdf_text(file_of(month_of("Flat 3", 100), "pdf", code, is_site=is_site))
    assert not re.search(r"�|\\u|\\x|\b(invoice|rechnung|facture|factuur)", text, re.IGNORECASE)


def test_the_sites_statement_adds_the_unassigned_energy_up():
    text = pdf_text(file_of(month_of("Flat 3"), "pdf", is_site=True))
    assert "Flat 3 Other 24.690 12.345 8.28 5.00 2.52 15.80" in text
    assert "Unassigned energy (kWh) 12.345 All energy (kWh) 37.035" in text


def test_a_csv_has_the_numbers_that_a_local_spreadsheet_reads():
    english = csv_rows(file_of(month_of("Flat 3"), "csv"))
    german = csv_rows(file_of(month_of("Flat 3"), "csv", "de"), ";")
    assert ["1234.567", "1246.912", "12.345", "25", "0.335", "4.14", "C"] in [row[4:] for row in english]
    assert ["1234,567", "1246,912", "12,345", "25", "0,335", "4,14", "C"] in [row[4:] for row in german]
    assert ["Total (EUR)", "15.80"] in english


def test_a_workbook_has_real_numbers_and_times():
    book = openpyxl.load_workbook(io.BytesIO(file_of(month_of("Flat 3"), "xlsx", is_site=True)))
    assert book.sheetnames == ["People", "Unassigned energy", "Sessions"]
    first = next(row for row in book["Sessions"].values if row[0] == "Flat 3")
    assert first[1].isoformat() == "2026-03-01T07:00:00"
    assert first[5:] == (1234.567, 1246.912, 12.345, 25, 0.335, 4.14, "C")


@pytest.mark.parametrize("name", AWKWARD_NAMES)
@pytest.mark.parametrize("is_site", [False, True])
def test_names_stay_text_in_every_format(name, is_site):
    month, plain = month_of(name, other=name), " ".join(name.split())
    options = {"is_site": is_site, "charger_name": lambda _: name}
    assert pdf_text(file_of(month, "pdf", **options)).count(plain) >= 4
    for code, delimiter in (("en", ","), ("de", ";")):
        cells = [cell for row in csv_rows(file_of(month, "csv", code, **options), delimiter) for cell in row]
        assert sum(cell.removeprefix("'") == plain for cell in cells) >= 6
        assert not any(cell.startswith(tuple("=+-@")) or "\n" in cell for cell in cells)
    book = openpyxl.load_workbook(io.BytesIO(file_of(month, "xlsx", **options)))
    cells = [cell for sheet in book for row in sheet.rows for cell in row]
    assert sum(cell.value == plain for cell in cells) >= 6
    assert {cell.data_type for cell in cells} <= {"s", "n", "d"}


@pytest.mark.parametrize("kind", ["pdf", "csv", "xlsx"])
@pytest.mark.parametrize("name", ["W" * 200, "nul\0 \x1b \ud800 \uffff", ""])
def test_any_name_can_be_written(kind, name):
    month = month_of(name, other=name)
    assert all(file_of(month, kind, is_site=own, charger_name=lambda _: name) for own in (False, True))


def test_file_names_are_plain_and_differ():
    ids = ["flat-3", "Flat-3", "flat 3", "../flat-3", 'a"\r\nX: y', "Квартира", "Дом", "x" * 99, "x" * 98]
    names = [file_name(MARCH, own, "pdf") for own in (*ids, None)]
    assert names[0] == "statement-2026-03-flat-3.pdf"
    assert len(set(names)) == len(names)
    assert all(re.fullmatch(r"[a-z0-9_-]{1,70}\.pdf", name) for name in names)


def test_the_libraries_are_not_loaded_until_a_file_is_written():
    loaded = "{'reportlab', 'openpyxl', 'fontpkg'} & set(sys.modules)"
    program = f"import sys, ampgate.cli, ampgate.running.wiring; sys.exit(len({loaded}))"
    assert subprocess.run([sys.executable, "-c", program], cwd=REPOSITORY).returncode == 0
