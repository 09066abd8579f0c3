"""Which language a reader gets."""

import re
from typing import Literal, get_args

LanguageCode = Literal["en", "de", "fr", "nl"]
LANGUAGES: tuple[LanguageCode, ...] = get_args(LanguageCode)

_WISH = re.compile(
    r"\s*([a-z]{2})(?:-([a-z]{2}))?(?:-[\w-]*)?\s*(?:;\s*q=([01](?:\.\d{0,3})?))?\s*", re.ASCII
)
_MAX_HEADER_CHARS = 400


def wished_locale(accept_language: str, otherwise: LanguageCode) -> tuple[LanguageCode, str]:
    """The language of ours that a browser ranks highest, and its country if it names one, as `("de", "CH")`."""
    best_weight, best = 0.0, (otherwise, "")
    for wish in accept_language[:_MAX_HEADER_CHARS].lower().split(","):
        if (found := _WISH.fullmatch(wish)) and (weight := float(found[3] or 1)) > best_weight:
            for code in LANGUAGES:
                if code == found[1]:
                    best_weight, best = weight, (code, (found[2] or "").upper())
    return best
