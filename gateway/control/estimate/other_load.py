"""The load on each circuit that is not charging: what its meter shows, less the cars.

The cars' bounds leave a range for it. Within that range a rise of the meter is put down to the building,
unless a limit was raised; and a fall is put down to a car, until all cars have reported since.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

from gateway.control.estimate.battery_power import batteries_a
from gateway.control.estimate.booking import Car, vacant_booking_a
from gateway.control.estimate.bounds import Flow
from gateway.control.estimate.evidence import limits, status
from gateway.control.estimate.expectation import LARGEST_SURPRISE_A
from gateway.control.snapshot import METER_LAG_S, METER_STALE_S, OVERLOAD_MARGIN_A, MeterReading, Snapshot
from gateway.site.topology import Circuit, ConnectorId, Site
from gateway.values.limits import SETTLE_S
from gateway.values.phases import (
    NO_CURRENT,
    NOISE_A,
    PHASES,
    Currents,
    larger,
    minus,
    on_phases,
    smaller,
    total,
)
from gateway.values.readings import sample_interval_s

SHORTEST_PEAK_HOLD_S = 5.0
HYSTERESIS_A = 0.5
DISTRUSTS_READINGS_AFTER_S = 15.0  # of an overload

Estimates = tuple[tuple[float, Currents], ...]  # with their times, oldest first


@dataclass(frozen=True, slots=True)
class OtherLoad:
    current_a: Currents  # to be allowed for: the peak, without counting export as room
    recent: Estimates = ()
    overloaded_since_s: float | None = None
    is_measured: bool = False
    batteries_a: Currents | None = None  # their part in the latest estimate, if all were heard
    least_of_cars_a: Currents | None = None  # the least that the cars drew together
    reported_s: float = math.inf  # all cars that draw have been seen since then
    doubt_a: float = 0.0  # how much of the latest estimate may be the cars' after all

    @property
    def net_a(self) -> Currents:
        return self.recent[-1][1] if self.is_measured else self.current_a

    @property
    def peak_a(self) -> Currents:
        return reduce(larger, (amps for _, amps in self.recent)) if self.is_measured else self.current_a


def estimate_other_load(
    site: Site, snapshot: Snapshot, cars: Mapping[ConnectorId, Car], before: Mapping[str, OtherLoad]
) -> dict[str, OtherLoad]:
    # Holding the peak for a while keeps a flickering load from having the limits flicker too.
    held_since_s = snapshot.now_s - max(SHORTEST_PEAK_HOLD_S, 1.5 * sample_interval_s(site.file.control))
    loads: dict[str, OtherLoad] = {}
    for circuit in site.circuits.values():
        assumed_a = total(
            [on_phases(circuit.other_load_a, PHASES), *(loads[child].current_a for child in circuit.children)]
        )
        earlier = before.get(circuit.id) or OtherLoad(NO_CURRENT)
        meter = snapshot.meters.get(circuit.meter) if circuit.meter else None
        if meter and meter.is_fresh(snapshot.now_s):
            beneath = [car for car in cars.values() if circuit.id in car.connector.path]
            loads[circuit.id] = _measured(
                site, snapshot, circuit, meter, beneath, earlier, assumed_a, held_since_s
            )
        else:
            recent = tuple(sample for sample in earlier.recent if sample[0] > held_since_s)
            peak_a = _peak([assumed_a, *(amps for _, amps in recent)])
            loads[circuit.id] = OtherLoad(
                peak_a, recent, least_of_cars_a=earlier.least_of_cars_a if recent else None
            )
    return loads


def just_left(site: Site, snapshot: Snapshot) -> dict[ConnectorId, Currents]:
    """The most that the meters may still show of cars that have left."""
    return {
        key: on_phases(site.connectors[key].max_a, site.connectors[key].phases)
        for key, state in snapshot.connectors.items()
        if not state.visit
        and state.vacated_at_s is not None
        and snapshot.now_s < state.vacated_at_s + METER_STALE_S
        and site.metered(site.connectors[key].path)
    }


def _measured(
    site: Site,
    snapshot: Snapshot,
    circuit: Circuit,
    meter: MeterReading,
    cars: Sequence[Car],
    before: OtherLoad,
    assumed_a: Currents,
    held_since_s: float,
) -> OtherLoad:
    now_s, stored_a = snapshot.now_s, batteries_a(site, snapshot, circuit.id)
    flows = [car.flow for car in cars if car.flow]
    starting_a = _without_a_visit_a(site, snapshot, circuit.id)
    lowest_a = minus(meter.current_a, total([starting_a, *(flow.most_a for flow in flows)]))
    highest_a = minus(meter.current_a, total(map(_taken_off_the_meter_a, flows)))

    estimate_a, least_of_cars_a = _carried_on_a(before, stored_a) if before.recent else assumed_a, None
    if before.least_of_cars_a is not None:
        since_s = before.recent[-1][0] - SETTLE_S - METER_LAG_S
        least_of_cars_a = total(
            [before.least_of_cars_a, starting_a, *(_possible_rise_a(car, since_s) for car in cars)]
        )
        risen_a = minus(minus(meter.current_a, least_of_cars_a), (NOISE_A,) * 3)
        worst_a = total([assumed_a, larger(stored_a or NO_CURRENT, NO_CURRENT)])
        estimate_a = larger(estimate_a, smaller(risen_a, worst_a))
    estimate_a = smaller(larger(estimate_a, lowest_a), highest_a)

    is_over = [amps > circuit.limit_a + OVERLOAD_MARGIN_A for amps in meter.current_a]
    overloaded_since_s = (before.overloaded_since_s or meter.at_s) if any(is_over) else None
    if overloaded_since_s is not None and meter.at_s >= overloaded_since_s + SETTLE_S:
        proved_a = minus(meter.current_a, _proved_in_an_overload_a(flows, overloaded_since_s, meter.at_s))
        l1, l2, l3 = (proved_a[p] if is_over[p] else estimate_a[p] for p in PHASES)
        estimate_a = (l1, l2, l3)

    rest_a = minus(meter.current_a, estimate_a)
    least_of_cars_a = larger(
        smaller(least_of_cars_a or rest_a, rest_a), minus(meter.current_a, larger(highest_a, estimate_a))
    )
    reported_s = min((flow.seen_s for flow in flows), default=math.inf)
    earlier = _with_less_discharge(before, stored_a) if reported_s < held_since_s else before.recent
    recent = (*earlier, (now_s, estimate_a))
    recent = recent[min(sum(at_s <= held_since_s for at_s, _ in recent), _holding_at(recent, reported_s)) :]
    peak_a = _held(_peak(amps for _, amps in recent), before.current_a)
    doubt_a = max(minus(estimate_a, larger(lowest_a, NO_CURRENT)))
    return OtherLoad(peak_a, recent, overloaded_since_s, True, stored_a, least_of_cars_a, reported_s, doubt_a)


def _proved_in_an_overload_a(flows: Sequence[Flow], since_s: float, now_s: float) -> Currents:
    """The cuts so far took only what the cars were not using. If that goes on, their readings were outdated."""
    seen_since_s = since_s if now_s >= since_s + DISTRUSTS_READINGS_AFTER_S else -math.inf
    return total(flow.least_a for flow in flows if flow.seen_s >= seen_since_s)


def _without_a_visit_a(site: Site, snapshot: Snapshot, circuit_id: str) -> Currents:
    """The most that cars draw which are just coming or going."""
    coming_a = {
        key: vacant_booking_a(site.connectors[key], state)
        for key, state in snapshot.connectors.items()
        if state.expects_car and state.online and not state.visit
    }
    both_a = coming_a | just_left(site, snapshot)
    return total(amps for key, amps in both_a.items() if circuit_id in site.connectors[key].path)


def _taken_off_the_meter_a(flow: Flow) -> Currents:
    """A car close to its limit counts at its most. If that is too much, it is no more than a surprise may be."""
    if flow.least_a == flow.most_a or not flow.is_settled:
        return flow.least_a
    l1, l2, l3 = (
        min(most_a, max(flow.offer_a, least_a))
        if least_a and least_a >= flow.offer_a - LARGEST_SURPRISE_A
        else least_a
        for least_a, most_a in zip(flow.least_a, flow.most_a, strict=True)
    )
    return (l1, l2, l3)


def _possible_rise_a(car: Car, since_s: float) -> Currents:
    """By how much its limit or its status can have made it draw more since then."""
    assert car.flow is not None
    offers_a = limits.offers_since_a(car.known.offers, since_s)
    if offers_a is None or status.changed_s(car.visit) > since_s or car.known.ignores_limit:
        return car.flow.most_a
    raised_a = max(car.visit.limit.highest_a, *offers_a[1:], 0) - min(offers_a)
    is_raised = car.visit.limit.highest_a > offers_a[-1] or offers_a != sorted(offers_a, reverse=True)
    return smaller(car.flow.most_a, (raised_a * is_raised,) * 3)


def _carried_on_a(before: OtherLoad, stored_a: Currents | None) -> Currents:
    """The last estimate, moved by the batteries; or a higher one, if the fall since may have been a car's."""
    *unconfirmed, last_a = (
        amps for _, amps in before.recent[_holding_at(before.recent, before.reported_s) :]
    )
    if stored_a is not None and before.batteries_a is not None:
        last_a = total([last_a, minus(stored_a, before.batteries_a)])
    return reduce(larger, unconfirmed, last_a)


def _with_less_discharge(before: OtherLoad, stored_a: Currents | None) -> Estimates:
    """A battery may give less for a fall that is a slow charger's car. The peak from before must not count on it."""
    if stored_a is None or before.batteries_a is None or stored_a == before.batteries_a:
        return before.recent
    rise_a = larger(minus(stored_a, before.batteries_a), NO_CURRENT)
    return tuple((at_s, total([amps, rise_a])) for at_s, amps in before.recent)


def _holding_at(estimates: Estimates, since_s: float) -> int:
    """The index of the estimate that held at that time, or of the oldest."""
    return max(sum(at_s <= since_s for at_s, _ in estimates) - 1, 0)


def _held(peak_a: Currents, before_a: Currents) -> Currents:
    """A small fall is noise, and following it would have a car's last ampere come and go."""
    l1, l2, l3 = (
        old if new < old < new + HYSTERESIS_A else new for new, old in zip(peak_a, before_a, strict=True)
    )
    return (l1, l2, l3)


def _peak(samples: Iterable[Currents]) -> Currents:
    return reduce(larger, samples, NO_CURRENT)  # export is not counted as room: a cloud can take it away
