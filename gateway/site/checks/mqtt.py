"""An `mqtt` section that does not fit together."""

from collections.abc import Iterator

from gateway.site.model import SiteFile
from gateway.site.mqtt import BrokerSettings
from gateway.site.problems import Origins, Problem, quoted


def broker_problems(mqtt: BrokerSettings, origins: Origins) -> Iterator[Problem]:
    for key, needed in (
        ("password", "username"),
        ("cert", "key"),
        ("key", "cert"),
        ("ca", "tls"),
        ("cert", "tls"),
    ):
        if getattr(mqtt, key) and not getattr(mqtt, needed):
            yield Problem(
                origins.line("mqtt", key), f"`{key}` has no effect without `{needed}`. Set that too."
            )


def mqtt_problems(file: SiteFile, origins: Origins) -> Iterator[Problem]:
    if (mqtt := file.mqtt) is None:
        return
    yield from broker_problems(mqtt, origins)
    on_circuits = {circuit.meter for circuit in file.circuits}
    for section in ("meters", "pv"):
        taken = {entry.id for entry in getattr(file, section)}
        for index, entry in enumerate(getattr(mqtt, section)):
            line, name, count = origins.line("mqtt", section, index), quoted(entry.id), len(entry.phases)
            if entry.id in taken:
                yield Problem(line, f"duplicate id {name} among the {section}. Give each its own id.")
            taken.add(entry.id)
            if {len(entry.current_a), len(entry.voltage_v)} - {0, count} or len(entry.power_w) not in (
                0,
                1,
                count,
            ):
                yield Problem(
                    line, f"{name} has {count} `phases`. List a value for each, or correct `phases`."
                )
            elif not (entry.current_a or entry.voltage_v or entry.power_w):
                yield Problem(line, f"{name} reads nothing. Add `current_a`, `power_w` or `voltage_v`.")
            elif (
                section == "meters"
                and entry.id in on_circuits
                and count not in (len(entry.current_a), len(entry.power_w))
            ):
                yield Problem(
                    line, f"{name} guards a fuse, so it needs `current_a` or `power_w` for each phase."
                )
