"""Keeps how a `Text` was made beside its English wording, so that it can be translated after a restart."""

import json
from typing import Any

from gateway.language.text import Joined, Plural, Text


def packed(text: str) -> str | None:
    return json.dumps(_plain(text)) if isinstance(text, Text) else None


def unpacked(english: str, wording: str | None) -> str:
    """The English text alone, if the wording is missing or damaged."""
    try:
        text = _rebuilt(json.loads(wording)) if wording else english
    except (ValueError, TypeError, LookupError):
        return english
    return text if isinstance(text, Text) and text == english else english


def _plain(value: object) -> object:
    if isinstance(value, Joined):
        return {"parts": [_plain(part) for part in value.parts], "separator": value.template}
    if isinstance(value, Text):
        plural = {"many": value.many} if isinstance(value, Plural) else {}
        return {"text": value.template, "values": {k: _plain(v) for k, v in value.values.items()}, **plural}
    return value if isinstance(value, int | float) else str(value)


def _rebuilt(plain: Any) -> Any:
    if not isinstance(plain, dict):
        return plain
    if "parts" in plain:
        return Joined(map(_rebuilt, plain["parts"]), plain["separator"])
    values = {name: _rebuilt(value) for name, value in dict(plain["values"]).items()}
    if "many" in plain:
        return Plural(plain["text"], plain["many"], values["num"], **values)
    return Text(plain["text"], **values)
