"""A parent's side: what each member may be drawing, and the grants that fit beside that.

Safety rules 2 to 4, one level up: decreases go first, grants are leases, and silent is not zero.
"""

import math
from dataclasses import dataclass, field

from gateway.pool.membership import NEWS_A, held_a
from gateway.pool.settings import PoolFile
from gateway.pool.sharing import headroom_a, packed, rounded_up, served_wishes, wished_a
from gateway.ports.pool import Demand, Grant, Request
from gateway.values.phases import NO_CURRENT, PHASES, Currents, larger, minus, on_phases, smaller, total

SETTLE_S = 10.0  # for cars to follow their fallbacks
ROUNDING_A = 0.02
MOST_SESSIONS = 8


@dataclass
class _Session:
    request: Request  # the latest
    heard_s: float
    held_a: Currents  # the most of what it reported and of what was granted in answer
    grant: Grant | None = None  # the latest of those


@dataclass
class Member:
    listed_a: float
    # The newest is last. An older one stays for a while, since a late message looks just like a restart.
    sessions: dict[str, _Session] = field(default_factory=dict)
    clashed_s: float = -math.inf
    granted_a: Currents = NO_CURRENT

    @property
    def latest(self) -> _Session | None:
        return next(reversed(self.sessions.values()), None)

    @property
    def fallback_a(self) -> Currents:
        return on_phases(max(self.listed_a, self.latest.request.fallback_a if self.latest else 0.0), PHASES)


