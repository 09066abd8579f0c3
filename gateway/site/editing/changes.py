"""What can be edited, and what the whole file is to hold after a change."""

from dataclasses import dataclass
from typing import Any, Literal

from gateway.site.editing.exchange import accepted, shown
from gateway.site.editing.refusals import Blocked, Invalid, Mistake, Unknown
from gateway.site.editing.text.outline import Content
from gateway.site.model import SiteFile
from gateway.site.problems import KeyPath, quoted
from gateway.site.reading.keys import key_name
from gateway.site.reading.scalars import trimmed

GENERAL = "general"
GENERAL_KEYS = ("name", "timezone", "language")
LISTS = ("circuits", "chargers", "meters", "pv", "batteries", "notifications")
SECTIONS = (GENERAL, "tariff", "billing", "solar", "heartbeat", "statement_mail", "storage")


@dataclass(frozen=True, slots=True)
class Change:
    """`put` replaces, `add` refuses to, and `patch` leaves alone the keys that `body` does not name."""

    action: Literal["put", "add", "patch", "delete"]
    section: str
    id: str | None = None  # of an entry; notifications go by their number, from 1
    body: Any = None

    @property
    def subject(self) -> str:
        return self.section if self.id is None else f"{self.section} {quoted(self.id)}"


@dataclass(frozen=True, slots=True)
class Outcome:
    whole: Content
    path: KeyPath
    before: Content
    after: Content


def entry_ids(file: SiteFile, section: str) -> list[str]:
    return [getattr(entry, "id", str(number)) for number, entry in enumerate(getattr(file, section), 1)]


def shown_section(whole: Content, file: SiteFile, section: str) -> Any:
    if section == GENERAL:
        return shown({key: whole[key] for key in GENERAL_KEYS if key in whole}, ())
    if section not in LISTS:
        return shown(whole.get(section, {}), (section,))
    entries = zip(shown(whole.get(section, []), (section,)), entry_ids(file, section), strict=True)
    return [{"id": id_} | entry | {"id": id_} if "id" in entry else entry for entry, id_ in entries]


def outcome_of(change: Change, whole: Content, file: SiteFile) -> Outcome:
    """`whole` is the content of `file`. Raises `InputError`."""
    section = change.section
    if section == GENERAL:
        return _general(change, whole)
    if change.id is not None:
        return _entry(change, whole, entry_ids(file, section))
    before = whole.get(section)
    after = _changed(change, before, (section,))
    rest = {name: value for name, value in whole.items() if name != section}
    return Outcome(rest if after is None else rest | {section: after}, (section,), before, after)


def _general(change: Change, whole: Content) -> Outcome:
    for key in change.body:
        if key_name(key) not in GENERAL_KEYS:
            message = f"{quoted(key)} cannot be set here. Use {', '.join(GENERAL_KEYS)}, or edit the file."
            raise Invalid(Mistake(GENERAL, None, message))
    before = {key: whole[key] for key in GENERAL_KEYS if key in whole}
    after = accepted(_patched(shown(before, ()), change.body), before, ())
    return Outcome({key: whole[key] for key in whole if key not in before} | after, (), before, after)


def _entry(change: Change, whole: Content, ids: list[str]) -> Outcome:
    section, id_ = change.section, trimmed(change.id or "")
    entries, has_ids = list(whole.get(section, [])), section != "notifications"
    index = ids.index(id_) if id_ in ids else len(ids)
    if id_ in ids and change.action == "add":
        raise Blocked("exists", f"There is already {change.subject}. Choose another id, or edit that entry.")
    if id_ not in ids and (change.action in ("patch", "delete") or not (has_ids or id_ == str(index + 1))):
        raise Unknown(f"The site file has no {change.subject}.")
    before = entries[index] if id_ in ids else None
    if has_ids and change.body and trimmed(str(change.body.get("id", id_))) != id_:
        message = "`id` differs from the one in the address. Leave it out; to change an id, add a new entry."
        raise Invalid(Mistake(change.subject, "id", message))
    after = _changed(change, before, (section, index))
    if has_ids and after is not None:
        own_id = before["id"] if before else accepted(id_, None, (section, index, "id"))
        after = {"id": own_id} | after | {"id": own_id}
    entries[index : index + 1] = [] if after is None else [after]
    return Outcome(whole | {section: entries}, (section, index), before, after)


def _changed(change: Change, before: Content, path: KeyPath) -> Content:
    if change.action == "delete":
        return None
    sent = _patched(shown(before, path), change.body) if change.action == "patch" else change.body
    return accepted(sent, before, path)


def _patched(target: Any, patch: Any) -> Any:
    """As in RFC 7386, except that a null stays, since a secret that is merely absent would be kept."""
    if not (isinstance(patch, dict) and isinstance(target, dict)):
        return patch
    return target | {
        key_name(key): _patched(target.get(key_name(key)), value) for key, value in patch.items()
    }
