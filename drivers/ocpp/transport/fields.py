"""Reads a payload leniently: only what is asked for, in any form that leaves no doubt."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any, TypeVar

from drivers.ocpp.transport.frames import Json

T = TypeVar("T")

MAX_TEXT_LENGTH = 255
MAX_INTEGER = 2**63 - 1


class Fields:
    """Every accessor returns None, or nothing, for a field that is missing or makes no sense."""

    def __init__(self, raw: Json, repairs: Counter[str]) -> None:
        self.raw = raw
        self.repairs = repairs

    def get(self, name: str) -> Any:
        if name in self.raw:
            return self.raw[name]
        for key, value in self.raw.items():
            if key.lower() == name.lower():
                self.repairs["letter-case"] += 1
                return value
        return None

    def text(self, name: str, max_length: int = MAX_TEXT_LENGTH) -> str | None:
        """Without control characters, so that it stays one line of text wherever it goes."""
        value = self.get(name)
        if type(value) in (int, float):
            self.repairs["wrong-type"] += 1
            value = str(value)
        if type(value) is not str:
            return None
        if len(value) > max_length or not value.isprintable():
            self.repairs["damaged-text"] += 1
            value = "".join(filter(str.isprintable, value[:max_length]))
        return value.strip() or None

    def number(self, name: str) -> float | None:
        value = self.get(name)
        if type(value) is str:
            self.repairs["wrong-type"] += 1
        return to_number(value)

    def integer(self, name: str) -> int | None:
        value = self.get(name)
        if type(value) is not int:
            number = self.number(name)
            value = int(number) if number is not None and number.is_integer() else None
        return value if value is not None and abs(value) <= MAX_INTEGER else None

    def flag(self, name: str) -> bool:
        return self.get(name) in (True, "true", "True")

    def choice(self, name: str, choices: Mapping[str, T]) -> T | None:
        """`choices` is keyed in lower case."""
        text = self.text(name)
        if text is not None and text.lower() not in choices:
            self.repairs["unknown-value"] += 1
        return choices.get(text.lower()) if text else None

    def child(self, name: str) -> "Fields":
        value = self.get(name)
        return Fields(value if type(value) is dict else {}, self.repairs)

    def objects(self, name: str) -> list[Json]:
        value = self.get(name)
        if type(value) is dict:
            self.repairs["object-for-list"] += 1
            return [value]
        return [item for item in value if type(item) is dict] if type(value) is list else []

    def children(self, name: str) -> list["Fields"]:
        return [Fields(item, self.repairs) for item in self.objects(name)]


def to_number(value: object) -> float | None:
    """A finite number from a number or its text."""
    try:
        if type(value) is str:
            number = float(value.replace(",", "."))
        elif type(value) is float or type(value) is int:
            number = float(value)
        else:
            return None
    except (ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None
