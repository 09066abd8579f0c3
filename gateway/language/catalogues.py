"""Reads the .po files, so that a mended translation needs no compile step."""

import gettext
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from babel.messages import Catalog

FOLDER = Path(__file__).parent
# Two forms for all. Babel's own rule for French has a third, for millions.
IS_PLURAL = {"de": "n != 1", "fr": "n > 1", "nl": "n != 1"}


def areas_of(code: str) -> dict[str, "Catalog"]:
    from babel.messages.pofile import read_po

    return {
        path.stem: read_po(BytesIO(path.read_bytes()), abort_invalid=True)
        for path in sorted((FOLDER / code).glob("*.po"))
    }


@cache
def translations(code: str) -> gettext.NullTranslations:
    """All areas as one. A text that is missing stays English."""
    if code == "en":
        return gettext.NullTranslations()
    from babel.messages import Catalog
    from babel.messages.mofile import write_mo

    merged, compiled = Catalog(locale=code), BytesIO()
    merged.mime_headers = [("Plural-Forms", f"nplurals=2; plural=({IS_PLURAL[code]});")]
    for area in areas_of(code).values():
        for message in area:
            if message.id:
                merged[message.id] = message
    write_mo(compiled, merged)
    return gettext.GNUTranslations(BytesIO(compiled.getvalue()))
