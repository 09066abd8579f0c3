"""One control cycle. The live gateway and every simulation call this one function."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gateway.control.alerts import alerts_of
from gateway.control.booking import assess, vacant_booking_a
from gateway.control.capacity import Situation, capacity
from gateway.control.decision import Alert, Cause, CircuitDecision, ConnectorDecision, Decision, Reason
from gateway.control.learning import CarKnowledge
from gateway.control.other_load import OtherLoad, estimate_other_load
from gateway.control.phases import minus
from gateway.control.policies import equal, policies
from gateway.control.room import Room
from gateway.control.sequencing import sequence
from gateway.control.sharing import share
from gateway.control.snapshot import Snapshot
from gateway.site.topology import ConnectorId, Site


@dataclass(frozen=True, slots=True)
class Memory:
    """What one cycle hands to the next. Starting from an empty one is always safe."""

    cars: Mapping[ConnectorId, CarKnowledge] = field(default_factory=dict)
    other_load: Mapping[str, OtherLoad] = field(default_factory=dict)


def step(site: Site, snapshot: Snapshot, memory: Memory) -> tuple[Decision, Memory]:
    now_s, control = snapshot.now_s, site.file.control
    cars = {
        connector_id: assess(
            site.connectors[connector_id], state, memory.cars.get(connector_id), control, now_s
        )
        for connector_id, state in snapshot.connectors.items()
        if state.visit
    }
    other_load = estimate_other_load(site, snapshot, cars, memory.other_load)
    other_load_a = {circuit: load.current_a for circuit, load in other_load.items()}
    ceilings = capacity(Situation(site, snapshot, other_load_a))
    alerts = [*ceilings.alerts, *alerts_of(site, snapshot, cars, other_load)]

    for ceiling in ceilings.connectors:
        cars[ceiling.connector] = cars[ceiling.connector].capped(ceiling.source, ceiling.limit_a)
    room = Room(ceilings.available_a)
    decisions = {}
    for connector_id, state in snapshot.connectors.items():
        if state.visit is None:
            connector = site.connectors[connector_id]
            booked_a = vacant_booking_a(connector, state)
            room.take(connector.path, booked_a)
            reason = Reason(Cause.NO_CAR if state.online else Cause.OFFLINE)
            decisions[connector_id] = ConnectorDecision(state.default_a, reason, booked_a, booked_a)

    present = list(cars.values())
    try:
        shares = share(present, room.free_a(), ceilings, policies()[control.policy], site.file, now_s)
    except Exception as error:
        shares = share(present, room.free_a(), ceilings, equal.rank, site.file, now_s)
        message = f"The policy {control.policy} failed ({error!r}), so current is shared equally."
        alerts.append(Alert("policy-failed", control.policy, message))
    decisions.update(sequence(present, shares, room.free_a(), control, now_s))

    for car in present:
        room.take(car.connector.path, decisions[car.connector.id].booked_a)
    circuits = {
        circuit: CircuitDecision(
            other_load_a[circuit], ceilings.available_a[circuit], minus(ceilings.available_a[circuit], free_a)
        )
        for circuit, free_a in room.free_a().items()
    }
    unfinished = any(car.state.online and car.visit.limit.is_pending() for car in present) or any(
        decision.command or decision.reason.name == Cause.WAITING_FOR_DECREASE
        for decision in decisions.values()
    )
    return (
        Decision(decisions, circuits, tuple(alerts), unfinished),
        Memory({connector_id: car.known for connector_id, car in cars.items()}, other_load),
    )
