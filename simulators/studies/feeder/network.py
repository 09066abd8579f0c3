"""A radial feeder behind one transformer."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Self


@dataclass(frozen=True, slots=True)
class Line:
    start: str
    end: str
    z1_ohm: complex  # positive sequence
    z0_ohm: complex


@dataclass(frozen=True, slots=True)
class House:
    name: str
    bus: str
    phase: int | None  # None: spread over all three
    power_factor: float
    profile_w: tuple[float, ...]  # for each minute of a day


@dataclass(frozen=True, slots=True)
class Transformer:
    """Delta on the high side, grounded wye on the low one."""

    bus: str
    rating_va: float
    high_v: float = 11_000
    low_v: float = 400
    reactance: float = 0.04  # per unit
    resistance: float = 0.004
    source_pu: float = 1.0
    short_circuit_va: float = 1e8  # of the grid behind it


@dataclass(frozen=True, slots=True)
class Feeder:
    transformer: Transformer
    lines: tuple[Line, ...]
    houses: tuple[House, ...]

    def balanced(self) -> Self:
        return replace(self, houses=tuple(replace(house, phase=None) for house in self.houses))

    def reduced(self) -> Self:
        """The same feeder without dead ends, and with one line for each run between junctions. It solves faster."""
        kept = {self.transformer.bus, *(house.bus for house in self.houses)}
        lines = dict(enumerate(self.lines))
        touching = defaultdict(set)
        for index, line in lines.items():
            touching[line.start].add(index)
            touching[line.end].add(index)
        pending = list(touching)
        while pending:
            bus = pending.pop()
            if bus in kept or len(touching[bus]) not in (1, 2):
                continue
            indexes = sorted(touching.pop(bus))
            parts = [lines.pop(index) for index in indexes]
            ends = [part.end if part.start == bus else part.start for part in parts]
            for index, end in zip(indexes, ends, strict=True):
                touching[end].discard(index)
                touching[end].update(indexes[:1] * (len(parts) - 1))
            if len(parts) == 2:
                lines[indexes[0]] = Line(
                    ends[0], ends[1], sum(p.z1_ohm for p in parts), sum(p.z0_ohm for p in parts)
                )
            pending += ends
        return replace(self, lines=tuple(lines.values()))
