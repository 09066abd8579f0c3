"""Where each key, value, anchor and comment stands in a text that the reader has accepted."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from ruamel.yaml.events import (
    AliasEvent,
    CollectionEndEvent,
    DocumentStartEvent,
    MappingStartEvent,
    ScalarEvent,
)

from gateway.site.reading import yaml_syntax
from gateway.site.reading.keys import key_name

MERGE = "<<"
_COMMENT = re.compile(r"#.*")
_ANCHOR_AND_TAG = re.compile(r"(?:[&!][^\s,\[\]{}]*(?:\s|#.*)*)*")
_COLON = re.compile(r"(?:(?:\s|#.*)*+:)?")
_SPACE_IN_BRACKETS = re.compile(r"(?: (?= *[,}]))?")  # without it, `key:,` would be one word
_DASH = re.compile(r"(?:\s|#.*|[&!]\S*)*+-")

# Dicts, lists, and text as the file has it, with `${NAME}` not filled in. A key without a value is left out.
Content = Any


class Bare(str):
    """Text without quotes, which other programs may take for a number or a truth value."""

    __slots__ = ()


@dataclass(eq=False, slots=True)
class Node:
    kind: Literal["scalar", "table", "list", "alias"]
    start: int  # of its anchor, if it has one
    end: int
    parent: "Node | None"
    anchor: str | None = None
    flow: bool = False  # written in brackets
    quote: str = ""  # or the `|` or `>` of a block of text
    content: Content = None
    lead: int = 0  # where its key or its dash starts
    key: "Node | None" = None
    children: list["Node"] = field(default_factory=list)  # of a table, the values
    aliases: list["Node"] = field(default_factory=list)  # that stand for it

    @property
    def name(self) -> str:
        return key_name(self.key.content or "") if self.key else ""

    @property
    def is_block(self) -> bool:
        return self.kind in ("table", "list") and not self.flow

    def child(self, name: str) -> "Node | None":
        return next((child for child in self.children if child.name == name), None)

    def walk(self) -> Iterator["Node"]:
        if self.key:
            yield self.key
        yield self
        for child in self.children:
            yield from child.walk()


class Outline:
    def __init__(self, text: str) -> None:
        """Raises `Refusal` if it is not YAML."""
        self.text = text
        self._prepared = yaml_syntax.prepared(text)
        self._events = yaml_syntax.events(self._prepared)
        self._anchors: dict[str, Node] = {}
        self._scalars: list[tuple[int, int]] = []
        documents = [
            self._node(next(self._events), None)
            for event in self._events
            if isinstance(event, DocumentStartEvent)
        ]
        self.root = next(node for node in documents if node.content is not None)

    def comments(self, start: int = 0, end: int | None = None) -> list[str]:
        end = len(self.text) if end is None else end
        found = []
        for first, last in [*(span for span in self._scalars if start <= span[0] < end), (end, end)]:
            found += [comment.rstrip() for comment in _COMMENT.findall(self.text, start, first)]
            start = last
        return found

    def body_start(self, node: Node) -> int:
        """Past its anchor and its tag."""
        if node.kind == "table" and node.is_block:
            return node.children[0].lead
        return min(self._after(_ANCHOR_AND_TAG, node.start), node.end)

    def after_colon(self, key: Node) -> int:
        return self._after(_COLON, key.end)

    def line_start(self, index: int) -> int:
        return self.text.rfind("\n", 0, index) + 1

    def line_end(self, index: int) -> int:
        end = self.text.find("\n", index)
        return len(self.text) if end < 0 else end

    def indent(self, index: int) -> str:
        """The spaces that lead to the same column."""
        return " " * (index - self.line_start(index))

    def starts_line(self, index: int) -> bool:
        return not self.text[self.line_start(index) : index].strip()

    def _after(self, pattern: re.Pattern[str], index: int) -> int:
        match = pattern.match(self._prepared, index)
        assert match
        return match.end()

    def _node(self, event: Any, parent: Node | None, key: Node | None = None) -> Node:
        start = event.start_mark.index
        node = Node("scalar", start, event.end_mark.index, parent, lead=key.start if key else start, key=key)
        if isinstance(event, AliasEvent):
            target = self._anchors[event.anchor]
            node.kind, node.content = "alias", target.content
            target.aliases.append(node)
            return node
        if isinstance(event, ScalarEvent):
            self._fill_scalar(node, event)
        else:
            node.kind = "table" if isinstance(event, MappingStartEvent) else "list"
            self._fill_collection(node, flow=bool(event.flow_style))
        if event.anchor is not None:
            node.anchor, self._anchors[event.anchor] = event.anchor, node
        return node

    def _fill_scalar(self, node: Node, event: ScalarEvent) -> None:
        text, node.quote = yaml_syntax.unmasked(event.value), event.style or ""
        if node.quote or event.tag:
            node.content = text
        elif text.lower() not in ("", "~", "null"):
            node.content = Bare(text)
        if node.key and node.start == node.end:  # the parser puts a blank value at whatever follows it
            node.start = node.end = self._after(_SPACE_IN_BRACKETS, self.after_colon(node.key))
        body = self.body_start(node)
        if node.quote in ("|", ">"):
            node.end = node.start + len(self.text[node.start : node.end].rstrip())
            body = min(self.line_end(body), node.end)  # its first line may hold a comment
        self._scalars.append((body, node.end))

    def _fill_collection(self, node: Node, *, flow: bool) -> None:
        node.flow = flow
        while not isinstance(event := next(self._events), CollectionEndEvent):
            child = self._node(event, node)
            if node.kind == "table":
                child = self._node(next(self._events), node, child)
            elif not flow:
                child.lead = (
                    self._after(_DASH, node.children[-1].end if node.children else self._opening(node)) - 1
                )
            node.children.append(child)
        node.end = event.end_mark.index if flow else node.children[-1].end
        node.content = [child.content for child in node.children] if node.kind == "list" else _pairs(node)

    def _opening(self, node: Node) -> int:
        return self.after_colon(node.key) if node.key else node.start


def inherited(table: Node) -> dict[str, Content]:
    """What `<<` brings in, also where the table's own keys override it."""
    merged: dict[str, Content] = {}
    for child in table.children:
        if child.name == MERGE:
            for source in child.content if isinstance(child.content, list) else [child.content]:
                merged = source | merged
    return merged


def _pairs(table: Node) -> dict[str, Content]:
    own = {child.name: child.content for child in table.children if child.name != MERGE}
    return {name: value for name, value in (inherited(table) | own).items() if value is not None}
