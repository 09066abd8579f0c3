"""Turns edited text back into bytes, with the encoding, marks and line ends that the file had."""

import re
from difflib import SequenceMatcher

from gateway.text_files import encoding_of, plain_lines

_LINE_END = re.compile(r"\r\n|\r|\n")


def encoded_like(original: bytes, text: str) -> bytes:
    encoding = encoding_of(original)
    before = original.decode(encoding)
    opening, closing = before[: -len(before.lstrip("\ufeff"))], before[len(before.rstrip("\x1a")) :]
    old_ends, lines = _LINE_END.findall(before), text.split("\n")
    usual = max(sorted(set(old_ends)), key=old_ends.count, default="\n")
    ends = [usual] * len(lines)
    if len(set(old_ends)) > 1:
        matcher = SequenceMatcher(None, plain_lines(before).split("\n")[:-1], lines)
        for old, new, count in matcher.get_matching_blocks():
            ends[new : new + count] = old_ends[old : old + count]
    ends[-1] = ""
    return (opening + "".join(line + end for line, end in zip(lines, ends, strict=True)) + closing).encode(
        encoding
    )
