import pytest

from gateway.errors import InputError
from gateway.text_files import DecodedText, decode_text, printable, read_text


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_read_with_or_without_a_mark(encoding, mark):
    assert decode_text(f"{mark}name: Süd\r\nb\rc\n\x1a".encode(encoding), "f") == DecodedText(
        "name: Süd\nb\nc\n"
    )


def test_other_text_is_read_as_windows_1252_with_a_warning_at_its_line():
    decoded = decode_text("a\r\nSüd €".encode("cp1252"), "f")
    assert decoded.text == "a\nSüd €"
    assert decoded.warnings[0].startswith("f, line 2: ")


@pytest.mark.parametrize(
    ("data", "phrase"),
    [
        (b"PK\x03\x04\x14\x00\x00", "not a text file"),
        ("a\nb".encode("utf-16")[:-1], "line 2: the text is not valid UTF-16"),
        ("Süd\n".encode() + "Süd".encode("cp1252"), "line 2: the text is not valid UTF-8"),
        ("Süd".encode("cp850"), "line 1: the text is not valid UTF-8"),
    ],
)
def test_undecodable_bytes_are_refused_with_the_cause(data, phrase):
    with pytest.raises(InputError, match=phrase):
        decode_text(data, "f")


@pytest.mark.parametrize(
    ("name", "phrase"),
    [
        ("missing", "no such file"),
        (".", "directory"),
        ("loop", "cannot be read"),
        ("long", "limit of 4 bytes"),
    ],
)
def test_a_path_that_cannot_be_used_is_refused_with_the_cause(tmp_path, name, phrase):
    (tmp_path / "loop").symlink_to("loop")
    (tmp_path / "long").write_text("12345")
    with pytest.raises(InputError, match=phrase):
        read_text(tmp_path / name, max_bytes=4)


def test_a_file_at_the_size_limit_is_read(tmp_path):
    (tmp_path / "f").write_text("1234")
    assert read_text(tmp_path / "f", max_bytes=4).text == "1234"


def test_control_characters_are_spelled_out():
    assert printable("Süd\x1b[2J\n\u202e") == r"Süd\x1b[2J\n\u202e"
