"""Parser events to a bounded tree of text with line numbers.

Values stay as typed. Only the model knows whether `00123` is a number or an id.
"""

from dataclasses import dataclass, replace
from typing import NoReturn

from ruamel.yaml.events import (
    AliasEvent,
    CollectionEndEvent,
    DocumentStartEvent,
    MappingStartEvent,
    NodeEvent,
    ScalarEvent,
)

from gateway.site.limits import MAX_LIST_ENTRIES, MAX_NESTING, MAX_NODES, MAX_VALUE_CHARS
from gateway.site.problems import Problem, Refusal
from gateway.site.reading import yaml_syntax

_CORE_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "seq", "map")}


@dataclass(frozen=True, slots=True)
class Scalar:
    line: int
    text: str
    plain: bool  # without quotes or a tag
    respaced: bool  # a tab or an odd space inside it became a plain space

    @property
    def blank(self) -> bool:
        return self.plain and not self.text

    @property
    def null(self) -> bool:
        return self.plain and self.text.lower() in ("", "~", "null")


@dataclass(frozen=True, slots=True)
class Items:
    line: int
    items: tuple["Node", ...]


@dataclass(frozen=True, slots=True)
class Table:
    line: int
    pairs: tuple[tuple[Scalar, "Node"], ...]
    merged: tuple["Table", ...] = ()  # from `<<`, strongest first
    flow: bool = False  # written as {...}


Node = Scalar | Items | Table


def parse_tree(text: str) -> Node | None:
    """The one document in the text, or None if there is none. Raises Refusal."""
    return _Composer(text).document()


def _refuse(line: int, message: str) -> NoReturn:
    raise Refusal(Problem(line, message))


class _Composer:
    def __init__(self, text: str) -> None:
        self._typed = text
        self._prepared = yaml_syntax.prepared(text)
        self._events = yaml_syntax.events(self._prepared)
        self._anchors: dict[str, tuple[Node, int, int]] = {}  # with its node count and its height
        self._nodes = 0
        self._deepest = 0

    def document(self) -> Node | None:
        root = None
        for event in self._events:
            if not isinstance(event, DocumentStartEvent):
                continue
            node = self._node(next(self._events), 1)
            if isinstance(node, Scalar) and node.blank:
                continue
            if root is not None:
                _refuse(
                    event.start_mark.line + 1,
                    "a second YAML document starts here, but a site file holds one. Remove the `---`.",
                )
            root = node
        return root

    def _node(self, event: object, depth: int) -> Node:
        assert isinstance(event, NodeEvent)
        line = event.start_mark.line + 1
        if isinstance(event, AliasEvent):
            return self._alias(event.anchor, line, depth)
        tag = getattr(event, "tag", None)
        if tag is not None and tag not in _CORE_TAGS:
            _refuse(
                line, "YAML tags (`!name`) are not supported. Remove the tag, or put the value in quotes."
            )
        nodes_before, deepest_before = self._nodes, self._deepest
        self._deepest = depth
        self._count(line, 1, depth)
        node: Node
        if isinstance(event, ScalarEvent):
            node = self._scalar(event, line, plain=tag is None and not event.style)
        elif isinstance(event, MappingStartEvent):
            node = _table(line, self._children(line, depth), flow=bool(event.flow_style))
        else:
            node = Items(line, self._children(line, depth))
        # Registered only now, so that a section cannot contain itself.
        if event.anchor is not None:
            self._anchors[event.anchor] = (node, self._nodes - nodes_before, self._deepest - depth)
        self._deepest = max(self._deepest, deepest_before)
        return node

    def _children(self, line: int, depth: int) -> tuple[Node, ...]:
        children = []
        while not isinstance(event := next(self._events), CollectionEndEvent):
            children.append(self._node(event, depth + 1))
            if len(children) > MAX_LIST_ENTRIES:
                _refuse(
                    line,
                    f"more than {MAX_LIST_ENTRIES:,} entries start here. Split the site into smaller ones.",
                )
        return tuple(children)

    def _scalar(self, event: ScalarEvent, line: int, *, plain: bool) -> Scalar:
        if len(event.value) > MAX_VALUE_CHARS:
            _refuse(
                line,
                f"a value is longer than {MAX_VALUE_CHARS:,} characters. "
                "Shorten it, or check that this is a site file.",
            )
        span = slice(event.start_mark.index, event.end_mark.index)
        respaced = self._typed[span].count(" ") != self._prepared[span].count(" ")
        return Scalar(line, yaml_syntax.unmasked(event.value), plain, respaced)

    def _alias(self, anchor: str, line: int, depth: int) -> Node:
        if anchor not in self._anchors:
            _refuse(
                line,
                "an alias (`*name`) has no finished anchor (`&name`) above it. "
                "Define the anchor first, or put the value in quotes if the star is part of it.",
            )
        node, nodes, height = self._anchors[anchor]
        self._count(line, nodes, depth + height)
        return replace(node, line=line)

    def _count(self, line: int, nodes: int, depth: int) -> None:
        self._nodes += nodes
        self._deepest = max(self._deepest, depth)
        if depth > MAX_NESTING:
            _refuse(
                line,
                f"the nesting is deeper than {MAX_NESTING} levels. "
                "Check brackets and indentation, and avoid long chains of aliases.",
            )
        if self._nodes > MAX_NODES:
            _refuse(
                line,
                f"the file holds more than {MAX_NODES:,} keys and values, counting what aliases repeat. "
                "Use fewer aliases, or split the site.",
            )


def _table(line: int, children: tuple[Node, ...], *, flow: bool) -> Table:
    pairs = []
    merged = []
    for key, value in zip(children[::2], children[1::2], strict=True):
        if not isinstance(key, Scalar):
            _refuse(key.line, "a key must be a word. Remove the extra brackets, or put the value in quotes.")
        if not (key.plain and key.text == "<<"):
            pairs.append((key, value))
            continue
        for source in value.items if isinstance(value, Items) else (value,):
            if not isinstance(source, Table):
                _refuse(key.line, "`<<` can only merge keys. Write `<<: *name` with the anchor of an entry.")
            merged.append(source)
    return Table(line, tuple(pairs), tuple(merged), flow)