class Parent:
    def __init__(self, file: PoolFile, now_s: float) -> None:
        self.members = {entry.id: Member(entry.fallback_a or 0.0) for entry in file.members}
        self.lease_s = file.grant_s + file.member_lease_s  # from our death until all are on fallbacks
        self._file = file
        self._other_a = on_phases(file.other_load_a, PHASES)
        self._began_s = now_s

    def take(self, member_id: str, request: Request, now_s: float) -> None:
        if (member := self.members.get(member_id)) is None:
            return
        if known := member.sessions.get(request.session):
            if request.serial <= known.request.serial:
                return
            if known is not member.latest:
                member.clashed_s = now_s
        member.sessions = {
            name: session
            for name, session in list(member.sessions.items())[-MOST_SESSIONS:]
            if name != request.session and now_s < session.heard_s + self._file.grant_s
        } | {request.session: _Session(request, now_s, held_a(request))}

    def awaited(self, now_s: float) -> list[str]:
        """Those that may still hold any grant of an earlier parent. Nothing is granted until there is none."""
        is_young = now_s < self._began_s + self.lease_s + SETTLE_S
        return [name for name, member in self.members.items() if is_young and not member.latest]

    def is_silent(self, member: Member, now_s: float) -> bool:
        return member.latest is None or now_s >= member.latest.heard_s + self._file.grant_s

    def booked_a(self, member: Member, now_s: float) -> Currents:
        """The most that it may be drawing."""
        booked_a = member.fallback_a if self.is_silent(member, now_s) else NO_CURRENT
        for session in member.sessions.values():
            if now_s < session.heard_s + self._file.grant_s + session.request.lease_s + SETTLE_S:
                booked_a = larger(booked_a, session.held_a)
        return booked_a

    def trouble(self, member: Member, now_s: float) -> str | None:
        if member.latest is None:
            return None
        request, file = member.latest.request, self._file
        if now_s < member.clashed_s + file.grant_s:
            return "two gateways use this member's id. Give each its own `pool.member`"
        if request.fallback_a > member.listed_a + ROUNDING_A:
            return (
                f"its fallback is {request.fallback_a:g} A, "
                f"but the pool's file has {member.listed_a:g} A. Make them agree"
            )
        if request.lease_s > file.member_lease_s:
            return (
                f"its limits last {request.lease_s:g} s, longer than the pool's `member_lease_s`. Raise that"
            )
        return None

    def demand(self, now_s: float, limit_a: float) -> Demand:
        """Of all members as one, for a parent above. It asks for no more than our own limit can carry."""
        fixed_a, steered = self._sorted(now_s)
        base_a = total([self._other_a, *fixed_a.values(), *(demand.base_a for demand in steered.values())])
        booked_a = total([self._other_a, *(self.booked_a(member, now_s) for member in self.members.values())])
        served = served_wishes(
            {n: d.wishes for n, d in steered.items()}, minus(on_phases(limit_a, PHASES), base_a)
        )
        return Demand(
            rounded_up(base_a), rounded_up(booked_a), packed([w for own in served.values() for w in own])
        )

    def grants(self, limit_a: Currents, now_s: float, hold_s: float = 0.0) -> dict[str, Grant]:
        """Those that are due, which then count as sent. `hold_s` is that of our own grant, if we have one."""
        if self.awaited(now_s):
            return {}
        needs_a, spare_a = self._needs_a(limit_a, now_s)
        booked_a = {name: self.booked_a(member, now_s) for name, member in self.members.items()}
        free_a = minus(limit_a, total([self._other_a, *booked_a.values()]))
        is_tight = (
            min(minus(free_a, total(larger(minus(needs_a[n], booked_a[n]), NO_CURRENT) for n in needs_a)))
            < -ROUNDING_A
        )
        limits_a = {}
        for extra_a in (NO_CURRENT, spare_a):  # every need comes before anybody's headroom
            for name, need_a in needs_a.items():
                limits_a[name] = smaller(
                    total([need_a, extra_a]), total([booked_a[name], larger(free_a, NO_CURRENT)])
                )
                free_a = minus(free_a, larger(minus(limits_a[name], booked_a[name]), NO_CURRENT))
                booked_a[name] = larger(booked_a[name], limits_a[name])
        due = {}
        for name, own_a in limits_a.items():
            member = self.members[name]
            session = member.latest
            assert session
            is_cut = is_tight and max(minus(member.granted_a, own_a)) > NEWS_A / 2
            is_raise = max(minus(smaller(own_a, needs_a[name]), member.granted_a)) > NEWS_A / 2
            if session.grant is None or is_cut or is_raise:
                due[name] = self._granted(member, session, own_a, hold_s, now_s)
        return due

    def _granted(
        self, member: Member, session: _Session, limit_a: Currents, hold_s: float, now_s: float
    ) -> Grant:
        l1, l2, l3 = (math.floor(amps * 100 + 1e-6) / 100 for amps in limit_a)
        member.granted_a, session.held_a = (l1, l2, l3), larger(session.held_a, (l1, l2, l3))
        session.grant = Grant(
            1,
            session.request.session,
            session.request.serial,
            session.grant.serial + 1 if session.grant else 1,
            member.granted_a,
            self._file.grant_s,
            # We take a grant's length to notice a silence, and the others up to `lease_s` to make room.
            max(2 * self.lease_s + SETTLE_S, hold_s),
            self.trouble(member, now_s),
        )
        return session.grant

    def _needs_a(self, limit_a: Currents, now_s: float) -> tuple[dict[str, Currents], Currents]:
        """What each member that listens should have in the end, and the headroom on top."""
        fixed_a, steered = self._sorted(now_s)
        room_a = minus(
            limit_a, total([self._other_a, *fixed_a.values(), *(d.base_a for d in steered.values())])
        )
        served = served_wishes({name: demand.wishes for name, demand in steered.items()}, room_a)
        shares = {name: wished_a(own) for name, own in served.items()}
        needs_a = {name: total([demand.base_a, shares[name]]) for name, demand in steered.items()}
        for name, own_a in fixed_a.items():
            if not self.is_silent(member := self.members[name], now_s):
                needs_a[name] = on_phases(member.listed_a, PHASES) if self.trouble(member, now_s) else own_a
        if any(self.trouble(self.members[name], now_s) for name in needs_a):
            return needs_a, NO_CURRENT
        return needs_a, headroom_a(minus(room_a, total(shares.values())), len(needs_a))

    def _sorted(self, now_s: float) -> tuple[dict[str, Currents], dict[str, Demand]]:
        """Those that may not follow a grant, with what stays booked for them; and the demands of the others."""
        fixed_a, steered = {}, {}
        for name, member in self.members.items():
            session = member.latest
            if (
                session
                and session.request.is_granted
                and not (self.is_silent(member, now_s) or self.trouble(member, now_s))
            ):
                steered[name] = session.request.demand
            else:
                fixed_a[name] = larger(self.booked_a(member, now_s), member.fallback_a)
        return fixed_a, steered
