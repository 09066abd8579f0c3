"""Shares the capacity among the cars: the limit that each should end up with, and why."""

from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace

from gateway.control.ceilings import FUSE, Capacity
from gateway.control.decision import Cause, Reason
from gateway.control.estimate.booking import Car, Standing
from gateway.control.free_current import FreeCurrent
from gateway.control.sharing import finding_out, turns
from gateway.control.sharing.allocation import Claim, Grant, Place, allocate
from gateway.control.sharing.deadband import steadied
from gateway.control.sharing.policies import Policy
from gateway.control.sharing.requests import request_of
from gateway.control.snapshot import Snapshot
from gateway.site.model import SiteFile
from gateway.site.section import MIN_CURRENT_A
from gateway.site.topology import ConnectorId
from gateway.values.phases import NO_CURRENT, Currents

PROBE_STEP_A = 6
IDLE_OFFER_SHARE = 0.25  # of the capacity: the most that idle cars can add by all waking at once


class Share(Struct, frozen=True, gc=False):
    limit_a: int
    reason: Reason
    planned_a: Currents
    wants_reading: bool = False


def share(
    cars: Sequence[Car],
    free: FreeCurrent,
    capacity: Capacity,
    policy: Policy,
    file: SiteFile,
    snapshot: Snapshot,
) -> dict[ConnectorId, Share]:
    """`free` is the capacity less what is booked for connectors without a car."""
    now_s = snapshot.now_s
    by_standing: dict[Standing, list[Car]] = {standing: [] for standing in Standing}
    for car in cars:
        by_standing[car.standing].append(car)
    active, idle = by_standing[Standing.ACTIVE], by_standing[Standing.IDLE]
    wayward = by_standing[Standing.UNRESPONSIVE] + by_standing[Standing.IGNORING]

    shares = {}
    for standing, cause in ((Standing.OFFLINE, Cause.OFFLINE), (Standing.UNCONTROLLED, Cause.UNCONTROLLED)):
        for car in by_standing[standing]:
            free.take(car.connector.path, car.booked_a)
            shares[car.connector.id] = Share(car.visit.limit.offer_a, Reason(cause), car.booked_a)
    if wayward:
        # They are still asked for their fair share, but the others do not count on it.
        fair = allocate(_claims(wayward + active, free, policy, file, snapshot), free.copy())
        for car, grant in zip(wayward, fair, strict=False):
            free.take(car.connector.path, car.booked_a)
            shares[car.connector.id] = _wayward_share(car, grant.limit_a)

    claims = _claims(active, free, policy, file, snapshot)
    claims, wanted_readings = finding_out.where_it_pays(active, claims, free, file.control, now_s)
    grants = steadied(claims, allocate(claims, free), [car.visit.limit for car in active], free, now_s)
    for car, claim, grant in zip(active, claims, grants, strict=True):
        reason = _reason(car, claim, grant, capacity)
        shares[car.connector.id] = Share(
            grant.limit_a, reason, car.booking_a[grant.limit_a], car.connector.id in wanted_readings
        )

    idle_claims = [_idle_claim(car, file, now_s) for car in idle]
    idle_grants = _idle_offers(idle_claims, free, capacity)
    for car, grant in zip(idle, idle_grants, strict=True):
        reason = Reason(car.ceiling if car.ceiling and not car.max_a else Cause.CAR_IDLE)
        shares[car.connector.id] = Share(grant.limit_a, reason, NO_CURRENT)
    shares.update(_probes(active + idle, claims + idle_claims, grants + idle_grants, free, now_s))
    return shares


def _claims(
    cars: Sequence[Car], free: FreeCurrent, policy: Policy, file: SiteFile, snapshot: Snapshot
) -> list[Claim]:
    minimums, control, now_s = free.copy(), file.control, snapshot.now_s
    for car in () if policy.is_strict else cars:
        minimums.take(car.connector.path, car.booking_a[MIN_CURRENT_A])
    claims = []
    for car in cars:
        path, limit = car.connector.path, car.visit.limit
        request = request_of(car, file, now_s, snapshot.advice)
        rank = policy.rank(request)
        is_strict = policy.is_strict or (policy.pauses_patient_cars and not request.is_guess)
        enough_for_all = not is_strict and not minimums.is_overdrawn(path, car.booking_a[MIN_CURRENT_A])
        takes_turns = not policy.follows_plan or request.planned_a is None
        place = turns.first_place(
            limit,
            control,
            now_s,
            rank=rank,
            enough_for_all=enough_for_all,
            takes_turns=takes_turns,
        )
        top_a = 0 if turns.must_stay_off(limit, control, now_s) else car.top_a
        claims.append(
            Claim(path, car.booking_a, top_a, rank, _unless_unpausable(car, place), 0, car.priority)
        )
    return claims


