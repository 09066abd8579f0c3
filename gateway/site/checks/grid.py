"""Grid controllers that lack an input, or whose settings contradict each other."""

from collections.abc import Iterator

from gateway.site.grid import Bounded, TcpSettings
from gateway.site.problems import KeyPath, Origins, Problem, choose_from, quoted
from gateway.site.topology import Site


def grid_problems(site: Site, origins: Origins) -> Iterator[Problem]:
    file = site.file
    bounded: list[tuple[KeyPath, Bounded]] = [
        (("contacts", n), entry) for n, entry in enumerate(file.contacts)
    ]
    for index, circuit in enumerate(file.circuits):
        bounded += [(("circuits", index, "schedule", n), entry) for n, entry in enumerate(circuit.schedule)]
        for key, message in _tcp_problems(site, circuit.tcp) if circuit.tcp else ():
            yield Problem(origins.line("circuits", index, "tcp", key), message)
    for path, entry in bounded:
        if entry.limit_a is None and entry.limit_kw is None:
            yield Problem(origins.line(*path), "this entry limits nothing. Add `limit_a` or `limit_kw`.")
    if (droop := file.voltage_droop) and droop.zero_pu >= droop.full_pu:
        yield Problem(
            origins.line("voltage_droop"), "`zero_pu` must be below `full_pu`. Correct one of them."
        )
    for index, charger in enumerate(file.chargers):
        if (charger.solar or file.solar.mode) != "off" and not site.metered(
            site.circuits[charger.circuit].path
        ):
            yield Problem(
                origins.line("chargers", index, "solar"),
                f"charger {quoted(charger.id)} has no meter above it to show a surplus. "
                "Add `meter` to the circuit at the grid connection, or set `solar: off` here.",
            )


def _tcp_problems(site: Site, tcp: TcpSettings) -> Iterator[tuple[str, str]]:
    known = [meter.id for meter in site.file.all_meters]
    for key, meter in tcp.meters.items():
        if meter not in known:
            yield (
                key,
                f"unknown meter {quoted(meter)}. {choose_from(meter, known) if known else 'Add it to `meters`.'}",
            )
    if tcp.indicator_topic and not site.file.mqtt:
        yield "indicator_topic", "`indicator_topic` needs a broker. Add an `mqtt` section."
    if tcp.indicator_topic and tcp.meters:
        yield (
            "indicator_topic",
            "a finished indicator leaves no use for measuring points. Remove one or the other.",
        )
    if tcp.load_kva[0] < tcp.load_kva[-1] or tcp.voltage_v[0] > tcp.voltage_v[-1]:
        yield "load_kva", "`load_kva` has to fall, and `voltage_v` to rise. Turn the list round."
    if not tcp.voltage_v[1] < site.file.voltage_v < tcp.voltage_v[4] and not tcp.indicator_topic:
        yield (
            "voltage_v",
            f"the site's {site.file.voltage_v:g} V would read as red. Set `voltage_v` under `tcp`.",
        )
    for keys in (
        ("min_kw", "usual_kw", "max_kw"),
        ("lambda_3", "lambda_2", "lambda_1"),
        ("mu", "beta"),
        ("indicate_s", "react_s"),
    ):
        if (values := [getattr(tcp, key) for key in keys]) != sorted(values):
            yield (
                keys[0],
                f"{', '.join(f'`{key}`' for key in keys)} may not fall, in that order. Correct one of them.",
            )
