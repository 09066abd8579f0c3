"""The `dcf` and `edca` policies: each car may have as many amperes as its procedures have won.

The signals come from what the cars wish for. A collision is therefore felt by the procedures, while the
allocator keeps it from ever reaching the fuse.
"""

import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from gateway.control.capacity import Finding, Remembered, Situation
from gateway.control.capacity.grid import backoff
from gateway.control.capacity.grid.backoff import Procedure, Signal
from gateway.control.ceilings import ConnectorCeiling
from gateway.control.decision import Report
from gateway.control.estimate.booking import Car, Standing
from gateway.control.free_current import FreeCurrent
from gateway.control.sharing.requests import request_of
from gateway.language.text import Text
from gateway.site.section import MIN_CURRENT_A
from gateway.site.topology import ConnectorId
from gateway.values.phases import PHASES, minus

SOURCE = "contention"
SLOT_S = 60
MOST_SLOTS_AT_ONCE = 15
Procedures = Mapping[ConnectorId, tuple[int, tuple[Procedure, ...]]]  # each with the key of its visit


@dataclass(frozen=True, slots=True)
class Medium:
    slot: int
    procedures: Procedures


def ceilings(situation: Situation) -> Iterator[Finding]:
    file, now_s = situation.site.file, situation.snapshot.now_s
    if file.control.policy not in ("dcf", "edca"):
        return
    cars = {key: car for key, car in situation.cars.items() if car.standing is Standing.ACTIVE}
    classes = dict.fromkeys(cars, backoff.DCF)
    for key, car in cars.items() if file.control.policy == "edca" else ():
        request = request_of(car, file, now_s)
        classes[key] = backoff.class_of(request.time_to_charge_s, request.remaining_stay_s)
    slot = int(now_s // SLOT_S)
    before = situation.recall(SOURCE, "", Medium) or Medium(slot, {})
    held = {
        key: own for key, own in before.procedures.items() if key in cars and cars[key].visit.key == own[0]
    }
    for passed in range(max(before.slot, slot - MOST_SLOTS_AT_ONCE), slot):
        signals = _signals(situation, cars, held)
        for key, (visit, procedures) in held.items():
            signal, own, seed = signals[key], classes[key], _seed(key, passed)
            held[key] = (
                visit,
                tuple([backoff.after_slot(p, signal, own, seed + n) for n, p in enumerate(procedures)]),
            )
    signals = _signals(situation, cars, held)
    for key in cars.keys() - held.keys():
        seeds = range(seed := _seed(key, slot), seed + cars[key].max_a)
        held[key] = (
            cars[key].visit.key,
            tuple(backoff.on_arrival(signals[key], classes[key], own) for own in seeds),
        )
    for key, car in cars.items():
        first_offer_a = MIN_CURRENT_A * (
            now_s < car.visit.arrived_s + file.control.min_on_s
        )  # or it may fall asleep
        yield ConnectorCeiling(SOURCE, key, max(_won_a(car, held[key][1]), first_offer_a))
    yield Remembered(SOURCE, "", Medium(slot, held))
    counts, worst = Counter(signals.values()), max(signals.values(), default=Signal.FREE).name.lower()
    text = Text(
        "Of the cars, %(free)s sense free, %(busy)s sense busy, %(collision)s sense collision",
        **{signal.name.lower(): counts[signal] for signal in Signal},
    )
    yield Report(
        SOURCE,
        file.control.policy,
        worst,
        text,
        {s.name.lower(): counts[s] for s in Signal},
    )


def _seed(key: ConnectorId, slot: int) -> int:
    return zlib.crc32(str(key).encode()) << 32 ^ slot << 11


def _won_a(car: Car, procedures: tuple[Procedure, ...]) -> int:
    return min(sum([procedure.backoff is None for procedure in procedures]), car.max_a)


def _signals(
    situation: Situation, cars: Mapping[ConnectorId, Car], held: Procedures
) -> dict[ConnectorId, Signal]:
    circuits = situation.site.circuits
    free = FreeCurrent(
        {key: minus((c.limit_a,) * 3, situation.other_load[key].current_a) for key, c in circuits.items()}
    )
    for key, car in situation.cars.items():
        if key in held:
            free.take(car.connector.path, car.booking_a[min(_won_a(car, held[key][1]), car.top_a)])
        elif key not in cars:
            free.take(car.connector.path, car.booked_a)
    sensed = {
        circuit: [
            backoff.signal_of(circuits[circuit].limit_a - amps, circuits[circuit].limit_a) for amps in free_a
        ]
        for circuit, free_a in free.free_a().items()
    }
    return {
        key: max(
            (sensed[c][p] for c in car.connector.path for p in PHASES if car.booking_a[MIN_CURRENT_A][p]),
            default=Signal.FREE,
        )
        for key, car in cars.items()
    }
