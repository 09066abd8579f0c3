"""A limit on the mean power in each quarter of the hour, which is what demand charges are billed on."""

from collections.abc import Iterator
from dataclasses import dataclass

from gateway.control.capacity import Remembered, Situation
from gateway.control.free_current import SumCeiling

WINDOW_S = 900.0
SHORTEST_CATCH_UP_S = 60.0
HIGHEST_SHARE = 1.5  # what an early lull may be made up with
AIM = 0.99


@dataclass(frozen=True, slots=True)
class Window:
    at_s: float
    elapsed_s: float
    used_ws: float
    meter_wh: float | None
    allowed_w: float


def ceilings(situation: Situation) -> Iterator[SumCeiling | Remembered]:
    snapshot = situation.snapshot
    elapsed_s = snapshot.unix_s % WINDOW_S
    for circuit in situation.site.file.circuits:
        if circuit.demand_kw is None:
            continue
        limit_w = AIM * circuit.demand_kw * 1000
        meter = snapshot.meters.get(circuit.meter or "")
        meter_wh = meter.import_wh if meter and meter.is_fresh(snapshot.now_s) else None
        used_ws = limit_w * elapsed_s  # of a window that we did not see begin
        if (before := situation.recall("demand", circuit.id, Window)) and snapshot.now_s >= before.at_s:
            passed_s = snapshot.now_s - before.at_s
            step_ws = before.allowed_w * passed_s
            if meter_wh is not None and before.meter_wh is not None:
                step_ws = (meter_wh - before.meter_wh) * 3600
            if abs(before.elapsed_s + passed_s - elapsed_s) < 5:
                used_ws = before.used_ws + step_ws
            elif elapsed_s < passed_s:
                used_ws = step_ws * elapsed_s / passed_s
        credit_w = (limit_w * elapsed_s - used_ws) / max(WINDOW_S - elapsed_s, SHORTEST_CATCH_UP_S)
        allowed_w = min(max(limit_w + credit_w, 0.0), HIGHEST_SHARE * limit_w)
        yield Remembered(
            "demand", circuit.id, Window(snapshot.now_s, elapsed_s, used_ws, meter_wh, allowed_w)
        )
        yield situation.on_total_power("demand-limit", circuit.id, allowed_w)
