"""Turns files, as editors and spreadsheets save them, into text with plain newlines."""

import codecs
from dataclasses import dataclass
from pathlib import Path

from gateway.errors import InputError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32-LE"),
    (codecs.BOM_UTF32_BE, "UTF-32-BE"),
    (codecs.BOM_UTF16_LE, "UTF-16-LE"),
    (codecs.BOM_UTF16_BE, "UTF-16-BE"),
    (codecs.BOM_UTF8, "UTF-8"),
)
# Which of the first four bytes are zero when a file without a mark starts in ASCII (YAML 1.2, 5.2).
_ZERO_BYTE_PATTERNS: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "UTF-32-LE",
    (True, True, True, False): "UTF-32-BE",
    (False, True, False, True): "UTF-16-LE",
    (True, False, True, False): "UTF-16-BE",
}
_DOS_END_OF_FILE = "\x1a"


@dataclass(frozen=True, slots=True)
class DecodedText:
    text: str
    warnings: tuple[str, ...] = ()


def read_text(path: Path, *, max_bytes: int) -> DecodedText:
    """Read and decode a file. Raises InputError if it is missing, unreadable, too large or not text."""
    return decode_text(read_bytes(path, max_bytes=max_bytes), str(path))


def read_bytes(path: Path, *, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe has no size to ask for, so the read itself is bounded.
            data = file.read(max_bytes + 1)
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise InputError(f"{path}: there is no such file. Check the name and the directory.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a directory. Name the file inside it.") from None
    except OSError as error:
        raise InputError(
            f"{path}: the file cannot be read ({error.strerror}). Check the path and its permissions."
        ) from None
    check_size(len(data), str(path), max_bytes=max_bytes)
    return data


def check_size(size_bytes: int, source: str, *, max_bytes: int) -> None:
    if size_bytes > max_bytes:
        raise InputError(
            f"{source}: the file is larger than the limit of {max_bytes:,} bytes. "
            "Check that it is the right file, or shorten it."
        )


def decode_text(data: bytes, source: str) -> DecodedText:
    """Decode UTF-8, UTF-16 or UTF-32, and failing those Windows-1252 with a warning.

    Messages name `source` and a line but never quote the text, which may hold passwords.
    """
    data, stated = _stated_encoding(data)
    encoding = stated or "UTF-8"
    if encoding == "UTF-8" and b"\0" in data:
        raise InputError(f"{source}: this is not a text file. Save it as plain text in UTF-8.")
    try:
        return DecodedText(plain_lines(data.decode(encoding)))
    except UnicodeDecodeError as error:
        line = plain_lines(data[: error.start].decode(encoding)).count("\n") + 1
    problem = f"{source}, line {line}: the text is not valid {encoding}"
    text = None if stated else _as_windows_1252(data)
    if text is None:
        raise InputError(f"{problem}; it is in another encoding, or damaged. Save the file as UTF-8.")
    warning = (
        f"{problem}, so it was read as Windows-1252. Check its non-English letters, and save it as UTF-8."
    )
    return DecodedText(plain_lines(text), (warning,))


def encoding_of(data: bytes) -> str:
    """That which `decode_text` uses. A byte order mark decodes to a character of its own."""
    if stated := _stated_encoding(data)[1]:
        return stated
    return "cp1252" if _as_windows_1252(data) is not None and not data.isascii() else "UTF-8"


def plain_lines(text: str) -> str:
    """Drop the marks at either end of a file, and end every line with a bare newline."""
    return text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE).replace("\r\n", "\n").replace("\r", "\n")


def printable(text: str) -> str:
    """Spell out control characters, so that outside text cannot move the cursor or forge a line."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def _stated_encoding(data: bytes) -> tuple[bytes, str | None]:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.removeprefix(mark), encoding
    return data, _ZERO_BYTE_PATTERNS.get(tuple(byte == 0 for byte in data[:4]))


def _as_windows_1252(data: bytes) -> str | None:
    if not data.decode("UTF-8", errors="ignore").isascii():
        return None  # partly UTF-8, and that part would be garbled
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        return None
