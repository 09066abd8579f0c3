"""The status for Prometheus. What is unknown is left out."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse

from gateway.runtime.gateway import Gateway
from gateway.site.devices import PHASE_NAMES
from gateway.web.lookups import TheGateway
from gateway.web.roles import for_viewers
from gateway.web.status import site_status

if TYPE_CHECKING:
    from prometheus_client import Metric

routes = APIRouter()

METER = {"ok": "up", "current_a": "current_amperes", "voltage_v": "voltage_volts", "power_w": "power_watts"}
# For each list of the status: its name here, its labels, and the name of each field.
SECTIONS = {
    "circuits": (
        "circuit",
        {"circuit": "id"},
        {
            "limit_a": "limit_amperes",
            "load_a": "load_amperes",
            "other_load_a": "other_load_amperes",
            "booked_a": "booked_amperes",
        },
    ),
    "meters": ("meter", {"meter": "id"}, METER),
    "pv": ("pv", {"pv": "id"}, {"ok": "up", "power_w": "power_watts"}),
    "batteries": (
        "battery",
        {"battery": "id"},
        {"ok": "up", "soc_percent": "charge_percent", "power_w": "power_watts"},
    ),
    "chargers": (
        "charger",
        {"charger": "id"},
        {
            "online": "up",
            "profile_writes": "profile_writes_total",
            "backend_online": "backend_up",
            "backend_waiting": "backend_waiting_messages",
        },
    ),
    "connectors": (
        "connector",
        {"charger": "charger", "connector": "connector"},
        {
            "current_a": "current_amperes",
            "power_w": "power_watts",
            "limit_a": "limit_amperes",
            "session_energy_wh": "session_energy_watt_hours",
        },
    ),
}
Point = tuple[str, str, dict[str, str], float]  # its name, its help, its labels, its value


class _Collected:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway

    def collect(self) -> list["Metric"]:
        from prometheus_client import Metric

        families: dict[str, Metric] = {}
        for name, text, labels, value in _points(self._gateway):
            if name not in families:
                kind = "counter" if name.endswith("_total") else "gauge"
                families[name] = Metric(f"ampgate_{name.removesuffix('_total')}", text, kind)
            families[name].add_sample(f"ampgate_{name}", labels, value)
        return list(families.values())


@routes.get("/metrics", response_class=PlainTextResponse)
@for_viewers
async def metrics(gateway: TheGateway) -> PlainTextResponse:
    """In the Prometheus text format."""
    from prometheus_client import generate_latest

    return PlainTextResponse(generate_latest(_Collected(gateway)), media_type="text/plain; version=0.0.4")


def _points(gateway: Gateway) -> Iterator[Point]:
    status = site_status(gateway)
    yield "healthy", "Whether control cycles are being completed", {}, gateway.latest.is_healthy
    yield "cycles_total", "Control cycles completed", {}, gateway.cycles
    yield "cycles_missed_total", "Control cycles that failed or came too late", {}, gateway.missed_cycles
    yield "cycle_duration_seconds", "Of the latest control cycle", {}, gateway.latest.took_s
    yield "alerts", "Alerts that stand", {}, len(status.alerts)
    for alert in status.alerts:
        yield "alert", "An alert that stands", {"kind": alert.kind, "subject": alert.subject}, 1
    for connector in status.connectors:
        labels = {
            "charger": connector.charger,
            "connector": str(connector.connector),
            "reason": connector.reason or "",
        }
        yield "connector_reason", "Why its limit is what it is", labels, 1
    for section, (kind, keys, names) in SECTIONS.items():
        for item in getattr(status, section):
            labels = {label: str(getattr(item, key)) for label, key in keys.items()}
            for field, name in names.items():
                value, text = getattr(item, field), f"{section}[].{field} of /api/v1/status"
                parts = (
                    zip(({"phase": p} for p in PHASE_NAMES), value, strict=True)
                    if isinstance(value, list)
                    else [({}, value)]
                )
                yield from (
                    (f"{kind}_{name}", text, labels | more, own) for more, own in parts if own is not None
                )
