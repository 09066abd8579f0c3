"""What the model says about keys, and the advice for a key that it does not know."""

import re
from collections.abc import Iterator
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel

from gateway.site.problems import KeyPath, listed, nearest, quoted
from gateway.site.reading.scalars import trimmed

_WORD = re.compile(r"[\w-]*")


class Shape(NamedTuple):
    kind: Any  # the type of the value, or of each item
    many: bool
    optional: bool

    @property
    def is_section(self) -> bool:
        return isinstance(self.kind, type) and issubclass(self.kind, BaseModel)


@cache
def shapes(model: type[BaseModel]) -> dict[str, Shape]:
    return {name: _shape(field.annotation) for name, field in model.model_fields.items()}


def key_name(text: str) -> str:
    """`Limit-A` and `limit a` are `limit_a`."""
    return trimmed(text).lower().replace("-", "_").replace(" ", "_")


def place(path: KeyPath) -> str:
    """A section in words, such as "in an entry of `chargers`"."""
    if not path:
        return "at the top level"
    names = ".".join(part for part in path if isinstance(part, str))
    return f"in an entry of `{names}`" if isinstance(path[-1], int) else f"under `{names}`"


def unknown_key(
    text: str, model: type[BaseModel], path: KeyPath, root: type[BaseModel]
) -> tuple[str, str | None]:
    """The message for a key that `model` lacks, and the key that was probably meant."""
    name = key_name(text)
    keys = shapes(model)
    homes = [place(home) for home, section in _sections(root, ()) if name in shapes(section)]
    # `limit` for `limit_a` is likelier than any other slip.
    meant = next((key for key in keys if key.rpartition("_")[0] == name), None) or nearest(name, keys)
    # Only the first word is shown, since the rest may be a password that lost its colon.
    word = _WORD.findall(trimmed(text))[0]
    problem = f"unknown key {quoted(word if word == trimmed(text) else word + '...')} {place(path)}."
    if homes:
        otherwise = f" Or did you mean '{meant}'?" if meant else ""
        return (
            f"{problem} It belongs {' or '.join(homes)}: move it, or mend its indentation.{otherwise}",
            meant,
        )
    if word != trimmed(text) and key_name(word) in keys:
        return f"{problem} Write `{key_name(word)}: value`, with a space after the colon.", key_name(word)
    if meant:
        return f"{problem} Did you mean '{meant}'?", meant
    return f"{problem} Remove it, or use one of {listed(keys, most=len(keys))}.", None


def _shape(annotation: Any) -> Shape:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _shape(arguments[0])
    if origin in (Union, UnionType):
        (kind,) = (argument for argument in arguments if argument is not NoneType)
        return _shape(kind)._replace(optional=True)
    if origin in (tuple, list):
        return Shape(_shape(arguments[0]).kind, many=True, optional=False)
    return Shape(annotation, many=False, optional=False)


def _sections(model: type[BaseModel], path: KeyPath) -> Iterator[tuple[KeyPath, type[BaseModel]]]:
    yield path, model
    for name, shape in shapes(model).items():
        if shape.is_section:
            yield from _sections(shape.kind, (*path, name, 0) if shape.many else (*path, name))
