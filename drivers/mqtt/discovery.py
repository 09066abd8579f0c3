"""The site as Home Assistant devices, by its MQTT discovery."""

import re
from collections.abc import Iterator
from typing import Any

from drivers.mqtt.topics import topic_of
from gateway.site.devices import PHASE_NAMES
from gateway.site.model import MAX_PRIORITY
from gateway.site.mqtt import MqttSettings
from gateway.site.topology import Site

Config = dict[str, Any]
Entity = tuple[str, str, Config]  # its component, its name, and what else is said of it
DEVICE_CLASSES = {"A": "current", "W": "power", "Wh": "energy", "%": "battery"}


def announcements(
    site: Site, settings: MqttSettings, availability: str, policies: list[str]
) -> Iterator[tuple[str, Config]]:
    gateway_id = _safe(settings.prefix)
    for levels, title, entities in _devices(site, policies):
        topic, device_id = topic_of(settings.prefix, *levels), "-".join([gateway_id, *map(_safe, levels)])
        device = {"identifiers": [device_id], "name": title, "manufacturer": "Ampgate"}
        for component, name, config in entities:
            if command := config.pop("command", None):
                if not settings.commands:
                    continue
                config["command_topic"] = f"{topic}/set/{command}"
            entity_id = name.lower().replace(" ", "_")
            common = {"name": name, "unique_id": f"{device_id}-{entity_id}", "device": device}
            topics = {"state_topic": topic, "availability_topic": availability}
            yield (
                f"{settings.discovery_prefix}/{component}/{device_id}/{entity_id}/config",
                common | topics | config,
            )


def _safe(level: object) -> str:
    """Discovery allows few characters. Different ids must stay different."""
    return re.sub(r"[^A-Za-z0-9]", lambda match: f"_{ord(match[0]):x}_", str(level))


def _devices(site: Site, policies: list[str]) -> Iterator[tuple[tuple[object, ...], str, list[Entity]]]:
    file = site.file
    policy = ("select", "Policy", {**_shows("policy"), "options": policies, "command": "policy"})
    yield ("site",), file.name, [_sensor("Alerts", "alerts | count"), policy]
    for circuit in site.circuits:
        yield (
            ("circuit", circuit),
            f"Circuit {circuit}",
            [*_per_phase("load_a"), _sensor("Limit", "limit_a", "A")],
        )
    for kind, entries in (("meter", file.all_meters), ("pv", file.all_pv)):
        for entry in entries:
            yield (kind, entry.id), f"{kind} {entry.id}", [_sensor("Power", "power_w", "W")]
    for battery in file.batteries:
        entities = [_sensor("Power", "power_w", "W"), _sensor("Charge", "soc_percent", "%")]
        yield ("battery", battery.id), f"Battery {battery.id}", entities
    for key in site.connectors:
        yield ("connector", *key), f"{key.charger} {key.number}", _connector_entities()


def _connector_entities() -> list[Entity]:
    online = {"value_template": "{{ 'ON' if value_json.online else 'OFF' }}", "device_class": "connectivity"}
    return [
        ("binary_sensor", "Online", online),
        _sensor("Status", "status"),
        _sensor("Reason", "reason"),
        _sensor("Power", "power_w", "W"),
        _sensor("Limit", "limit_a", "A"),
        _sensor("Session energy", "session_energy_wh", "Wh"),
        *_per_phase("current_a"),
        (
            "select",
            "Solar",
            {**_shows("solar"), "options": ["off", "surplus", "minimum"], "command": "solar"},
        ),
        ("select", "Mode", {**_shows("mode"), "options": ["auto", "paused", "boost"], "command": "mode"}),
        ("number", "Priority", {**_shows("priority"), "min": 0, "max": MAX_PRIORITY, "command": "priority"}),
    ]


def _per_phase(field: str) -> list[Entity]:
    return [
        _sensor(f"Current {name}", f"{field}[{index}] if value_json.{field} else none", "A")
        for index, name in enumerate(PHASE_NAMES)
    ]


def _sensor(name: str, field: str, unit: str | None = None) -> Entity:
    config = _shows(field)
    if unit:
        state_class = "total_increasing" if unit == "Wh" else "measurement"
        config |= {
            "unit_of_measurement": unit,
            "device_class": DEVICE_CLASSES[unit],
            "state_class": state_class,
        }
    return ("sensor", name, config)


def _shows(field: str) -> Config:
    return {"value_template": f"{{{{ value_json.{field} }}}}"}
