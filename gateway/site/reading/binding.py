"""Fills a pydantic model from the YAML tree, led by the model's own types, and notes each value's line."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, SecretStr, ValidationError

from gateway.site.problems import KeyPath, Origins, Problem, Refusal
from gateway.site.reading import rejections, scalars
from gateway.site.reading.keys import Shape, key_name, place, shapes, unknown_key
from gateway.site.reading.yaml_tree import Items, Node, Scalar, Table

Model = TypeVar("Model", bound=BaseModel)

_MAX_PROBLEMS = 100  # looking for suggestions is slow, and only the first few problems are shown
_REPORTED = object()  # holds a bad value's place, so that no default steps in and list positions stay


def bind(root: Node, model: type[Model], environ: Mapping[str, str]) -> tuple[Model, Origins]:
    """Raises Refusal with every problem that concerns a single key."""
    binder = _Binder(model, environ)
    binder.origins.lines[()] = root.line
    data = binder.section(root, model, ())
    try:
        bound = model.model_validate(data)
    except ValidationError as failure:
        for error in failure.errors():
            if error["loc"] not in binder.explained:
                line = binder.origins.line(*error["loc"])
                binder.report(line, error["loc"], rejections.explained(error, model))
        raise Refusal(*binder.problems) from None
    if binder.problems:
        raise Refusal(*binder.problems)
    return bound, binder.origins


def _key(path: KeyPath) -> str:
    return next(part for part in reversed(path) if isinstance(part, str))


def _means_none(node: Node, shape: Shape) -> bool:
    # A blank password is more often one that began with # or & than a wish to have none.
    return isinstance(node, Scalar) and node.null and not (node.blank and shape.kind is SecretStr)


class _Binder:
    def __init__(self, root: type[BaseModel], environ: Mapping[str, str]) -> None:
        self._root = root
        self._environ = environ
        self.origins = Origins()
        self.problems: list[Problem] = []
        self.explained: set[KeyPath] = set()  # where pydantic would only repeat a problem

    def report(self, line: int, path: KeyPath, message: str) -> object:
        self.problems.append(Problem(line, message))
        # The sections around it too: a list whose only entry is bad would be called empty.
        self.explained.update(path[:length] for length in range(len(path) + 1))
        if len(self.problems) >= _MAX_PROBLEMS:
            raise Refusal(*self.problems)
        return _REPORTED

    def section(self, node: Node, model: type[BaseModel], path: KeyPath) -> object:
        if isinstance(node, Scalar) and node.null:
            return {}
        if not isinstance(node, Table):
            required = [key for key, field in model.model_fields.items() if field.is_required()]
            example = (required or list(model.model_fields))[0]
            found = "a list" if isinstance(node, Items) else "a single value"
            return self.report(
                self.origins.line(*path),
                path,
                f"expected keys {place(path)}, but found {found}. "
                f"Write `key: value` lines such as `{example}: ...`, with a space after the colon.",
            )
        data = {}
        for name, (key, value) in self._pairs(node, model, path).items():
            self.origins.lines[(*path, name)] = key.line
            data[name] = self._value(value, shapes(model)[name], (*path, name))
        return data

    def _pairs(self, table: Table, model: type[BaseModel], path: KeyPath) -> dict[str, tuple[Scalar, Node]]:
        pairs: dict[str, tuple[Scalar, Node]] = {}
        latest = None
        for key, value in table.pairs:
            name = key_name(key.text)
            if name in pairs:
                self.report(
                    key.line,
                    path,
                    f"`{name}` is given twice, here and on line {pairs[name][0].line}. Remove one"
                    + (", or start a new entry with `- `." if path and isinstance(path[-1], int) else "."),
                )
            elif name in shapes(model):
                pairs[name] = (key, value)
                latest = name
            else:
                stray = table.flow and isinstance(value, Scalar) and value.blank
                self._unknown(key, model, path, latest, stray=stray)
        for source in table.merged:
            pairs = self._pairs(source, model, path) | pairs
        return pairs

    def _unknown(
        self, key: Scalar, model: type[BaseModel], path: KeyPath, latest: str | None, *, stray: bool
    ) -> None:
        message, meant = unknown_key(key.text, model, path, self._root)
        shape = shapes(model)[latest] if latest else None
        lost_colon = meant is not None and key_name(key.text).startswith(meant)
        # What a comma cut off may be half a password, so it is never shown.
        if stray and (not lost_colon or (shape and shape.kind is SecretStr)):
            if shape and shape.kind in (int, float) and key.text[:1].isdigit():
                cure = f"Write `{latest}` with a decimal point, as in 31.5, and no thousands separator."
            elif shape and shape.many:
                cure = f"Put the values of `{latest}` in square brackets."
            else:
                cure = "Write `key: value` after each comma, and put a value that holds a comma in quotes."
            message = f"inside {{...}} a comma ends a value, and a part here has no key. {cure}"
        self.report(key.line, (*path, meant) if meant else path, message)

    def _value(self, node: Node, shape: Shape, path: KeyPath) -> object:
        if shape.optional and _means_none(node, shape):
            return None
        if shape.many:
            return self._list(node, Shape(shape.kind, many=False, optional=False), path)
        if shape.is_section:
            return self.section(node, shape.kind, path)
        try:
            return self._scalar(node, shape.kind, path)
        except ValueError as error:
            return self.report(self.origins.line(*path), path, f"`{_key(path)}` {error}")

    def _list(self, node: Node, item: Shape, path: KeyPath) -> object:
        if isinstance(node, Items):
            items = node.items
        elif isinstance(node, Scalar) and node.null:
            items = ()
        elif isinstance(node, Scalar) and get_origin(item.kind) is Literal:
            try:
                text = scalars.expanded(node, self._environ, secret=False)
            except ValueError as error:
                return self.report(node.line, path, f"`{_key(path)}` {error}")
            items = tuple(replace(node, text=word) for word in re.findall(r"[^\s,]+", text))
        elif isinstance(node, Scalar) and not item.is_section:
            items = (node,)
        else:
            return self.report(
                self.origins.line(*path),
                path,
                f"`{_key(path)}` must be a list. Start each entry on a line of its own with `- `.",
            )
        self.origins.lines.update(((*path, index), entry.line) for index, entry in enumerate(items))
        return [self._value(entry, item, (*path, index)) for index, entry in enumerate(items)]

    def _scalar(self, node: Node, kind: Any, path: KeyPath) -> object:
        if not isinstance(node, Scalar):
            raise ValueError(
                "takes a single value. Check the indentation, or quote a value that has brackets."
            )
        text = scalars.expanded(node, self._environ, secret=kind is SecretStr)
        if not text:
            raise ValueError(
                "is empty. Give it a value (in quotes if it starts with # or &), or remove it if optional."
            )
        if kind is bool:
            return scalars.read_truth(text, scalars.shown(node))
        if kind in (int, float):
            return scalars.read_number(text, _key(path), scalars.shown(node), whole=kind is int)
        if get_origin(kind) is Literal:
            return scalars.read_choice(text, get_args(kind), scalars.shown(node))
        if kind is SecretStr and not scalars.uses_variable(node):
            self.origins.literal_secrets.append(path)
        return text
