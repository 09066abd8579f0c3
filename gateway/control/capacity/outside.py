"""Ceilings from a grid operator, another system or a contact, and those by the time of day."""

from collections.abc import Iterator
from datetime import datetime
from zoneinfo import ZoneInfo

from gateway.control.capacity import Finding, Situation
from gateway.control.decision import Report
from gateway.control.outside_limits import OutsideLimit
from gateway.language.text import Text

SCHEDULE = "schedule"


def ceilings(situation: Situation) -> Iterator[Finding]:
    file, snapshot = situation.site.file, situation.snapshot
    for limit in snapshot.limits:
        yield from limit.ceilings(file.voltage_v)
    for circuit in file.circuits:
        for entry in circuit.schedule:
            local = datetime.fromtimestamp(snapshot.unix_s, ZoneInfo(file.timezone))
            if entry.holds(local.weekday(), f"{local:%H:%M}"):
                limit = OutsideLimit(circuit.id, SCHEDULE, entry.limit_a, entry.limit_w)
                yield from limit.ceilings(file.voltage_v)
                values = {"limit_a": limit.limit_a, "limit_w": limit.limit_w}
                yield Report(
                    SCHEDULE,
                    circuit.id,
                    "limiting",
                    Text("%(limit)s until %(time)s", limit=str(limit), time=entry.end),
                    values,
                )
