"""The load on each circuit that is not charging: what its meter shows, less the cars."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce

from gateway.control.estimate.battery_power import batteries_beneath, flowing_a, measured_w
from gateway.control.estimate.booking import Car, vacant_booking_a
from gateway.control.free_current import FreeCurrent
from gateway.control.snapshot import (
    METER_STALE_S,
    OVERLOAD_MARGIN_A,
    ConnectorSnapshot,
    MeterReading,
    Snapshot,
)
from gateway.site.topology import Connector, ConnectorId, Site
from gateway.values.phases import (
    DRAWING_A,
    NO_CURRENT,
    PHASES,
    Currents,
    filled,
    larger,
    minus,
    on_phases,
    smaller,
    total,
)
from gateway.values.readings import sample_interval_s

SHORTEST_PEAK_HOLD_S = 5.0
# If an overload outlasts this, the cuts so far took only headroom that the cars were not using.
ESCALATE_AFTER_S = 8.0
HYSTERESIS_A = 0.5
METER_LAG_S = 1.0  # a meter's registers are about this old when they are read


@dataclass(frozen=True, slots=True)
class OtherLoad:
    current_a: Currents  # to be allowed for: the peak, without counting export as room
    recent: tuple[tuple[float, Currents], ...] = ()  # estimates from the meter, with their times
    overloaded_since_s: float | None = None
    escalations: int = 0
    is_measured: bool = False
    batteries_a: Currents | None = None  # their part in the latest estimate, if all were heard
    # The booking of each car whose draw is in doubt. A rise of the building can hide in it, and outlast the car.
    # Freeing the part that is certain any sooner would cost every other charger a second write.
    unsure_a: Mapping[ConnectorId, Currents] = field(default_factory=dict)
    left_behind_a: Currents = NO_CURRENT  # that of the cars that the meter has yet to see go

    @property
    def net_a(self) -> Currents:
        return self.recent[-1][1] if self.is_measured else self.current_a

    @property
    def peak_a(self) -> Currents:
        return total([self.recent_peak_a, self.left_behind_a]) if self.is_measured else self.current_a

    @property
    def recent_peak_a(self) -> Currents:
        return reduce(larger, (amps for _, amps in self.recent))


def estimate_other_load(
    site: Site, snapshot: Snapshot, cars: Mapping[ConnectorId, Car], before: Mapping[str, OtherLoad]
) -> dict[str, OtherLoad]:
    now_s = snapshot.now_s
    # A car that slows down shows on the meter before its charger reports it, and the dip looks like free
    # current. Holding the peak for longer than a report takes bridges that, and a flickering load too.
    since_s = now_s - max(SHORTEST_PEAK_HOLD_S, 1.5 * sample_interval_s(site.file.control))
    drawing = (car.reading for car in cars.values() if car.reading and car.reading.draw_a >= DRAWING_A)
    reported_s = min((reading.at_s for reading in drawing), default=now_s) if snapshot.meters else now_s
    least_a, most_a, unsure_a = _charging_bounds_a(site, snapshot, cars) if snapshot.meters else ({}, {}, {})
    loads: dict[str, OtherLoad] = {}
    for circuit in site.circuits.values():
        assumed_a = total(
            [on_phases(circuit.other_load_a, PHASES), *(loads[child].current_a for child in circuit.children)]
        )
        earlier = before[circuit.id].recent if circuit.id in before else ()
        meter = snapshot.meters.get(circuit.meter) if circuit.meter else None
        if meter is None or not meter.is_fresh(now_s):
            recent = tuple(sample for sample in earlier if sample[0] > since_s)
            loads[circuit.id] = OtherLoad(_peak([assumed_a, *(amps for _, amps in recent)]), recent)
            continue
        # However long ago the last cycle was, a fall counts only once the cars have reported since it was seen.
        ends_s = [*(at_s for at_s, _ in earlier[1:]), now_s]
        recent = tuple(
            sample
            for sample, end_s in zip(earlier, ends_s, strict=False)
            if sample[0] > since_s or end_s > reported_s
        )
        # While a car's draw is uncertain, the estimate moves only as far as the meter proves it has to.
        lowest_a = minus(meter.current_a, most_a[circuit.id])
        highest_a = minus(meter.current_a, least_a[circuit.id])
        batteries_a = _batteries_a(site, snapshot, circuit.id)
        prior_a = _carried_on_a(before[circuit.id], batteries_a) if earlier else assumed_a
        estimate_a = smaller(larger(prior_a, lowest_a), highest_a)
        load = _escalated(before.get(circuit.id), meter, circuit.limit_a, estimate_a, highest_a)
        recent += ((now_s, load.current_a),)
        left_a = _left_behind_a(site, snapshot, circuit.id, before.get(circuit.id))
        left_behind_a = total(left_a.values())
        peak_a = total([_peak(amps for _, amps in recent), left_behind_a])
        loads[circuit.id] = replace(
            load,
            current_a=_held(peak_a, before.get(circuit.id)),
            recent=recent,
            is_measured=True,
            batteries_a=batteries_a,
            unsure_a=unsure_a | left_a if left_a else unsure_a,
            left_behind_a=left_behind_a,
        )
    return loads


def _left_behind_a(
    site: Site, snapshot: Snapshot, circuit_id: str, before: OtherLoad | None
) -> dict[ConnectorId, Currents]:
    return {
        key: amps
        for key, amps in (before.unsure_a if before else {}).items()
        if (state := snapshot.connectors.get(key))
        and _has_just_left(state, snapshot)
        and circuit_id in site.connectors[key].path
    }


def _has_just_left(state: ConnectorSnapshot, snapshot: Snapshot) -> bool:
    """The meter may still show the car."""
    left_s = state.vacated_at_s
    return not state.visit and left_s is not None and snapshot.now_s < left_s + METER_STALE_S


def _batteries_a(site: Site, snapshot: Snapshot, circuit_id: str) -> Currents | None:
    batteries = batteries_beneath(site, circuit_id)
    all_heard = batteries and all(measured_w(snapshot, battery) is not None for battery in batteries)
    return flowing_a(site, snapshot, batteries) if all_heard else None


def _carried_on_a(before: OtherLoad, batteries_a: Currents | None) -> Currents:
    """The peak, since the latest estimate may be a car's dip. A battery that gives less raises the load."""
    peak_a = before.recent_peak_a
    if batteries_a is None or before.batteries_a is None:
        return peak_a
    return larger(peak_a, total([before.recent[-1][1], minus(batteries_a, before.batteries_a)]))