def _unless_unpausable(car: Car, place: Place) -> Place:
    return (turns.Tier.CANNOT_PAUSE, 0.0, 0.0) if car.state.quirks.pauses_badly else place


def _wayward_share(car: Car, fair_a: int) -> Share:
    """No more than is booked already, so that nobody is cut for a command that may fail again."""
    # A limit that met its draw would make it pass for obedient, and the next cut would count on it again.
    limit_a = min(fair_a, car.visit.limit.offer_a) if car.standing is Standing.IGNORING else fair_a
    while limit_a and any(a > b for a, b in zip(car.booking_a[limit_a], car.booked_a, strict=True)):
        limit_a = limit_a - 1 if limit_a > MIN_CURRENT_A else 0
    cause = Cause.IGNORES_LIMIT if car.standing is Standing.IGNORING else Cause.UNRESPONSIVE
    return Share(limit_a, Reason(cause), car.booked_a)


def _reason(car: Car, claim: Claim, grant: Grant, capacity: Capacity) -> Reason:
    if claim.test_place and grant.limit_a == claim.top_a:
        return Reason(Cause.TEST_STEP)
    if grant.bottleneck:
        circuit, phase = grant.bottleneck.circuit, grant.bottleneck.phase
        name = grant.bottleneck.source or capacity.sources[circuit, phase]
        return Reason(Cause.WAITING_TURN if name == FUSE and not grant.limit_a else name, circuit, phase)
    if claim.top_a < car.top_a:
        return Reason(Cause.MINIMUM_OFF_TIME)
    if grant.limit_a < car.top_a:
        return Reason(Cause.DEADBAND)
    if car.max_a >= MIN_CURRENT_A and car.top_a < car.max_a:
        return Reason(Cause.CAR_MAXIMUM)
    if car.ceiling:
        return Reason(car.ceiling)
    return Reason(Cause.CABLE_MAXIMUM if car.max_a < car.connector.max_a else Cause.CHARGER_MAXIMUM)


def _idle_claim(car: Car, file: SiteFile, now_s: float) -> Claim:
    limit = car.visit.limit
    top_a = 0 if turns.must_stay_off(limit, file.control, now_s) else min(car.top_a, MIN_CURRENT_A)
    place = _unless_unpausable(car, turns.idle_place(limit, file.control, now_s))
    return Claim(car.connector.path, car.booking_a, top_a, float, place)


def _idle_offers(claims: Sequence[Claim], free: FreeCurrent, capacity: Capacity) -> list[Grant]:
    """Offer idle cars the minimum, from spare current and then from a bounded allowance beyond it."""

    if not claims:
        return []

    def allowance_a(available_a: float) -> float:
        return max(IDLE_OFFER_SHARE * available_a, MIN_CURRENT_A + 1) if available_a >= MIN_CURRENT_A else 0.0

    stretched = free.copy()
    for circuit, (l1, l2, l3) in capacity.available_a.items():
        stretched.stretch(circuit, (allowance_a(l1), allowance_a(l2), allowance_a(l3)))
    grants = allocate(claims, stretched)
    for claim, grant in zip(claims, grants, strict=True):
        free.take(claim.path, claim.booking_a[grant.limit_a])
    return grants


def _probes(
    cars: Sequence[Car], claims: Sequence[Claim], grants: Sequence[Grant], free: FreeCurrent, now_s: float
) -> dict[ConnectorId, Share]:
    """Safety rule 6: now and then, offer a trimmed car more from what nobody else wants."""
    due = [
        (car, replace(claim, start_a=grant.limit_a, top_a=min(car.max_a, car.top_a + PROBE_STEP_A)))
        for car, claim, grant in zip(cars, claims, grants, strict=True)
        if (car.draw or car.known.phases.on_meter)
        and grant.limit_a == car.top_a > 0
        and car.known.is_due_a_probe(now_s)
    ]
    return {
        car.connector.id: Share(grant.limit_a, Reason(Cause.PROBING), car.booking_a[grant.limit_a])
        for (car, claim), grant in zip(due, allocate([claim for _, claim in due], free), strict=True)
        if grant.limit_a > claim.start_a
    }
