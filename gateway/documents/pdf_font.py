"""The one typeface of our PDF files. It comes from a package, since a gateway may have no fonts of its own."""

from functools import cache

import fontpkg
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

FONT = "NotoSans"
# From Hebrew to the scripts of Asia. They run right to left or join their letters, and would come out wrong.
NEEDS_SHAPING = range(0x0590, 0x1AB0)


@cache
def load_font() -> frozenset[int]:
    """Returns the characters that it can show."""
    font = TTFont(FONT, str(fontpkg.path("Noto Sans")))
    pdfmetrics.registerFont(font)
    return frozenset(code for code in font.face.charToGlyph if code not in NEEDS_SHAPING)


def drawable(text: str) -> str:
    known = load_font()
    return "".join(char if ord(char) in known else "\N{REPLACEMENT CHARACTER}" for char in text)


def width_pt(text: str, size_pt: float) -> float:
    return pdfmetrics.stringWidth(text, FONT, size_pt)
