"""The pool file. docs/pools.md describes every key."""

from collections.abc import Iterator
from pathlib import Path

from pydantic import Field

from gateway.ports.pool import LONGEST_GRANT_S
from gateway.site.checks.mqtt import broker_problems
from gateway.site.loading import load_document
from gateway.site.mqtt import BrokerSettings, PoolMembership
from gateway.site.problems import Origins, Problem, quoted
from gateway.site.section import Section
from gateway.site.words import Identifier

MOST_MEMBERS = 500


class MemberEntry(Section):
    id: Identifier = Field(description="the `pool.member` in that site's file")
    fallback_a: float | None = Field(None, ge=0, le=1e7)


class PoolFile(Section):
    name: Identifier = Field(description="a name of your choice")
    mqtt: BrokerSettings = Field(description="such as `{host: 10.0.0.2}`")
    members: tuple[MemberEntry, ...] = Field(
        min_length=1, max_length=MOST_MEMBERS, description="a list such as `- {id: north, fallback_a: 32}`"
    )
    limit_a: float | None = Field(None, gt=0, le=1e7)
    other_load_a: float = Field(0, ge=0)
    grant_s: float = Field(30, ge=3, le=LONGEST_GRANT_S)
    member_lease_s: int = Field(300, ge=2, le=86_400)
    parent: PoolMembership | None = None

    @property
    def fallback_a(self) -> float:
        """What all beneath it may draw without a word from anybody."""
        return round(self.other_load_a + sum(member.fallback_a or 0.0 for member in self.members), 9)


def load_pool(path: Path) -> PoolFile:
    """Raises `InputError`."""
    return load_document(path, PoolFile, _problems)


def _problems(file: PoolFile, origins: Origins) -> Iterator[Problem]:
    yield from broker_problems(file.mqtt, origins)
    taken = set()
    for index, member in enumerate(file.members):
        line = origins.line("members", index)
        if member.id in taken:
            yield Problem(line, f"duplicate id {quoted(member.id)} in `members`. Give each its own id.")
        taken.add(member.id)
        if file.limit_a and member.fallback_a is None:
            yield Problem(
                line, f"member {quoted(member.id)} has no `fallback_a`. Add the one from its own file."
            )
    if file.limit_a is None:
        paths = [
            ("other_load_a",),
            ("grant_s",),
            ("member_lease_s",),
            *(("members", n, "fallback_a") for n in range(len(file.members))),
        ]
        if stated := next((path for path in paths if origins.states(*path)), None):
            yield Problem(
                origins.line(*stated),
                f"`{stated[-1]}` has no effect without `limit_a`. Add the transformer's rating.",
            )
    elif file.fallback_a > file.limit_a:
        yield Problem(
            origins.line("limit_a"),
            f"the fallbacks and `other_load_a` add up to {file.fallback_a:g} A, above the limit of "
            f"{file.limit_a:g} A. Lower some `fallback_a`, here and in those sites' files.",
        )
    if file.parent and file.parent.name == file.name:
        yield Problem(origins.line("parent"), "a pool cannot be its own parent. Name the pool above it.")
