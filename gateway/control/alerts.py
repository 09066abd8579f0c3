"""What an operator should be told about a cycle."""

from collections.abc import Iterator, Mapping

from gateway.control.estimate.battery_load import without_batteries_a
from gateway.control.estimate.booking import Car, Standing
from gateway.control.estimate.other_load import OtherLoad
from gateway.control.snapshot import OVERLOAD_MARGIN_A, Snapshot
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
            message = "has not accepted its fallback, so an arriving car starts without a limit."
            yield Alert("no-fallback", str(connector_id), f"{connector_id} {message}")
    for connector_id, state in snapshot.connectors.items():
        car = cars.get(connector_id)
        doubt = car.wiring_doubt if car else state.wiring_doubt
        if doubt and doubt.is_confirmed:
            yield Alert("wiring-doubtful", str(connector_id), _wiring_message(connector_id, doubt))
    for connector_id, car in cars.items():
        if car.standing in _IN_ORDER and car.state.quirks.expiry != "none":
            continue
        name, booked = str(connector_id), f"It is booked at {max(car.booked_a):.0f} A."
        if car.state.quirks.expiry == "none":
            message = (
                f"{name} takes no limit that expires, so it would keep its last one without the gateway."
            )
            yield Alert("no-expiry", name, message)
        if car.standing is Standing.IGNORING:
            message = f"{name} draws more than its limit of {car.visit.limit.offer_a} A. {booked}"
            yield Alert("ignores-limit", name, message)
        elif car.standing is Standing.UNRESPONSIVE and car.visit.limit.failures > 1:
            yield Alert("unresponsive", name, f"{name} rejects its limits or does not answer. {booked}")
        elif car.standing is Standing.OFFLINE:
            yield Alert("offline", name, f"{name} is unreachable with a car plugged in. {booked}")


def _wiring_message(connector_id: ConnectorId, doubt: WiringDoubt) -> str:
    declared, shown = (", ".join(PHASE_NAMES[p] for p in phases) for phases in (doubt.declared, doubt.shown))
    return (
        f"The meter shows the current of {connector_id} on other phases than the site file's [{declared}]. "
        f"Check its wiring, and set phases: [{shown}] for {connector_id.charger}. "
        "Until then its current is reserved on all three phases."
    )


def _circuit_alerts(site: Site, snapshot: Snapshot, other_load: Mapping[str, OtherLoad]) -> Iterator[Alert]:
    for circuit in site.circuits.values():
        if circuit.meter is None:
            continue
        meter = snapshot.meters.get(circuit.meter)
        worst_a = worst_other_load_a(site.circuits, circuit.id)
        if meter is None or not meter.is_fresh(snapshot.now_s):
            message = f"Meter {circuit.meter} is silent, so {circuit.id} assumes {worst_a:g} A of other load."
            yield Alert("meter-stale", circuit.meter, message)
            continue
        if max(meter.current_a) > circuit.limit_a + OVERLOAD_MARGIN_A:
            message = f"{circuit.id} carries {max(meter.current_a):.1f} A, above its {circuit.limit_a:g} A."
            yield Alert("overload", circuit.id, message)
        measured_a = max(without_batteries_a(site, snapshot, circuit.id, other_load[circuit.id]))
        if measured_a > worst_a + OVERLOAD_MARGIN_A:
            message = (
                f"The other load on {circuit.id} is {measured_a:.0f} A, above the {worst_a:g} A that the "
                "fallbacks allow for. Raise other_load_a in the site file."
            )
            yield Alert("other-load-high", circuit.id, message)
