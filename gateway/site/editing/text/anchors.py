"""Lets something with an anchor be changed or removed, while its aliases go on meaning the same."""

from collections.abc import Collection

from gateway.site.editing.text.outline import MERGE, Node, Outline
from gateway.site.editing.text.spelling import Spelling
from gateway.site.editing.text.splices import Splice


def would_spread(table: Node, names: Collection[str]) -> bool:
    """Whether a change to these keys would show through an alias."""
    return any(not _overrides(alias, name) for alias in table.aliases for name in names)


def shield(outline: Outline, table: Node) -> list[Splice]:
    """Turn `&box {...}` into `{<<: &box {...}}`, so that new keys override it for this entry alone."""
    if table.flow:
        return [Splice(table.start, table.start, f"{{{MERGE}: "), Splice(table.end, table.end, "}")]
    first = table.children[0].lead
    indent, anchor = outline.indent(first), f"&{table.anchor}"
    keys = outline.text[first : table.end].replace("\n", "\n  ")
    before = outline.text[table.start : first].replace(anchor, "", 1)
    start = table.start
    if not table.key and not before.strip() and outline.indent(start) == indent:
        before = ""  # the `<<` fits on the line of the dash
    elif outline.text[start - 1] == " " and before.startswith("\n"):
        start -= 1
    return [Splice(start, table.end, f"{before}{MERGE}: {anchor}\n{indent}  {keys}")]


def hand_over(node: Node, spelling: Spelling) -> list[Splice]:
    """Write out one anchor within `node` at its first alias outside. Nothing if no such alias is left."""
    for anchored in node.walk():
        if aliases := [alias for alias in anchored.aliases if alias.start >= node.end]:
            return _write_out(anchored, aliases, spelling)
    return []


def hand_over_own(node: Node, spelling: Spelling) -> list[Splice]:
    return _write_out(node, node.aliases, spelling)


def _write_out(anchored: Node, aliases: list[Node], spelling: Spelling) -> list[Splice]:
    content = anchored.content
    if isinstance(content, dict):
        # Such as the id, or the password, of an entry that is being removed.
        content = {k: v for k, v in content.items() if not all(_overrides(alias, k) for alias in aliases)}
    return [Splice(aliases[0].start, aliases[0].end, f"&{anchored.anchor} {spelling.inline(content)}")]


def _overrides(alias: Node, name: str) -> bool:
    merge = alias.parent if alias.parent and alias.parent.kind == "list" else alias
    return merge.name == MERGE and merge.parent is not None and merge.parent.child(name) is not None
