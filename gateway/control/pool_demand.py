"""What a site would take if it were alone on its transformer, packet by packet and ranked as by `dwfq`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from gateway.control.capacity import Situation
from gateway.control.estimate.battery_load import without_batteries_a
from gateway.control.estimate.battery_power import in_amps
from gateway.control.estimate.booking import Car, Standing
from gateway.control.sharing import turns
from gateway.control.sharing.allocation import POLICY_TIER
from gateway.control.sharing.policies import dwfq
from gateway.control.sharing.requests import request_of
from gateway.control.snapshot import Snapshot
from gateway.control.step import Memory, share_out, situation_of, vacant_bookings
from gateway.site.section import MIN_CURRENT_A
from gateway.site.topology import Site
from gateway.values.phases import NO_CURRENT, Currents, larger, minus, total

# The ranks of `dwfq` lie between 1.9 and 4000.
AT_ONCE, WAITED_LONG, IN_ITS_TURN, WHEN_IT_FITS, SPARE_ONLY = 0.1, 0.3, 0.6, 1.0, 10_000.0
RUNNING = 0.8  # so that two cars of like urgency do not keep changing places
IDLE_OFFER_S, IDLE_OFFER_EVERY_S = 90.0, 900.0  # lets a car with a timer wake while the transformer is full


class Packet(NamedTuple):
    rank: float  # the lowest is served first
    current_a: Currents


def demand_of(site: Site, snapshot: Snapshot, memory: Memory) -> tuple[Currents, list[Packet]]:
    """What it draws whatever it is granted, and what it would like on top."""
    situation = situation_of(site, replace(snapshot, grant_a=None), memory)
    root, vacant = site.roots[0].id, vacant_bookings(site, snapshot)
    sharing, load = share_out(situation, vacant.items()), situation.other_load[root]
    building_a = without_batteries_a(site, snapshot, root, load) if site.file.batteries else load.current_a
    base_a, packets = [larger(building_a, NO_CURRENT), *vacant.values()], list[Packet]()
    for car in sharing.cars:
        limit_a = sharing.shares[car.connector.id].limit_a
        if car.standing not in (Standing.ACTIVE, Standing.IDLE):
            base_a.append(car.booked_a)
        elif limit_a and car.standing is Standing.ACTIVE:
            packets += _packets(situation, car, limit_a)
        elif limit_a:
            is_due = (snapshot.now_s - car.visit.arrived_s) % IDLE_OFFER_EVERY_S < IDLE_OFFER_S
            packets.append(Packet(WHEN_IT_FITS if is_due else SPARE_ONLY, car.booking_a[MIN_CURRENT_A]))
    for battery in site.file.batteries:
        packets += [Packet(SPARE_ONLY, in_amps(site, battery, 100 * battery.max_charge_kw))] * 10
    return total(base_a), packets


def _packets(situation: Situation, car: Car, limit_a: int) -> Iterator[Packet]:
    file, now_s, limit = situation.site.file, situation.snapshot.now_s, car.visit.limit
    request = request_of(car, file, now_s)
    rank = dwfq.rank(request)
    tier, _, _ = turns.first_place(
        limit, file.control, now_s, rank=rank, enough_for_all=request.is_guess, takes_turns=True
    )
    if tier < 0 or car.state.quirks.pauses_badly:
        first = AT_ONCE
    elif tier == turns.Tier.TURN:
        first = IN_ITS_TURN if limit.offer_a else WAITED_LONG
    elif tier == POLICY_TIER:
        first = rank(MIN_CURRENT_A) * (RUNNING if limit.offer_a else 1.0)
    else:
        first = WHEN_IT_FITS
    yield Packet(first, car.booking_a[MIN_CURRENT_A])
    for amps in range(MIN_CURRENT_A + 1, limit_a + 1):
        yield Packet(rank(amps), larger(minus(car.booking_a[amps], car.booking_a[amps - 1]), NO_CURRENT))
