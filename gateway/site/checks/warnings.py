"""Warnings about a site that will run, but perhaps not as meant. Each kind gives one line at most."""

import ipaddress
from collections import defaultdict
from collections.abc import Iterator

from gateway.site.problems import Origins, Problem, counted, listed, quoted
from gateway.site.section import MIN_CURRENT_A
from gateway.site.topology import Site, rooms_a

_SHORTEST_USUAL_INTERVAL_S = 10


def site_warnings(site: Site, origins: Origins) -> list[Problem]:
    kinds = (_settings, _unused_meters, _ratings, _room, _fallbacks, _rotation, _passwords)
    return sorted(warning for kind in kinds for warning in kind(site, origins))


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _settings(site: Site, origins: Origins) -> Iterator[Problem]:
    file = site.file
    if file.control.interval_s < _SHORTEST_USUAL_INTERVAL_S:
        yield Problem(
            origins.line("control", "interval_s"),
            f"`interval_s` is {file.control.interval_s:g} s, quicker than cars follow a new limit. "
            f"Outside tests, use {_SHORTEST_USUAL_INTERVAL_S} or more.",
        )
    if not is_loopback(file.http.host) and not file.http.tls:
        yield Problem(
            origins.line("http", "host"),
            f"HTTP listens on {quoted(file.http.host)}, so its token crosses the network unencrypted. "
            "Set `http.tls`, or use 127.0.0.1 behind a TLS proxy, unless the network is trusted.",
        )
    if file.pool and not origins.states("mqtt", "prefix"):
        yield Problem(
            origins.line("mqtt"),
            "the gateways of a pool share a broker, where their topics would clash. Give each its own `prefix`.",
        )
    if not file.chargers:
        yield Problem(origins.line("chargers"), "there are no chargers, so none can connect. Add them here.")


def _unused_meters(site: Site, origins: Origins) -> Iterator[Problem]:
    used = {circuit.meter for circuit in site.file.circuits}
    used |= {meter for circuit in site.file.circuits if circuit.tcp for meter in circuit.tcp.meters.values()}
    unused = {meter.id: index for index, meter in enumerate(site.file.meters) if meter.id not in used}
    if unused:
        yield Problem(
            origins.line("meters", min(unused.values())),
            f"no circuit uses meter {listed(unused)}. Add `meter:` to the circuit that it measures.",
        )


def _ratings(site: Site, origins: Origins) -> Iterator[Problem]:
    oversized = {
        circuit.id: index
        for index, circuit in enumerate(site.file.circuits)
        if circuit.parent is not None and circuit.limit_a > site.circuits[circuit.parent].limit_a
    }
    if oversized:
        yield Problem(
            origins.line("circuits", min(oversized.values()), "limit_a"),
            f"circuit {listed(oversized)} is rated above its parent, whose lower limit applies. "
            "Check `limit_a` and `parent`.",
        )


def _room(site: Site, origins: Origins) -> Iterator[Problem]:
    room_a = rooms_a(site.circuits)
    tight = {
        circuit.id: index
        for index, circuit in enumerate(site.file.circuits)
        if room_a[circuit.id] < MIN_CURRENT_A
    }
    if tight:
        yield Problem(
            origins.line("circuits", min(tight.values())),
            f"circuit {listed(tight)} has less than {MIN_CURRENT_A} A of room beside its other load, so cars "
            "charge there only while a meter shows more. Check `limit_a` and `other_load_a`.",
        )


def _fallbacks(site: Site, origins: Origins) -> Iterator[Problem]:
    idle = [connector.id for connector in site.connectors.values() if connector.fallback_a == 0]
    if idle:
        index = [charger.id for charger in site.file.chargers].index(idle[0].charger)
        yield Problem(
            origins.line("chargers", index, "fallback_a"),
            f"{counted(len(idle), 'connector')} with a fallback of 0 A will not charge without the gateway: "
            f"{listed(map(str, idle))}. Use `fallback_a` to choose which get the room there is.",
        )


def _rotation(site: Site, origins: Origins) -> Iterator[Problem]:
    chargers = site.file.chargers
    beneath = defaultdict(list)
    for index, charger in enumerate(chargers):
        for circuit in site.circuits[charger.circuit].path:
            beneath[circuit].append(index)
    # With a single phase in use, the supply probably has no other.
    if len({phase for charger in chargers for phase in charger.phases}) == 1:
        return
    alike = {
        circuit: indexes[0]
        for circuit, indexes in beneath.items()
        if len(indexes) > 1 and len({chargers[index].phases[0] for index in indexes}) == 1
    }
    if alike:
        yield Problem(
            origins.line("chargers", min(alike.values()), "phases"),
            f"all chargers on circuit {listed(alike)} have the same rotation, so single-phase cars pile on "
            "one phase. Have the wiring rotated, and state it in `phases`.",
        )


def _passwords(site: Site, origins: Origins) -> Iterator[Problem]:
    if literal := origins.literal_secrets:
        urls = sum(path[-1] == "url" for path in literal)
        counts = {"password": len(literal) - urls, "secret URL": urls}
        held = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
        yield Problem(
            origins.line(*literal[0]),
            f"the file holds {held} in plain text. "
            "Write `${NAME}` instead, and set that environment variable.",
        )
    unprotected = {
        charger.id: index
        for index, charger in enumerate(site.file.chargers)
        if charger.password is None and charger.security_profile != 3 and not charger.modbus
    }
    if unprotected and not is_loopback(site.file.ocpp.host):
        yield Problem(
            origins.line("chargers", min(unprotected.values())),
            f"anyone on the network can pose as a charger that has no password: {listed(unprotected)}. "
            "Set `password` here and in the charger.",
        )
