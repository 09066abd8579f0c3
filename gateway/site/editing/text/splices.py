"""The single edits. A comment within what is taken out stays behind, on a line of its own."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from gateway.site.editing.text.outline import Content, Node, Outline
from gateway.site.editing.text.spelling import Spelling, is_entry_list

_LINE_ENDS_HERE = re.compile(r"\s*?(,?)[ \t]*(?:#.*)?$", re.MULTILINE)


class Splice(NamedTuple):
    start: int
    end: int
    text: str


def spliced(text: str, splices: Iterable[Splice]) -> str:
    for start, end, new in sorted(splices, reverse=True):
        text = text[:start] + new + text[end:]
    return text


def replace(outline: Outline, node: Node, content: Content, spelling: Spelling) -> list[Splice]:
    assert node.parent
    indent = outline.indent(node.lead) + "  "
    if node.key and node.parent.is_block and is_entry_list(content):
        start, end = outline.after_colon(node.key), outline.line_end(node.end)
        comments = _comment_lines(outline, start, end, indent).rstrip()
        return [Splice(start, end, comments + "".join(f"\n{indent}- {spelling.inline(i)}" for i in content))]
    new = spelling.inline(content, node.quote)
    if node.key and (node.is_block or node.start == node.end):
        start, new = (
            node.key.end,
            ":" + (_comment_lines(outline, node.key.end, node.end, indent) or " ") + new,
        )
    else:
        start, new = node.start, _comment_lines(outline, node.start, node.end, indent) + new
    return [Splice(start, node.end, new)]


def remove(outline: Outline, node: Node) -> list[Splice]:
    parent = node.parent
    assert parent
    position, indent = parent.children.index(node), outline.indent(node.lead)
    is_last, is_alone = node is parent.children[-1], len(parent.children) == 1
    if parent.is_block and outline.starts_line(node.lead):
        start, end = outline.line_start(node.lead), outline.line_end(node.end)
        kept = "".join(f"\n{indent}{comment}" for comment in outline.comments(start, end))
        lines = Splice(start - 1, end, kept) if start else Splice(0, end + 1, f"{kept}\n".lstrip("\n"))
        if not is_alone:
            return [lines]
        opened = outline.after_colon(parent.key) if parent.key else parent.lead + 1
        if parent.anchor:
            opened = outline.text.index(f"&{parent.anchor}", parent.start) + len(parent.anchor) + 1
        return [Splice(opened, opened, " []" if parent.kind == "list" else " {}"), lines]
    if parent.is_block and is_alone:
        return [Splice(node.lead, node.end, _comment_lines(outline, node.lead, node.end, indent) + "{}")]
    if is_alone:
        start, end = outline.body_start(parent) + 1, parent.end - 1
    elif is_last:
        start, end = parent.children[position - 1].end, node.end
    else:
        start, end = node.lead, parent.children[position + 1].lead
    kept = _comment_lines(outline, start, end, indent)
    return [Splice(start, end, kept if is_last else kept.lstrip(" "))]


def add_pairs(outline: Outline, table: Node, pairs: dict[str, Content], spelling: Spelling) -> list[Splice]:
    if table.flow:
        return _add_in_brackets(outline, table, [spelling.pair(*pair) for pair in pairs.items()])
    return _add_lines(outline, table, [line for pair in pairs.items() for line in spelling.pair_lines(*pair)])


def add_items(outline: Outline, node: Node, items: list[Content], spelling: Spelling) -> list[Splice]:
    if node.flow:
        return _add_in_brackets(outline, node, [spelling.inline(item) for item in items])
    as_block = node.children[-1].is_block
    return _add_lines(
        outline, node, [line for i in items for line in spelling.item_lines(i, as_block=as_block)]
    )


def _add_lines(outline: Outline, node: Node, lines: list[str]) -> list[Splice]:
    indent, end = outline.indent(node.children[0].lead), outline.line_end(node.end)
    # Comments that are indented further belong to the last entry, and stay with it.
    own_comments = re.compile(rf"(?:\n{indent} +#.*)*").match(outline.text, end)
    end = own_comments.end() if own_comments else end
    return [Splice(end, end, "".join(f"\n{indent}{line}" for line in lines))]


def _add_in_brackets(outline: Outline, node: Node, parts: list[str]) -> list[Splice]:
    if not node.children:
        inside = outline.body_start(node) + 1
        return [Splice(inside, inside, ", ".join(parts))]
    last = node.children[-1]
    if not outline.starts_line(last.lead):
        return [Splice(last.end, last.end, "".join(f", {part}" for part in parts))]
    lines = ",".join(f"\n{outline.indent(last.lead)}{part}" for part in parts)
    rest = _LINE_ENDS_HERE.match(outline.text, last.end)
    if not rest:
        return [Splice(last.end, last.end, f",{lines}")]
    comma = rest[1]
    return [Splice(last.end, rest.end(), ("" if comma else ",") + rest[0] + lines + comma)]


def _comment_lines(outline: Outline, start: int, end: int, indent: str) -> str:
    comments = outline.comments(start, end)
    return " " * bool(comments) + "".join(f"{comment}\n{indent}" for comment in comments)
