"""Tells which entry and key a complaint about the edited file is about, since its lines were never saved."""

import re
from collections.abc import Iterator

from gateway.errors import InputError
from gateway.language.text import Text
from gateway.site.editing.changes import GENERAL, GENERAL_KEYS, Change
from gateway.site.editing.exchange import shape_at
from gateway.site.editing.refusals import Blocked, Mistake
from gateway.site.editing.text.outline import Node, Outline
from gateway.site.model import SiteFile
from gateway.site.problems import MAX_LISTED, KeyPath, RefusedFile, quoted
from gateway.site.reading.keys import shapes

# A key in backticks, or the one meant by "unknown circuit" or "unknown meter profile".
_KEY = re.compile(r"`(\w+)[`:]|^unknown (?:\w+ (?=profile))?(\w+)")


def mistakes(error: InputError, source: str, outline: Outline, edited: KeyPath) -> Iterator[Mistake]:
    # As they were raised, with their wordings for a form.
    raised = {p.message: p.message for p in error.problems} if isinstance(error, RefusedFile) else {}
    for complaint in str(error).splitlines():
        match = re.fullmatch(rf"{re.escape(source)}, line (\d+): (.*)", complaint)
        if not match:
            yield Mistake("site file", None, complaint)
            continue
        paths, message = list(_entries_on(int(match[1]), outline)), raised.get(match[2], match[2])
        own = next((path for path in paths if path[: len(edited)] == edited), None)
        if own is None and paths and paths[0] == edited[:1]:
            own = edited
        if not edited and not any(path[0] in GENERAL_KEYS for path in paths):
            own = None
        if own:
            yield Mistake(_place(edited, outline), _field(message, edited), message)
        else:
            yield Mistake(_place(paths[0], outline) if len(paths) == 1 else "site file", None, message)


def still_needed(change: Change, file: SiteFile, mistake: Mistake) -> Blocked:
    """Why a removal was refused. `mistake` is what the file would have without it."""
    users: list[str] = []
    if change.section == "circuits":
        if len(file.circuits) == 1:
            return Blocked(
                "in-use", Text("The only circuit is still needed. Change it, or add another first.")
            )
        users += [circuit.id for circuit in file.circuits if circuit.parent == change.id]
        fed = (file.chargers, file.batteries, file.contacts)
        users += [entry.id for entries in fed for entry in entries if entry.circuit == change.id]
    elif change.section in ("meters", "pv"):
        users += [circuit.id for circuit in file.circuits if circuit.meter == change.id]
    if not users:
        return Blocked(
            "in-use", f"{change.subject} is still needed. Without it, {mistake.place}: {mistake.message}"
        )
    named = ", ".join(map(quoted, users[:MAX_LISTED])) + ", ..." * (len(users) > MAX_LISTED)
    return Blocked(
        "in-use",
        Text(
            "%(entry)s is still needed by %(users)s. Change or remove those first.",
            entry=quoted(change.id or ""),
            users=named,
        ),
    )


def _entries_on(line: int, outline: Outline) -> Iterator[KeyPath]:
    start = sum(len(text) + 1 for text in outline.text.split("\n")[: line - 1])
    end = outline.line_end(start)

    def touches(node: Node) -> bool:
        return node.lead <= end and node.end >= start

    for section in filter(touches, outline.root.children):
        items = section.children if section.kind == "list" else []
        entries: list[KeyPath] = [(section.name, i) for i, item in enumerate(items) if touches(item)]
        yield from entries or [(section.name,)]


def _place(path: KeyPath, outline: Outline) -> str:
    if len(path) < 2:
        return str(path[0]) if path else GENERAL
    entry = outline.root.content[path[0]][path[1]]
    id_ = entry.get("id") if isinstance(entry, dict) else None
    return f"{path[0]} {quoted(id_ if isinstance(id_, str) else str(int(path[1]) + 1))}"


def _field(message: str, edited: KeyPath) -> str | None:
    shape = shape_at(edited)
    keys = shapes(shape.kind) if shape and shape.is_section else {}
    fields = {
        name: f"{key}.{name}"
        for key, inner in keys.items()
        if inner.is_section
        for name in shapes(inner.kind)
    } | {key: key for key in keys}
    named = (match[1] or match[2] for match in _KEY.finditer(message))
    return next((fields[name] for name in named if name in fields), None)