def _escalated(
    before: OtherLoad | None, meter: MeterReading, limit_a: float, estimate_a: Currents, highest_a: Currents
) -> OtherLoad:
    """While an overload lasts, go halfway to the worst case, and then all the way."""
    is_over = [amps > limit_a + OVERLOAD_MARGIN_A for amps in meter.current_a]
    if not any(is_over):
        return OtherLoad(estimate_a)
    if before is None or before.overloaded_since_s is None:
        return OtherLoad(estimate_a, overloaded_since_s=meter.at_s)
    due = int((meter.at_s - before.overloaded_since_s) / ESCALATE_AFTER_S)
    share = min(due / 2, 1.0) if due > before.escalations else 0.0
    l1, l2, l3 = (estimate_a[p] + is_over[p] * share * (highest_a[p] - estimate_a[p]) for p in PHASES)
    return OtherLoad((l1, l2, l3), (), before.overloaded_since_s, due)


def _held(peak_a: Currents, before: OtherLoad | None) -> Currents:
    """A small fall is noise, and following it would have a car's last ampere come and go."""
    l1, l2, l3 = (
        old if new < old < new + HYSTERESIS_A else new
        for new, old in zip(peak_a, before.current_a if before else peak_a, strict=True)
    )
    return (l1, l2, l3)


def _peak(samples: Iterable[Currents]) -> Currents:
    peak_a = NO_CURRENT  # export is not counted as room: a cloud can take it away at any moment
    for sample_a in samples:
        peak_a = larger(peak_a, sample_a)
    return peak_a


def _charging_bounds_a(
    site: Site, snapshot: Snapshot, cars: Mapping[ConnectorId, Car]
) -> tuple[dict[str, Currents], dict[str, Currents], dict[ConnectorId, Currents]]:
    """The least and the most that each circuit's cars can be drawing now, and the most of those in doubt."""
    unsure_a = {}
    least, most = (FreeCurrent(dict.fromkeys(site.circuits, NO_CURRENT)) for _ in range(2))
    fresh = (meter.at_s for meter in snapshot.meters.values() if meter.is_fresh(snapshot.now_s))
    metered_s = min(fresh, default=snapshot.now_s) - METER_LAG_S
    for connector in site.connectors.values():
        car = cars.get(connector.id)
        if car:
            least_a, most_a = _draw_bounds_a(car, metered_s)
            if least_a != most_a:
                unsure_a[connector.id] = most_a
        else:
            least_a, most_a = (
                NO_CURRENT,
                _vacant_most_a(connector, snapshot.connectors[connector.id], snapshot),
            )
        least.take(connector.path, minus(NO_CURRENT, least_a))
        most.take(connector.path, minus(NO_CURRENT, most_a))
    return least.free_a(), most.free_a(), unsure_a


def _vacant_most_a(connector: Connector, state: ConnectorSnapshot, snapshot: Snapshot) -> Currents:
    if _has_just_left(state, snapshot):
        return on_phases(connector.max_a, connector.phases)
    return vacant_booking_a(connector, state) if state.online else NO_CURRENT


def _draw_bounds_a(car: Car, metered_s: float) -> tuple[Currents, Currents]:
    reading, limit = car.reading, car.visit.limit
    if reading is None:
        return NO_CURRENT, car.booked_a
    l1, l2, l3 = (amps * reading.least_share for amps in filled(reading.current_a, NO_CURRENT))
    least_a = (l1, l2, l3)
    if not car.connector.controlled:
        return least_a, car.booked_a
    is_starting = reading.draw_a < DRAWING_A and car.visit.suspended_since_s is None
    if (limit.is_settled(reading.at_s) and not is_starting) or car.known.ignores_limit:
        return least_a, filled(reading.current_a, car.booked_a)
    # A reading that is newer than the meter's may show a raise that the meter has yet to see.
    followed_a = min(limit.lowest_a, limit.previous_a) if reading.at_s > metered_s else limit.lowest_a
    if limit.between:
        followed_a = 0  # it was cut a moment before, and may not be back up yet
    if limit.may_have_ended(metered_s):
        followed_a = min(followed_a, car.state.default_a)  # it may have fallen back
    if followed_a < reading.draw_a:
        least_a = smaller(least_a, on_phases(max(followed_a - DRAWING_A, 0), PHASES))
    return least_a, car.booked_a
