"""Warnings about a site that will run, but perhaps not as meant. Each kind gives one line at most."""

import ipaddress
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice

from gateway.language.text import Text
from gateway.site.problems import Origins, Problem, counted, explained_as, listed, quoted
from gateway.site.section import MIN_CURRENT_A
from gateway.site.topology import Site, rooms_a

_SHORTEST_USUAL_INTERVAL_S = 10
_MOST_NAMED = 3


def site_warnings(site: Site, origins: Origins) -> list[Problem]:
    kinds = (_settings, _unused_meters, _ratings, _room, _fallbacks, _rotation, _passwords)
    return sorted(warning for kind in kinds for warning in kind(site, origins))


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _some(ids: Iterable[str]) -> str:
    """Without a word, so that it fits any language."""
    first = list(islice(ids, _MOST_NAMED + 1))
    return ", ".join([*first[:_MOST_NAMED], *["..."] * (len(first) > _MOST_NAMED)])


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
            explained_as(
                f"HTTP listens on {quoted(file.http.host)}, so its token crosses the network unencrypted. "
                "Set `http.tls`, or use 127.0.0.1 behind a TLS proxy, unless the network is trusted.",
                Text("These pages are not encrypted. Use them only on a network that you trust."),
            ),
        )
    if file.pool and not origins.states("mqtt", "prefix"):
        yield Problem(
            origins.line("mqtt"),
            "the gateways of a pool share a broker, where their topics would clash. Give each its own `prefix`.",
        )
    if not file.chargers:
        yield Problem(
            origins.line("chargers"),
            explained_as(
                "there are no chargers, so none can connect. Add them here.",
                Text("The site has no chargers yet."),
            ),
        )


def _unused_meters(site: Site, origins: Origins) -> Iterator[Problem]:
    used = {circuit.meter for circuit in site.file.circuits}
    used |= {meter for circuit in site.file.circuits if circuit.tcp for meter in circuit.tcp.meters.values()}
    unused = {meter.id: index for index, meter in enumerate(site.file.meters) if meter.id not in used}
    if unused:
        yield Problem(
            origins.line("meters", min(unused.values())),
            explained_as(
                f"no circuit uses meter {listed(unused)}. Add `meter:` to the circuit that it measures.",
                Text(
                    "No circuit uses the meter %(meter)s yet. Choose it in the circuit that it measures.",
                    meter=next(iter(unused)),
                ),
            ),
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
            explained_as(
                f"circuit {listed(oversized)} is rated above its parent, whose lower limit applies. "
                "Check `limit_a` and `parent`.",
                Text(
                    "%(circuit)s has a larger fuse than the circuit that feeds it. The smaller one applies.",
                    circuit=next(iter(oversized)),
                ),
            ),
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
            explained_as(
                f"circuit {listed(tight)} has less than {MIN_CURRENT_A} A of room beside its other load, so cars "
                "charge there only while a meter shows more. Check `limit_a` and `other_load_a`.",
                Text(
                    "Beside its other load, %(circuit)s has no room for a car. Cars charge there only"
                    " while a meter shows room.",
                    circuit=next(iter(tight)),
                ),
            ),
        )


def _fallbacks(site: Site, origins: Origins) -> Iterator[Problem]:
    idle = [connector.id for connector in site.connectors.values() if connector.fallback_a == 0]
    if idle:
        index = [charger.id for charger in site.file.chargers].index(idle[0].charger)
        yield Problem(
            origins.line("chargers", index, "fallback_a"),
            explained_as(
                f"{counted(len(idle), 'connector')} with a fallback of 0 A will not charge without the gateway: "
                f"{listed(map(str, idle))}. Use `fallback_a` to choose which get the room there is.",
                Text(
                    "These will not charge while the gateway is down: %(connectors)s. To choose "
                    "others, set each charger's current without the gateway.",
                    connectors=_some(map(str, idle)),
                ),
            ),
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
            explained_as(
                f"all chargers on circuit {listed(alike)} have the same rotation, so single-phase cars pile on "
                "one phase. Have the wiring rotated, and state it in `phases`.",
                Text(
                    "All chargers on %(circuit)s start with the same phase, so single-phase cars "
                    "share that one. Rotate the phases when wiring them, and enter that wiring here.",
                    circuit=next(iter(alike)),
                ),
            ),
        )


def _passwords(site: Site, origins: Origins) -> Iterator[Problem]:
    if literal := origins.literal_secrets:
        urls = sum(path[-1] == "url" for path in literal)
        counts = {"password": len(literal) - urls, "secret URL": urls}
        held = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
        yield Problem(
            origins.line(*literal[0]),
            explained_as(
                f"the file holds {held} in plain text. "
                "Write `${NAME}` instead, and set that environment variable.",
                Text("Passwords and secret addresses are kept in the site file. Keep copies of it private."),
            ),
        )
    unprotected = {
        charger.id: index
        for index, charger in enumerate(site.file.chargers)
        if charger.password is None and charger.security_profile != 3 and not charger.modbus
    }
    if unprotected and not is_loopback(site.file.ocpp.host):
        yield Problem(
            origins.line("chargers", min(unprotected.values())),
            explained_as(
                f"anyone on the network can pose as a charger that has no password: {listed(unprotected)}. "
                "Set `password` here and in the charger.",
                Text(
                    "Anyone on the network can pose as a charger that has no password: %(chargers)s. "
                    "Set one here and in the wallbox.",
                    chargers=_some(unprotected),
                ),
            ),
        )
