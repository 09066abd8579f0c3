"""An English text that can be worded again in another language. Making one loads no catalogue."""

from collections.abc import Iterable, Mapping
from typing import Any, Self


class Text(str):
    """Equal to its English wording. A value may be another `Text`."""

    template: str
    values: Mapping[str, object]

    def __new__(cls, template: str, /, **values: object) -> Self:
        return cls._made(template % values, template, values)

    @classmethod
    def _made(cls, english: str, template: str, values: Mapping[str, object]) -> Self:
        text = str.__new__(cls, english)
        text.template, text.values = template, values
        return text

    def __reduce__(self) -> tuple[Any, ...]:
        return str.__new__, (type(self), str(self)), vars(self)


class Plural(Text):
    """Worded by its count, which fills the placeholder `num`."""

    many: str
    number: int

    def __new__(cls, one: str, many: str, number: int, /, **values: object) -> Self:
        values["num"] = number
        text = cls._made((one if number == 1 else many) % values, one, values)
        text.many, text.number = many, number
        return text


class Joined(Text):
    """Sentences or the items of a list, each translated by itself. Empty ones are left out."""

    parts: tuple[str, ...]

    def __new__(cls, parts: Iterable[str], separator: str = " ") -> Self:
        kept = tuple(part for part in parts if part)
        text = cls._made(separator.join(kept), separator, {})
        text.parts = kept
        return text


def marked(template: str) -> str:
    """Marks a template for translation that becomes a `Text` later, once its values are known."""
    return template


def words_of(error: BaseException) -> str:
    """As `str(error)`, but an error that was raised with a `Text` can still be translated."""
    return error.args[0] if error.args and isinstance(error.args[0], Text) else str(error)
