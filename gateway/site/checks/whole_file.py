"""Errors that span several keys or entries. Each check yields its problems."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from gateway.language.text import Text
from gateway.site.checks.chargers import charger_problems
from gateway.site.checks.devices import device_problems
from gateway.site.checks.energy import energy_problems
from gateway.site.checks.grid import grid_problems
from gateway.site.checks.mqtt import mqtt_problems
from gateway.site.checks.pool import pool_problems
from gateway.site.devices import PHASE_NAMES, BatteryEntry, MeterEntry
from gateway.site.grid import ContactEntry
from gateway.site.limits import MAX_CIRCUIT_DEPTH, MAX_CONNECTORS
from gateway.site.model import ChargerEntry, CircuitEntry, SiteFile
from gateway.site.problems import Origins, Problem, choose_from, explained_as, quoted
from gateway.site.section import MIN_CURRENT_A
from gateway.site.topology import Site, rooms_a, stated_fallback_a


def file_problems(file: SiteFile, origins: Origins) -> Iterator[Problem]:
    """A file without any of these can be given to `build_site`."""
    yield from _duplicate_ids("circuits", file.circuits, origins)
    yield from _duplicate_ids("meters", file.meters, origins)
    yield from _duplicate_ids("pv", file.pv, origins)
    yield from _duplicate_ids("batteries", file.batteries, origins)
    yield from _duplicate_ids("contacts", file.contacts, origins)
    yield from _duplicate_ids("chargers", file.chargers, origins)
    for check in (
        _settings,
        _unknown_circuits,
        _tree_shape,
        _metering,
        _connectors,
        charger_problems,
        mqtt_problems,
    ):
        yield from check(file, origins)


def site_problems(site: Site, origins: Origins) -> Iterator[Problem]:
    """What does not fit the fuses."""
    room_a = rooms_a(site.circuits)
    for index, circuit in enumerate(site.file.circuits):
        if room_a[circuit.id] < 0:
            other_a = circuit.limit_a - room_a[circuit.id]
            included = ", its sub-circuits included," if site.circuits[circuit.id].children else ""
            yield Problem(
                origins.line("circuits", index, "other_load_a"),
                explained_as(
                    f"the other load on circuit {quoted(circuit.id)}{included} is {other_a:g} A, above its "
                    f"limit of {circuit.limit_a:g} A. Lower `other_load_a`, or correct `limit_a`.",
                    Text(
                        "The other load on %(circuit)s comes to %(other)g A, above its fuse of %(fuse)g "
                        "A. Lower the other load first, or correct the fuse.",
                        circuit=circuit.id,
                        other=other_a,
                        fuse=circuit.limit_a,
                    ),
                ),
            )
    yield from _stated_fallbacks(site, origins, room_a)
    yield from device_problems(site, origins)
    yield from grid_problems(site, origins)
    yield from energy_problems(site, origins)
    yield from pool_problems(site, origins)


def _duplicate_ids(
    section: str,
    entries: Sequence[CircuitEntry | MeterEntry | BatteryEntry | ContactEntry | ChargerEntry],
    origins: Origins,
) -> Iterator[Problem]:
    first_lines: dict[str, int] = {}
    for index, entry in enumerate(entries):
        # An id that came through an alias stands above its entry, on the very line it clashes with.
        line = max(origins.line(section, index), origins.line(section, index, "id"))
        if entry.id in first_lines:
            yield Problem(
                line,
                f"duplicate id {quoted(entry.id)} in `{section}`, already used on line "
                f"{first_lines[entry.id]}. Give each its own id.",
            )
        first_lines.setdefault(entry.id, line)


def _settings(file: SiteFile, origins: Origins) -> Iterator[Problem]:
    control = file.control
    if control.lease_s < 2 * control.interval_s:
        yield Problem(
            origins.line("control", "lease_s"),
            f"`lease_s` is {control.lease_s} s, so one late cycle would let the limits run out. "
            f"Make it at least {2 * control.interval_s:g} s, twice `interval_s`.",
        )
    ports: dict[tuple[str, ...], int] = {("ocpp",): file.ocpp.port, ("http",): file.http.port}
    if file.ocpp.tls:
        ports["ocpp", "tls"] = file.ocpp.tls.port
    for first, second in combinations(ports, 2):
        if ports[first] == ports[second] != 0:
            yield Problem(
                max(origins.line(*path, "port") for path in (first, second) if origins.states(*path, "port")),
                f"`{'.'.join(first)}` and `{'.'.join(second)}` both use port {ports[first]}. "
                "Give one of them another port.",
            )


def _unknown_circuits(file: SiteFile, origins: Origins) -> Iterator[Problem]:
    known = dict.fromkeys(circuit.id for circuit in file.circuits)
    for index, circuit in enumerate(file.circuits):
        if circuit.parent is not None and circuit.parent not in known:
            others = [other for other in known if other != circuit.id]
            cure = choose_from(circuit.parent, others) if others else "Add it, or remove `parent`."
            yield Problem(
                origins.line("circuits", index, "parent"),
                f"unknown parent circuit {quoted(circuit.parent)}. {cure}",
            )
    for section in ("chargers", "batteries", "contacts"):
        for index, entry in enumerate(getattr(file, section)):
            if entry.circuit not in known:
                yield Problem(
                    origins.line(section, index, "circuit"),
                    f"unknown circuit {quoted(entry.circuit)}. {choose_from(entry.circuit, known)}",
                )


def _tree_shape(file: SiteFile, origins: Origins) -> Iterator[Problem]:
    parents = {circuit.id: circuit.parent for circuit in file.circuits}
    looped: set[str] = set()
    for index, circuit in enumerate(file.circuits):
        path = [circuit.id]
        while (parent := parents.get(path[-1])) and parent not in path and len(path) <= MAX_CIRCUIT_DEPTH:
            path.append(parent)
        line = origins.line("circuits", index, "parent")
        if parent == circuit.id and circuit.id not in looped:
            looped.update(path)
            yield Problem(
                line,
                explained_as(
                    f"the parents form a loop: {' -> '.join(map(quoted, [*path, circuit.id]))}. "
                    "Remove `parent` from the circuit nearest the grid.",
                    Text(
                        "%(circuit)s would feed itself. Choose a circuit that is nearer to the grid.",
                        circuit=circuit.id,
                    ),
                ),
            )
        elif len(path) > MAX_CIRCUIT_DEPTH:
            yield Problem(
                line,
                f"circuit {quoted(circuit.id)} is more than {MAX_CIRCUIT_DEPTH} levels deep. "
                "Check that each `parent` names the circuit that feeds it.",
            )
            return


def _metering(file: SiteFile, origins: Origins) -> Iterator[Problem]:
    known = dict.fromkeys(meter.id for meter in file.all_meters)
    first_users: dict[str, int] = {}
    for index, circuit in enumerate(file.circuits):
        if circuit.meter is None:
            continue
        line = origins.line("circuits", index, "meter")
        first = first_users.setdefault(circuit.meter, index)
        if circuit.meter not in known:
            cure = choose_from(circuit.meter, known) if known else "Describe it under `meters`."
            yield Problem(line, f"unknown meter {quoted(circuit.meter)}. {cure}")
        elif first != index:
            yield Problem(
                line,
                explained_as(
                    f"meter {quoted(circuit.meter)} already measures circuit {quoted(file.circuits[first].id)} "
                    f"on line {origins.line('circuits', first, 'meter')}. "
                    "Name it only on the circuit it is wired into.",
                    Text(
                        "This meter already measures %(circuit)s. Choose it only for the circuit that it "
                        "is wired into.",
                        circuit=file.circuits[first].id,
                    ),
                ),
            )
        if circuit.other_load_a is None:
            yield Problem(
                line,
                explained_as(
                    f"circuit {quoted(circuit.id)} has a meter but no `other_load_a`. Add the most that "
                    "everything but chargers draws there (0 if nothing); it is assumed when the meter fails.",
                    Text(
                        "With a meter, enter the most that everything but the chargers draws, or 0. It is"
                        " kept free if the meter fails."
                    ),
                ),
            )


def _connectors(file: SiteFile, origins: Origins) -> Iterator[Problem]:
    if (count := sum(charger.connectors for charger in file.chargers)) > MAX_CONNECTORS:
        yield Problem(
            origins.line("chargers"),
            f"the site has {count:,} connectors, above the limit of {MAX_CONNECTORS:,}. "
            "Split it between several gateways.",
        )


def _stated_fallbacks(site: Site, origins: Origins, room_a: dict[str, float]) -> Iterator[Problem]:
    sums_a = {circuit: dict.fromkeys(PHASE_NAMES, 0) for circuit in site.circuits}
    tipping_lines: dict[str, int] = {}  # of the first fallback that no longer fits
    for index, charger in enumerate(site.file.chargers):
        fallback_a = stated_fallback_a(charger, site.file) or 0
        for circuit in site.circuits[charger.circuit].path if fallback_a else ():
            for phase in charger.phases:
                sums_a[circuit][phase] += fallback_a * charger.connectors
                if sums_a[circuit][phase] > room_a[circuit] >= 0:
                    tipping_lines.setdefault(circuit, origins.line("chargers", index, "fallback_a"))
    has_uncontrolled = not all(charger.controlled for charger in site.file.chargers)
    for circuit, line in tipping_lines.items():
        limit_a, room = site.circuits[circuit].limit_a, room_a[circuit]
        over = ", ".join(f"{sum_a} A on {phase}" for phase, sum_a in sums_a[circuit].items() if sum_a > room)
        yield Problem(
            line,
            explained_as(
                f"the stated fallbacks on circuit {quoted(circuit)} add up to {over}, but there is room for "
                f"{room:g} A ({limit_a:g} A less {limit_a - room:g} A of other load). Lower `fallback_a` "
                f"(0, or {MIN_CURRENT_A} and up) on some chargers, or leave it out to have it worked out."
                + (" An uncontrolled charger counts at its maximum." if has_uncontrolled else ""),
                Text(
                    "The currents without the gateway add up to more than the %(room)g A that "
                    "%(circuit)s has room for. Lower some, or leave them empty to have them worked "
                    "out.",
                    room=room,
                    circuit=circuit,
                ),
            ),
        )
