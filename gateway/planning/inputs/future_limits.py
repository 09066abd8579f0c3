"""The ceilings of each slot, asked of the cycle's own capacity sources."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from gateway.control.capacity import Finding, Situation, lasting_ceilings, sources
from gateway.control.ceilings import FUSE, Ceiling
from gateway.control.free_current import ALL_PHASES, SumCeiling
from gateway.planning.problem import Limit
from gateway.values.phases import PHASES, Currents, on_phases

# The others follow the grid or the sun from minute to minute, or the plan itself.
FORESEEABLE = (FUSE, "power", "demand", "imbalance", "outside")
AT_PRESENT = (*FORESEEABLE, "tcp")

Key = tuple[str, Currents, bool]  # the circuit, the weights of its phases, and whether batteries count


class User(NamedTuple):
    path: tuple[str, ...]
    amps_per_kw: Currents
    is_battery: bool = False


def rooms_a(situation: Situation, names: Iterable[str] = FORESEEABLE) -> dict[Key, float]:
    rooms: dict[Key, float] = {}
    for source in (*(sources()[name] for name in names), lasting_ceilings):
        for key, room_a in _rooms_in(source(situation)):
            rooms[key] = min(room_a, rooms.get(key, math.inf))
    return rooms


def less(rooms: Mapping[Key, float], taken: Iterable[tuple[tuple[str, ...], Currents]]) -> dict[Key, float]:
    """`taken` gives currents with the circuits that they flow through."""
    left = dict(rooms)
    for path, amps in taken:
        for key in rooms:
            left[key] -= _weighted(key, path, amps)
    return left


def limits_of(by_slot: Sequence[Mapping[Key, float]], users: Mapping[str, User]) -> list[Limit]:
    limits = []
    for key in dict.fromkeys(key for rooms in by_slot for key in rooms):
        amps_per_kw = {
            name: amps
            for name, user in users.items()
            if (key[2] or not user.is_battery)
            and abs(amps := _weighted(key, user.path, user.amps_per_kw)) > 0.05
        }
        if amps_per_kw:
            rooms = [own.get(key, math.inf) for own in by_slot]
            if key[1] == ALL_PHASES and all(
                all(users[n].amps_per_kw) and not users[n].is_battery for n in amps_per_kw
            ):
                rooms = [
                    room_a if math.isinf(room_a) else (room_a + 1e-6) // 3 * 3 for room_a in rooms
                ]  # whole amps again
            limits.append(Limit(rooms, amps_per_kw))
    return limits


def _weighted(key: Key, path: tuple[str, ...], amps: Currents) -> float:
    circuit, (l1, l2, l3), _ = key
    return l1 * amps[0] + l2 * amps[1] + l3 * amps[2] if circuit in path else 0.0


def _rooms_in(findings: Iterable[Finding]) -> Iterator[tuple[Key, float]]:
    for finding in findings:
        if isinstance(finding, Ceiling):
            for phase in PHASES:
                # Limits come in whole amps.
                yield (
                    (finding.circuit, on_phases(1, [phase]), True),
                    math.floor(finding.current_a[phase] + 1e-6),
                )
        elif isinstance(finding, SumCeiling):
            yield (finding.circuit, finding.weights, finding.includes_other_load), finding.current_a
