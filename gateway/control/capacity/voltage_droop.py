"""P(U): each car slows down by itself where the voltage sags."""

from collections.abc import Iterator
from dataclasses import dataclass

from gateway.control.capacity import Finding, Remembered, Situation
from gateway.control.capacity.grid.droop import active_share, lagged
from gateway.control.capacity.grid.voltages import at_nearest_meter_v
from gateway.control.ceilings import ConnectorCeiling
from gateway.control.decision import Report
from gateway.language.text import Joined, Text
from gateway.values.alert import Alert

SOURCE = "voltage-droop"
SILENT_START_S = 60.0


@dataclass(frozen=True, slots=True)
class Filtered:
    share: float
    at_s: float


def ceilings(situation: Situation) -> Iterator[Finding]:
    site, snapshot = situation.site, situation.snapshot
    if (droop := site.file.voltage_droop) is None:
        return
    seen_v, slowed, blind = [], 0, []
    for key, car in situation.cars.items():
        volts = car.state.voltages_v or at_nearest_meter_v(site, snapshot, car.connector.path)
        target = active_share(min(volts) / site.file.voltage_v, droop) if volts else 1.0
        before = situation.recall(SOURCE, str(key), Filtered) or Filtered(target, snapshot.now_s)
        share = lagged(before.share, target, snapshot.now_s - before.at_s, droop.lag_s)
        limit_a = round(share * car.connector.max_a)
        yield Remembered(SOURCE, str(key), Filtered(share, snapshot.now_s))
        yield ConnectorCeiling(SOURCE, key, limit_a)
        seen_v += list(volts)
        slowed += limit_a < car.connector.max_a
        if not volts and car.state.online and snapshot.now_s > car.visit.arrived_s + SILENT_START_S:
            blind.append(str(key))
    text = (
        Text("Lowest voltage %(volts).0f V; cars slowed: %(count)s", volts=min(seen_v), count=slowed)
        if seen_v
        else Text("No voltage is known")
    )
    yield Report(
        SOURCE,
        "site",
        "limiting" if slowed else "clear",
        text,
        {"lowest_v": min(seen_v, default=None), "slowed": slowed},
    )
    if blind:
        message = Text(
            "No voltage is known at %(places)s, so the droop does not act there. Add a meter.",
            places=Joined((Text("%(connector)s", connector=key) for key in blind[:5]), ", "),
        )
        yield Alert("no-voltage", "site", message)
