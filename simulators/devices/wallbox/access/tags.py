"""The local list and the cache, by which a wallbox judges a tag when it cannot ask."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from gateway.ports.clock import Clock
from simulators.devices.wallbox.timestamps import read_date

MAX_LISTED_TAGS = 10_000
MAX_CACHED_TAGS = 1000


@dataclass(frozen=True)
class Verdict:
    status: str = "Accepted"
    parent: str | None = None
    expires: datetime | None = None

    @property
    def accepted(self) -> bool:
        return self.status == "Accepted"


def read_verdict(info: dict[str, Any]) -> Verdict:
    """From an idTagInfo or an idTokenInfo. A date that cannot be read counts as none."""
    expires = None
    with suppress(ValueError):
        expires = read_date(info.get("expiry_date") or info.get("cache_expiry_date_time", ""))
    parent = info.get("parent_id_tag") or info.get("group_id_token", {}).get("id_token")
    return Verdict(info["status"], parent, expires)


class KnownTags:
    """Both are on flash. Tags are case-insensitive."""

    def __init__(self, clock: Clock) -> None:
        self.list_version = 0
        self.listed: dict[str, Verdict] = {}
        self._cached: dict[str, Verdict] = {}
        self._clock = clock

    def update_list(self, version: int, is_full: bool, entries: list[tuple[str, Verdict | None]]) -> str:
        """An entry without a verdict takes its tag off the list. Returns the status of both versions."""
        changes = {tag.upper(): verdict for tag, verdict in entries}
        if version < 1 or len(changes) < len(entries) or (is_full and None in changes.values()):
            return "Failed"
        if not is_full and version <= self.list_version:
            return "VersionMismatch"
        merged = changes if is_full else self.listed | changes
        listed = {tag: verdict for tag, verdict in merged.items() if verdict}
        if len(listed) > MAX_LISTED_TAGS:
            return "Failed"
        self.list_version, self.listed = version, listed
        return "Accepted"

    def remember(self, tag: str, verdict: Verdict) -> None:
        if verdict.status == "ConcurrentTx":  # which says nothing against the tag itself
            return
        self._cached.pop(tag.upper(), None)
        self._cached[tag.upper()] = verdict
        if len(self._cached) > MAX_CACHED_TAGS:
            del self._cached[next(iter(self._cached))]

    def clear_cache(self) -> None:
        self._cached.clear()

    def own_verdict(self, tag: str) -> Verdict:
        """The list outranks the cache. An unknown tag may charge until the central system turns it down."""
        verdict = self.listed.get(tag.upper()) or self._cached.get(tag.upper()) or Verdict()
        if verdict.expires and verdict.expires <= self._clock.utc_now():
            return Verdict("Expired")
        return verdict
