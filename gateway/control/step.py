"""One control cycle. The live gateway and every simulation call this one function."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from gateway.control.alerts import alerts_of
from gateway.control.battery.steering import steer_batteries
from gateway.control.capacity import Situation, capacity
from gateway.control.ceilings import Capacity, States
from gateway.control.decision import Cause, CircuitDecision, ConnectorDecision, Decision, Reason
from gateway.control.estimate.battery_load import with_batteries
from gateway.control.estimate.booking import Car, vacant_booking_a
from gateway.control.estimate.cars import CarEstimator, MeterMemory
from gateway.control.estimate.knowledge import CarKnowledge
from gateway.control.estimate.other_load import OtherLoad, estimate_other_load, just_left
from gateway.control.free_current import FreeCurrent
from gateway.control.safety.sequencing import sequence
from gateway.control.sharing.policies import policies
from gateway.control.sharing.shares import Share, share
from gateway.control.snapshot import Snapshot
from gateway.language.text import Text
from gateway.site.topology import ConnectorId, Site
from gateway.values.alert import Alert
from gateway.values.battery import BatteryDecision
from gateway.values.phases import NO_CURRENT, Currents, minus


@dataclass(frozen=True, slots=True)
class Memory:
    """What one cycle hands to the next. Starting from an empty one is always safe."""

    cars: Mapping[ConnectorId, CarKnowledge] = field(default_factory=dict)
    other_load: Mapping[str, OtherLoad] = field(default_factory=dict)
    sources: States = field(default_factory=dict)
    batteries: Mapping[str, BatteryDecision] = field(default_factory=dict)
    meters: MeterMemory = field(default_factory=MeterMemory)


@dataclass(frozen=True, slots=True)
class Sharing:
    ceilings: Capacity
    cars: list[Car]  # under their own ceilings
    free: FreeCurrent  # for them
    shares: dict[ConnectorId, Share]
    alerts: list[Alert]


def situation_of(site: Site, snapshot: Snapshot, memory: Memory) -> Situation:
    """The cars and the other load, as the cycle sees them."""
    return _assessed(site, snapshot, memory)[0]


def _assessed(site: Site, snapshot: Snapshot, memory: Memory) -> tuple[Situation, Memory]:
    """With the memory as far as this stage fills it. Its other load is before batteries are allowed for."""
    cars, meters = CarEstimator(site, snapshot, memory.meters, memory.other_load).estimate(memory.cars)
    estimates = estimate_other_load(site, snapshot, cars, memory.other_load)
    other_load = (
        with_batteries(site, snapshot, estimates, memory.batteries) if site.file.batteries else estimates
    )
    learned = Memory({key: car.known for key, car in cars.items()}, estimates, meters=meters)
    return Situation(site, snapshot, cars, other_load, memory.sources), learned


def step(site: Site, snapshot: Snapshot, memory: Memory) -> tuple[Decision, Memory]:
    now_s, control = snapshot.now_s, site.file.control
    situation, learned = _assessed(site, snapshot, memory)
    cars, other_load, decisions = situation.cars, situation.other_load, {}
    bookings_a = vacant_bookings(site, snapshot)
    for key, state in snapshot.connectors.items():
        if not state.visit:
            booked_a = bookings_a.get(key, NO_CURRENT)
            reason = Reason(Cause.NO_CAR if state.online else Cause.OFFLINE)
            decisions[key] = ConnectorDecision(state.default_a, reason, booked_a, booked_a)
    vacant = bookings_a.items()
    sharing = share_out(situation, vacant)
    free_now = sharing.free.copy()
    for key, amps in just_left(site, snapshot).items() if snapshot.meters else ():
        free_now.take(site.connectors[key].path, amps)  # some of what seemed theirs may be the building's
    decisions.update(sequence(sharing.cars, sharing.shares, free_now, control, now_s))
    booked = _per_circuit(site, [*vacant, *((key, decisions[key].booked_a) for key in cars)])

    def planned_a(loads: Mapping[str, OtherLoad]) -> dict[str, Currents]:
        shares = share_out(replace(situation, other_load=loads), vacant).shares
        return _per_circuit(site, [*vacant, *((key, own.planned_a) for key, own in shares.items())])

    batteries = {}
    if site.file.batteries:
        batteries = steer_batteries(situation, sharing.ceilings, booked, planned_a, memory.batteries)
    circuits = {
        circuit: CircuitDecision(
            other_load[circuit].current_a, sharing.ceilings.available_a[circuit], booked_a
        )
        for circuit, booked_a in booked.items()
    }
    alerts = (*sharing.alerts, *alerts_of(site, snapshot, cars, other_load))
    unfinished = any(
        _is_unfinished(car, decisions[key], sharing.shares[key]) for key, car in cars.items()
    ) or any(battery.command != battery.target or battery.since_s == now_s for battery in batteries.values())
    return (
        Decision(
            decisions,
            circuits,
            alerts,
            unfinished,
            batteries,
            sharing.ceilings.reports,
            learned.meters.look_again_s,
        ),
        replace(learned, sources=sharing.ceilings.states, batteries=batteries),
    )


def vacant_bookings(site: Site, snapshot: Snapshot) -> dict[ConnectorId, Currents]:
    """Of the connectors that have no car, but might."""
    return {
        key: booked_a
        for key, state in snapshot.connectors.items()
        if not state.visit and (booked_a := vacant_booking_a(site.connectors[key], state)) != NO_CURRENT
    }


def share_out(situation: Situation, vacant: Iterable[tuple[ConnectorId, Currents]]) -> Sharing:
    site, snapshot, policy = situation.site, situation.snapshot, situation.site.file.control.policy
    ceilings = capacity(situation)
    capped = dict(situation.cars)
    for ceiling in ceilings.connectors:
        capped[ceiling.connector] = capped[ceiling.connector].capped(ceiling.source, ceiling.limit_a)
    cars, free, alerts = list(capped.values()), ceilings.free(), list(ceilings.alerts)
    for key, booked_a in vacant:
        free.take(site.connectors[key].path, booked_a)
    try:
        shares = share(cars, free.copy(), ceilings, policies()[policy], site.file, snapshot)
    except Exception as error:
        shares = share(cars, free.copy(), ceilings, policies()["equal"], site.file, snapshot)
        message = Text(
            "The policy %(policy)s failed (%(error)s), so current is shared equally.",
            policy=policy,
            error=repr(error),
        )
        alerts.append(Alert("policy-failed", policy, message))
    return Sharing(ceilings, cars, free, shares, alerts)


def _per_circuit(site: Site, parts: Iterable[tuple[ConnectorId, Currents]]) -> dict[str, Currents]:
    free = FreeCurrent(dict.fromkeys(site.circuits, NO_CURRENT))
    for key, amps in parts:
        free.take(site.connectors[key].path, amps)
    return {circuit: minus(NO_CURRENT, free_a) for circuit, free_a in free.free_a().items()}


def _is_unfinished(car: Car, decision: ConnectorDecision, own: Share) -> bool:
    """A renewal needs no cycle to follow it, unless a cut waits behind it. If it fails, that asks for one."""
    limit, command = car.visit.limit, decision.command or car.visit.limit.in_flight
    if decision.reason.name == Cause.WAITING_FOR_DECREASE:
        return True
    is_renewal = (
        command is not None and command.limit_a == limit.offer_a == limit.highest_a and limit.confirmed
    )
    if is_renewal and not limit.failures and own.limit_a >= limit.offer_a:
        return False
    return decision.command is not None or (car.state.online and limit.is_pending())
