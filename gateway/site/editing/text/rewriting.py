"""Edits a text until it holds what is wanted. Each round reads it anew, and so checks the round before."""

import json
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

from gateway.site.editing.text import anchors, splices
from gateway.site.editing.text.outline import MERGE, Content, Node, Outline, inherited
from gateway.site.editing.text.spelling import Spelling, is_entry_list
from gateway.site.editing.text.splices import Splice, spliced
from gateway.site.problems import KeyPath, Refusal

MAX_ROUNDS = 300

# What to write so that a key which `<<` brings in counts as left out. Raises `LookupError` if nothing does that.
Neutral = Callable[[KeyPath, Collection[str]], Content]


class Unwritable(Exception):
    """The text is laid out in a way that these edits cannot follow."""


class _Step(NamedTuple):
    splices: list[Splice]
    is_local: bool = False  # it touches one value alone, so others like it can go in the same round


def rewritten(outline: Outline, wanted: Content, encoding: str, neutral: Neutral) -> Outline:
    """Raises `Unwritable` rather than lose a comment or change anything else."""
    comments, spelling = Counter(outline.comments()), Spelling(encoding, _is_json(outline.text))
    wanted = _copy(wanted)
    for _ in range(MAX_ROUNDS):
        steps = list(_Round(outline, spelling, neutral).steps(outline.root, wanted, ()))
        if not steps:
            if comments - Counter(outline.comments()):
                break
            return outline
        chosen = [step for step in steps if step.is_local] or steps[:1]
        try:
            outline = Outline(spliced(outline.text, (splice for step in chosen for splice in step.splices)))
        except (Refusal, KeyError, TypeError):
            break
    raise Unwritable


class _Round:
    def __init__(self, outline: Outline, spelling: Spelling, neutral: Neutral) -> None:
        self._outline = outline
        self._spelling = spelling
        self._neutral = neutral

    def steps(self, node: Node, wanted: Content, path: KeyPath) -> Iterator[_Step]:
        if node.content == wanted:
            return
        if node.kind == "table" and isinstance(wanted, dict):
            yield from self._table(node, wanted, path)
        elif (
            node.kind == "list" and isinstance(wanted, list) and (node.children or not is_entry_list(wanted))
        ):
            yield from self._list(node, wanted, path)
        elif moved := anchors.hand_over(node, self._spelling):
            yield _Step(moved)
        else:
            is_local = node.kind == "scalar" and not isinstance(wanted, list)
            yield _Step(splices.replace(self._outline, node, wanted, self._spelling), is_local)

    def _table(self, table: Node, wanted: dict[str, Content], path: KeyPath) -> Iterator[_Step]:
        names = [name for name in table.content | wanted if table.content.get(name) != wanted.get(name)]
        if anchors.would_spread(table, names):
            yield _Step(anchors.shield(self._outline, table))
            return
        merged, added = inherited(table), {}
        for name in names:
            child = table.child(name)
            if name not in wanted and name in merged:
                try:
                    if (neutral := self._neutral((*path, name), wanted)) is not None:
                        wanted[name] = neutral
                except LookupError:
                    yield self._unmerged(table, wanted)
                    return
            if child is None:
                added[name] = wanted.get(name)
            elif name in wanted or name in merged:
                yield from self.steps(child, wanted.get(name), (*path, name))
            else:
                yield self._removed(child)
        if added:
            yield _Step(splices.add_pairs(self._outline, table, added, self._spelling))

    def _unmerged(self, table: Node, wanted: dict[str, Content]) -> _Step:
        if missing := {name: value for name, value in wanted.items() if not table.child(name)}:
            return _Step(splices.add_pairs(self._outline, table, missing, self._spelling))
        return self._removed(next(child for child in table.children if child.name == MERGE))

    def _list(self, node: Node, wanted: list[Content], path: KeyPath) -> Iterator[_Step]:
        if node.aliases:
            yield _Step(anchors.hand_over_own(node, self._spelling))
        elif len(wanted) < len(node.children):
            # The first that differs is taken to be the one that goes, so that the others keep their comments.
            pairs = zip(node.children, wanted, strict=False)
            yield self._removed(next((c for c, item in pairs if c.content != item), node.children[-1]))
        else:
            for index, child in enumerate(node.children):
                yield from self.steps(child, wanted[index], (*path, index))
            if added := wanted[len(node.children) :]:
                yield _Step(splices.add_items(self._outline, node, added, self._spelling))

    def _removed(self, node: Node) -> _Step:
        return _Step(anchors.hand_over(node, self._spelling) or splices.remove(self._outline, node))


def _is_json(text: str) -> bool:
    try:
        json.loads(text)
    except ValueError:
        return False
    return True


def _copy(content: Content) -> Content:
    """Unlike `deepcopy`, this parts what aliases share."""
    if isinstance(content, dict):
        return {name: _copy(value) for name, value in content.items()}
    return [_copy(item) for item in content] if isinstance(content, list) else content
