"""Reads one value as its key's type. Mistakes raise ValueError, worded to follow the key's name."""

import math
import re
from collections.abc import Mapping, Sequence

from gateway.site.problems import choose_from, quoted
from gateway.site.reading.yaml_tree import Scalar

# The last part of a key names its unit. The first spelling is the one that messages use.
_UNITS = {
    "a": ("A", "amp", "amps", "ampere", "amperes"),
    "v": ("V", "volt", "volts"),
    "w": ("W",),
    "kw": ("kW",),
    "wh": ("Wh",),
    "kwh": ("kWh",),
    "s": ("s", "sec", "second", "seconds"),
    "h": ("h", "hour", "hours"),
}
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_REFERENCE = re.compile(r"\$\$\{|\$\{(?:([A-Za-z_][A-Za-z0-9_]*)\})?")
_NUMBER = re.compile(r"([+-]?(?:\d+(?:_\d+)*(?:[.,]\d*)?|\.\d+)(?:[eE][+-]?\d+)?) *([A-Za-z]*)")
_HEXADECIMAL = re.compile(r"0x[0-9a-fA-F]{1,8}")
_THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_TYPOGRAPHIC_QUOTES = re.compile("[\u2018-\u201e\xab\xbb].*[\u2018-\u201e\xab\xbb]")
_ZERO_WIDTH = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_SURROGATE = re.compile("[\ud800-\udfff]")


def unit_of(key: str) -> str:
    """The unit that a key's name ends in, such as "A" for `limit_a`, or ""."""
    return _unit_spellings(key)[0]


def trimmed(text: str) -> str:
    """Without the invisible characters that come along when text is pasted."""
    return _ZERO_WIDTH.sub("", text).strip()


def uses_variable(node: Scalar) -> bool:
    return any(match[1] for match in _REFERENCE.finditer(node.text))


def expanded(node: Scalar, environ: Mapping[str, str], *, secret: bool) -> str:
    """The text with each `${NAME}` filled in. What a variable holds is not expanded again."""

    def fill(match: re.Match[str]) -> str:
        if match[0] == "$${":
            return "${"
        if match[1] is None:
            raise ValueError("has a `${` that is not of the form `${NAME}`. For a literal `${`, write `$${`.")
        if not environ.get(match[1]):
            state = "empty" if match[1] in environ else "not set"
            raise ValueError(f"needs the environment variable {match[1]}, which is {state}. Give it a value.")
        return environ[match[1]]

    if node.plain and _TYPOGRAPHIC_QUOTES.fullmatch(node.text):
        raise ValueError(
            "is in typographic quotes, which YAML takes as part of the value. Use straight ones."
        )
    if secret and node.respaced:
        raise ValueError("holds a tab or a non-breaking space. Retype it, or pass it in as `${NAME}`.")
    text = _REFERENCE.sub(fill, node.text)
    if _SURROGATE.search(text):
        raise ValueError("is not valid Unicode text. Retype it in UTF-8, without `\\u` escapes.")
    return text if secret else trimmed(text)


def read_number(text: str, key: str, shown: str, *, whole: bool) -> float:
    if _HEXADECIMAL.fullmatch(text):
        return int(text, 16)
    match = _NUMBER.fullmatch(text)
    in_unit = f" in {unit_of(key)}" if unit_of(key) else ""
    if match is None or not math.isfinite(number := float(match[1].replace(",", "."))):
        raise ValueError(f"must be a number, not {shown}. Write it in digits{in_unit}.")
    if match[2] and match[2].lower() not in map(str.lower, _unit_spellings(key)):
        raise ValueError(f"must be a number{in_unit}, not {shown}. Write the bare number{in_unit}.")
    if _THOUSANDS_OR_DECIMAL.fullmatch(match[1]):
        raise ValueError(
            f"is {shown}, where the comma could mark thousands or decimals. "
            "Leave the comma out, or use a decimal point."
        )
    if whole and not number.is_integer():
        raise ValueError(f"must be a whole number, not {shown}. Leave out the fraction.")
    return int(number) if whole else number


def read_truth(text: str, shown: str) -> bool:
    if text.lower() not in _TRUTHS:
        raise ValueError(f"cannot be {shown}. Write true or false.")
    return _TRUTHS[text.lower()]


def read_choice(text: str, choices: Sequence[object], shown: str) -> object:
    for choice in choices:
        if str(choice).casefold() == text.casefold():
            return choice
    raise ValueError(f"cannot be {shown}. {choose_from(text, [str(choice) for choice in choices])}")


def shown(node: Scalar) -> str:
    """The value for a message: as typed, because a variable may hold a secret."""
    return f"what {quoted(node.text)} holds" if uses_variable(node) else quoted(node.text)


def _unit_spellings(key: str) -> tuple[str, ...]:
    return _UNITS.get(key.rpartition("_")[2], ("",))
