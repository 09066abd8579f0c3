"""What an operator should be told about a cycle."""

from collections.abc import Iterator, Mapping

from gateway.control.estimate.battery_load import without_batteries_a
from gateway.control.estimate.booking import Car, Standing
from gateway.control.estimate.other_load import OtherLoad
from gateway.control.snapshot import OVERLOAD_MARGIN_A, Snapshot
from gateway.language.text import Text
from gateway.site.devices import PHASE_NAMES
from gateway.site.topology import ConnectorId, Site, worst_other_load_a
from gateway.values.alert import Alert
from gateway.values.wiring import WiringDoubt

_IN_ORDER = frozenset({Standing.ACTIVE, Standing.IDLE})


def alerts_of(
    site: Site, snapshot: Snapshot, cars: Mapping[ConnectorId, Car], other_load: Mapping[str, OtherLoad]
) -> Iterator[Alert]:
    yield from _circuit_alerts(site, snapshot, other_load)
    for connector_id, state in snapshot.connectors.items():
        if (
            state.online
            and state.default_a > site.connectors[connector_id].fallback_a
            and not state.has_fallback
        ):
            message = Text(
                "%(connector)s has not accepted its fallback, so an arriving car starts without a limit.",
                connector=connector_id,
            )
            yield Alert("no-fallback", str(connector_id), message)
    for connector_id, state in snapshot.connectors.items():
        car = cars.get(connector_id)
        doubt = car.wiring_doubt if car else state.wiring_doubt
        if doubt and doubt.is_confirmed:
            yield Alert("wiring-doubtful", str(connector_id), _wiring_message(connector_id, doubt))
    for connector_id, car in cars.items():
        if car.standing in _IN_ORDER and car.state.quirks.expiry != "none":
            continue
        name, booked = str(connector_id), Text("%(amps).0f A are reserved for it.", amps=max(car.booked_a))
        if car.state.quirks.expiry == "none":
            message = Text(
                "%(connector)s takes no limit that expires, so it would keep its last one without the "
                "gateway.",
                connector=name,
            )
            yield Alert("no-expiry", name, message)
        if car.standing is Standing.IGNORING:
            message = Text(
                "%(connector)s draws more than its limit of %(amps)s A. %(reserved)s",
                connector=name,
                amps=car.visit.limit.offer_a,
                reserved=booked,
            )
            yield Alert("ignores-limit", name, message)
        elif car.standing is Standing.UNRESPONSIVE and car.visit.limit.failures > 1:
            yield Alert(
                "unresponsive",
                name,
                Text(
                    "%(connector)s rejects its limits or does not answer. %(reserved)s",
                    connector=name,
                    reserved=booked,
                ),
            )
        elif car.standing is Standing.OFFLINE:
            yield Alert(
                "offline",
                name,
                Text(
                    "%(connector)s is unreachable with a car plugged in. %(reserved)s",
                    connector=name,
                    reserved=booked,
                ),
            )


def _wiring_message(connector_id: ConnectorId, doubt: WiringDoubt) -> str:
    declared, shown = (", ".join(PHASE_NAMES[p] for p in phases) for phases in (doubt.declared, doubt.shown))
    return Text(
        "The meter shows the current of %(connector)s on other phases than the site file's "
        "[%(declared)s]. Check its wiring, and set phases: [%(shown)s] for %(id)s. Until then its "
        "current is reserved on all three phases.",
        connector=connector_id,
        declared=declared,
        shown=shown,
        id=connector_id.charger,
    )


def _circuit_alerts(site: Site, snapshot: Snapshot, other_load: Mapping[str, OtherLoad]) -> Iterator[Alert]:
    for circuit in site.circuits.values():
        if circuit.meter is None:
            continue
        meter = snapshot.meters.get(circuit.meter)
        worst_a = worst_other_load_a(site.circuits, circuit.id)
        if meter is None or not meter.is_fresh(snapshot.now_s):
            message = Text(
                "Meter %(meter)s is silent, so %(circuit)s assumes %(amps)g A of other load.",
                meter=circuit.meter,
                circuit=circuit.id,
                amps=worst_a,
            )
            yield Alert("meter-stale", circuit.meter, message)
            continue
        if max(meter.current_a) > circuit.limit_a + OVERLOAD_MARGIN_A:
            message = Text(
                "%(circuit)s carries %(amps).1f A, above its %(limit)g A.",
                circuit=circuit.id,
                amps=max(meter.current_a),
                limit=circuit.limit_a,
            )
            yield Alert("overload", circuit.id, message)
        measured_a = max(without_batteries_a(site, snapshot, circuit.id, other_load[circuit.id]))
        if measured_a > worst_a + OVERLOAD_MARGIN_A:
            message = Text(
                "The other load on %(circuit)s is %(amps).0f A, above the %(allowed)g A that the "
                "fallbacks allow for. Raise other_load_a in the site file.",
                circuit=circuit.id,
                amps=measured_a,
                allowed=worst_a,
            )
            yield Alert("other-load-high", circuit.id, message)
