"""Between the file's values and the API's. No secret gets out, and no variable gets in."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any, get_args, get_origin

from pydantic import BaseModel, SecretStr

from gateway.site.editing.refusals import Invalid, Mistake
from gateway.site.editing.text.outline import Bare, Content
from gateway.site.limits import MAX_VALUE_CHARS
from gateway.site.model import SiteFile
from gateway.site.problems import KeyPath, quoted
from gateway.site.reading import scalars
from gateway.site.reading.keys import Shape, key_name, shapes

HIDDEN = "***"
MAX_DEPTH = 8
# Some backends put a key in the path, others in the query.
_AFTER_HOST = re.compile(r"^((?:[^/?:]*://)?+[^/?]*)[/?].+", re.DOTALL)
_ESCAPED_VARIABLE = re.compile(r"\$\$\{\w+\}")
_SCHEME = re.compile(r"[A-Za-z0-9]{1,20}://")
_NUMBERED_SECRET = re.compile(rf"(?:{_SCHEME.pattern})?\*\*\*([0-9]{{1,4}})")
# The last plane holds the reader's stand-ins for the braces of a variable.
_NOT_TEXT = re.compile("[\0\ud800-\udfff\U00100000-\U0010ffff]")
# The checks mind whether these are stated at all, so their defaults cannot stand in for leaving them out.
_NEVER_NEUTRAL = frozenset({"efficiency", "auto_start_tag"})


def shown(content: Content, path: KeyPath) -> Any:
    """For the API: numbers as numbers, variables by name, and secrets as `***`."""
    shape = shape_at(path)
    if isinstance(content, dict):
        return {name: shown(value, (*path, name)) for name, value in content.items()}
    if isinstance(content, list):
        return [shown(item, (*path, index)) for index, item in enumerate(content)]
    if content is None:
        return None
    if _is_secret(path):
        return _placeholder(content, path)
    text = _unescaped(content)
    if shape and shape.many and get_origin(shape.kind) and "${" not in text:
        return re.findall(r"[^\s,]+", text)
    if path[-1] == "upstream":
        return _AFTER_HOST.sub(rf"\1/{HIDDEN}", text)
    return _typed(text, shape, str(path[-1]))


def accepted(sent: Any, stored: Content, path: KeyPath) -> Content:
    """For the file. What comes back as it was shown stays as it is written there."""
    if len(path) > MAX_DEPTH:
        raise _mistake(path[:3], "is nested too deeply. Send it as in the site file.")
    if sent is None or (stored is not None and _is_unchanged(sent, stored, path)):
        return None if sent is None else stored
    if isinstance(sent, dict):
        return _accepted_table(sent, stored if isinstance(stored, dict) else {}, path)
    if isinstance(sent, list):
        items = stored if isinstance(stored, list) else []
        return [
            accepted(item, _counterpart(item, items, index), (*path, index))
            for index, item in enumerate(sent)
        ]
    if not isinstance(sent, str):
        return Bare(str(sent).lower().removesuffix(".0"))
    if _is_secret(path) and (sent == HIDDEN or _NUMBERED_SECRET.fullmatch(sent)):
        if stored is None:
            raise _mistake(
                path, f"is {HIDDEN}, which stands for a stored secret, but there is none. Enter it."
            )
        return stored
    text = _checked(sent, path).replace("${", "$${")
    if path[-1] == "upstream" and text.endswith(HIDDEN):
        raise _mistake(path, "has changed, but its hidden part is missing. Enter the whole address.")
    return text


def content_of(file: SiteFile) -> Content:
    """For a site that was not read from a file."""
    stated = file.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    return _as_text(stated)


def _as_text(value: Any) -> Content:
    if isinstance(value, dict):
        return {name: _as_text(inner) for name, inner in value.items()}
    return [_as_text(item) for item in value] if isinstance(value, list) else str(value)


def neutral(path: KeyPath, siblings: Collection[str]) -> Content:
    """What means the same as leaving a key out. Raises `LookupError` if nothing does."""
    section, name = shape_at(path[:-1]), str(path[-1])
    is_minded = name in _NEVER_NEUTRAL or (name == "max_a" and "max_kw" in siblings)
    if section is None or is_minded or (field := section.kind.model_fields[name]).is_required():
        raise LookupError(name)
    if field.default in (None, ()) or isinstance(field.default, BaseModel):
        return None
    return accepted(list(field.default) if isinstance(field.default, tuple) else field.default, None, path)


def differences(before: Content, after: Content, path: KeyPath) -> Iterator[tuple[KeyPath, Any, Any]]:
    """Each key that changes, with both its values as they may be shown."""
    if isinstance(before or after, dict) and isinstance(after or before, dict):
        for name in (before or {}) | (after or {}):
            yield from differences((before or {}).get(name), (after or {}).get(name), (*path, name))
    elif before != after:
        yield path, shown(before, path), shown(after, path)


def unread_variables(before: Content, after: Content) -> Iterator[str]:
    """Warnings for whoever sent `${NAME}` as they would write it in the file, such as for a password."""
    for key, value in after.items() if isinstance(after, dict) else ():
        is_new = value != (before or {}).get(key)
        if is_new and key != "name" and isinstance(value, str) and _ESCAPED_VARIABLE.fullmatch(value):
            yield f"`{key}` was saved as that very text. To have a variable read, write it into the site file by hand."


def shape_at(path: KeyPath) -> Shape | None:
    shape: Shape | None = Shape(SiteFile, many=False, optional=False)
    for part in path:
        if shape and isinstance(part, int):
            shape = shape._replace(many=False)
        elif shape:
            shape = shapes(shape.kind).get(str(part)) if shape.is_section else None
    return shape


def _accepted_table(sent: dict[str, Any], stored: dict[str, Content], path: KeyPath) -> dict[str, Content]:
    sent = {key_name(_checked(name, path)): value for name, value in sent.items()}
    for name in sent:
        if not re.fullmatch(r"\w{1,64}", name):
            raise _mistake(
                path, f"has the key {quoted(name.partition('://')[0])}, which is unknown. Remove it."
            )
    kept = {name: value for name, value in stored.items() if name not in sent and _is_secret((*path, name))}
    if not sent.get("upstream"):
        kept.pop("upstream_password", None)
    table = {name: accepted(value, stored.get(name), (*path, name)) for name, value in sent.items()} | kept
    return {name: value for name, value in table.items() if value is not None}


def _counterpart(item: Any, stored: list[Content], index: int) -> Content:
    """The stored item that one which was sent stands for: that whose secret it names, or else by position."""
    for value in item.values() if isinstance(item, dict) else ():
        if isinstance(value, str) and (match := _NUMBERED_SECRET.fullmatch(value)):
            index = int(match[1]) - 1
    return stored[index] if 0 <= index < len(stored) else None


def _is_unchanged(sent: Any, stored: Content, path: KeyPath) -> bool:
    if not isinstance(stored, str):
        return False
    seen = shown(stored, path)
    return sent == _unescaped(stored) or (sent == seen and isinstance(sent, bool) == isinstance(seen, bool))


def _is_secret(path: KeyPath) -> bool:
    shape = shape_at(path)
    return shape is not None and shape.kind is SecretStr


def _placeholder(secret: str, path: KeyPath) -> str:
    """Entries without an id are told apart by their number and their kind, as in `ntfy://***2`."""
    if path[0] != "notifications":
        return HIDDEN
    scheme = _SCHEME.match(secret)
    return f"{scheme[0] if scheme else ''}{HIDDEN}{int(path[1]) + 1}"


def _typed(text: str, shape: Shape | None, key: str) -> Any:
    kind = shape.kind if shape else str
    with suppress(ValueError):  # then it holds a variable
        if kind is bool:
            return scalars.read_truth(text, "")
        if kind in (int, float):
            number = scalars.read_number(text, key, "", whole=False)
            return int(number) if number == int(number) else number
        if get_origin(kind):
            return scalars.read_choice(text, get_args(kind), "")
    return text


def _unescaped(text: str) -> str:
    return str(text.replace("$${", "${"))


def _checked(text: str, path: KeyPath) -> str:
    if len(text) > MAX_VALUE_CHARS:
        raise _mistake(path, f"is longer than {MAX_VALUE_CHARS:,} characters. Shorten it.")
    if _NOT_TEXT.search(text):
        raise _mistake(path, "holds a character that is not text. Retype it.")
    return text


def _mistake(path: KeyPath, message: str) -> Invalid:
    names = [part for part in path if isinstance(part, str)] or ["general"]
    return Invalid(Mistake(names[0], ".".join(names[1:]) or names[0], f"`{names[-1]}` {message}"))
