"""Meters and batteries that do not fit the rest of the file."""

from collections.abc import Iterator

from gateway.language.text import Text
from gateway.site.devices import ModbusAddress
from gateway.site.model import SiteFile
from gateway.site.problems import KeyPath, Origins, Problem, explained_as, quoted
from gateway.site.topology import Site


def modbus_devices(file: SiteFile) -> Iterator[tuple[KeyPath, str, ModbusAddress]]:
    """Each with its place in the file, and its kind of profile."""
    for section, kind in (("meters", "meter"), ("pv", "meter"), ("batteries", "battery")):
        for index, entry in enumerate(getattr(file, section)):
            yield (section, index), kind, entry
    for index, charger in enumerate(file.chargers):
        if charger.modbus:
            yield ("chargers", index, "modbus"), "wallbox", charger.modbus


def device_problems(site: Site, origins: Origins) -> Iterator[Problem]:
    file = site.file
    framings: dict[tuple[str, int], str] = {}
    for path, _, device in modbus_devices(file):
        if framings.setdefault((device.host.lower(), device.port), device.framing) != device.framing:
            yield Problem(
                origins.line(*path, "framing"),
                "devices at one host and port share a connection, but their `framing` differs. Make it the same.",
            )
    for index, battery in enumerate(file.batteries):
        if not any(site.circuits[circuit].meter for circuit in site.circuits[battery.circuit].path):
            yield Problem(
                origins.line("batteries", index, "circuit"),
                explained_as(
                    "a battery is steered by a meter. Add `meter` to its circuit, or to one above it.",
                    Text(
                        "A battery is steered by a meter. First give its circuit one, or a circuit above it."
                    ),
                ),
            )
    wired = {meter.id: set(meter.phases) for meter in file.all_meters}
    for index, circuit in enumerate(file.circuits):
        if circuit.demand_kw is not None and circuit.meter is None:
            yield Problem(
                origins.line("circuits", index, "demand_kw"), "`demand_kw` needs a `meter`. Add one."
            )
        if circuit.meter and len(wired[circuit.meter]) < 3:
            beneath = (c for c in file.chargers if circuit.id in site.circuits[c.circuit].path)
            if unseen := next((c for c in beneath if not set(c.phases) <= wired[circuit.meter]), None):
                yield Problem(
                    origins.line("circuits", index, "meter"),
                    explained_as(
                        f"meter {quoted(circuit.meter)} does not measure all phases of charger {quoted(unseen.id)}. "
                        "Correct `phases` on one of them.",
                        Text(
                            "The meter of %(circuit)s does not measure all phases of %(charger)s. Correct the"
                            " wiring of one of them.",
                            circuit=circuit.id,
                            charger=unseen.id,
                        ),
                    ),
                )
