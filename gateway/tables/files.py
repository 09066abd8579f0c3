"""Opens a CSV, XLSX or JSON file as a table. The contents decide which it is, not the name."""

import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import date, time, timedelta
from pathlib import Path
from typing import IO, Any

from gateway.errors import InputError
from gateway.tables.rows import MOST_COLUMNS, Row, Score, Table, cleaned, read_csv, table_of
from gateway.text_files import check_size, decode_text, read_text

MAX_FILE_BYTES = 200_000_000
MAX_UPLOAD_BYTES = 40_000_000  # of a workbook, unpacked
ZIP, OLD_EXCEL, SQLITE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"SQLite f"
_ITEMS = re.compile(r'"(?:_items|items|sessions|data)"\s*:\s*\[')


def starts_with(path: Path, magic: bytes) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(magic)) == magic
    except OSError:
        return False


def open_table(path: Path, score: Score) -> tuple[Table | None, list[str]]:
    """With any warnings. The table is None if no row looks like its header. Raises `InputError`."""
    if starts_with(path, OLD_EXCEL):
        raise _old_excel(str(path))
    if starts_with(path, ZIP):
        with path.open("rb") as file:
            return _workbook(file, str(path), score, MAX_FILE_BYTES), []
    decoded = read_text(path, max_bytes=MAX_FILE_BYTES)
    notes = list(decoded.warnings)
    if not decoded.text.strip():
        raise InputError(f"{path}: the file is empty. Check that the export has finished.")
    if re.match(r'\s*(\{\s*"|\[\s*[{\]])', decoded.text):
        return table_of(_json_rows(decoded.text, str(path), notes), str(path), score, None), notes
    return read_csv(decoded.text, str(path), score), notes


def open_upload(data: bytes, source: str, score: Score) -> tuple[Table | None, list[str]]:
    """As `open_table`, for a CSV or XLSX file that was sent to us."""
    if data.startswith(OLD_EXCEL):
        raise _old_excel(source)
    if data.startswith(ZIP):
        return _workbook(io.BytesIO(data), source, score, MAX_UPLOAD_BYTES), []
    decoded = decode_text(data, source)
    return read_csv(decoded.text, source, score), list(decoded.warnings)


def _old_excel(source: str) -> InputError:
    return InputError(
        f"{source}: this is an old Excel file, or one with a password. Save it as plain XLSX or CSV."
    )


def _workbook(file: IO[bytes], source: str, score: Score, max_bytes: int) -> Table | None:
    import openpyxl

    try:
        with zipfile.ZipFile(file) as archive:
            check_size(sum(item.file_size for item in archive.infolist()), source, max_bytes=max_bytes)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles
            with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
                tables = [table_of(_sheet_rows(sheet), source, score, None) for sheet in book.worksheets]
    except InputError:
        raise
    except Exception as error:  # the library raises whatever its parts raise
        raise InputError(
            f"{source}: this is not a readable XLSX workbook. Unpack it, or save it again."
        ) from error
    return max(
        (table for table in tables if table), key=lambda t: (score(t.header), len(t.rows)), default=None
    )


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state them wrongly
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if any(cells := [_text(value) for value in values[:MOST_COLUMNS]]):
            yield line, cells


def _text(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return "" if value is None else cleaned(str(value))


def _json_rows(text: str, source: str, notes: list[str]) -> Iterator[Row]:
    """Item by item, since ACN-Data's web export is often cut off."""
    start = _ITEMS.search(text) if text.lstrip().startswith("{") else re.match(r"\s*\[", text)
    at, line, counted_to = start.end() if start else 0, 1, 0
    gap, decoder = re.compile(r"[\s,]*"), json.JSONDecoder()
    items: list[tuple[int, dict[str, Any]]] = []
    while (skipped := gap.match(text, at)) and (at := skipped.end()) < len(text) and text[at] != "]":
        line, counted_to = line + text.count("\n", counted_to, at), at
        try:
            item, at = decoder.raw_decode(text, at)
        except (ValueError, RecursionError) as error:
            if not items or text.rstrip().endswith(("]", "]}", "]\n}")):
                raise InputError(
                    f"{source}, line {line}: this is not valid JSON. Export it again."
                ) from error
            notes.append(f"{source}, line {line}: the file is cut off here, and the rest is left out.")
            break
        items += [(line, item)] if isinstance(item, dict) else []
    header = list({key: None for _, item in items for key in item})[:MOST_COLUMNS]
    yield 1, header
    yield from ((line, [_text(item.get(key)) for key in header]) for line, item in items)
