"""A zero counts only from a sensor that has shown more. A charger without a meter reads 0 while its car charges."""

import math
from dataclasses import replace

from gateway.chargers.trust.evidence import Evidence
from gateway.ports.reports import Sample
from gateway.values.phases import DRAWING_A

CURRENT, POWER = "current", "power"  # a charger may measure one and only pretend to measure the other
PAUSE_STATUS = "pause-status"  # some say that they charge for as long as the session runs
DRAWING_W = 200.0
LEAST_STEP_WH = 10.0


class Sensors:
    """Of one connector. What they have shown is kept with the charger's evidence."""

    def __init__(self, evidence: Evidence, connector: int) -> None:
        self.informed_s = -math.inf  # when a sample last said anything that can be believed
        self._evidence = evidence
        self._connector = connector
        self._register: tuple[float, float] | None = (
            None  # as it last changed while all else read zero, and when
        )
        self._rises = 0

    @property
    def has_shown_current(self) -> bool:
        return self._works(CURRENT) or self._works(POWER)

    @property
    def tells_pauses(self) -> bool:
        return self._works(PAUSE_STATUS)

    def note_told_pause(self) -> None:
        self._evidence.note_sensor(self._connector, PAUSE_STATUS, works=True)

    def believable(self, sample: Sample, now_s: float, *, is_resting: bool) -> Sample:
        """The sample without its unproven zeros. `is_resting`: the status says that no current flows."""
        l1, l2, l3 = sample.current_a
        shown = {
            CURRENT: max(l1 or 0.0, l2 or 0.0, l3 or 0.0, sample.unlabelled_a or 0.0) >= DRAWING_A,
            POWER: (sample.power_w or 0.0) >= DRAWING_W,
        }
        is_silent = not (shown[CURRENT] or shown[POWER])
        has_failed = self._register_contradicts(sample.energy_wh if is_silent else None, now_s)
        for sensor, shows in shown.items():
            if shows or has_failed:
                self._evidence.note_sensor(self._connector, sensor, works=shows)
        if not (is_resting or self._works(CURRENT)):
            sample = replace(sample, current_a=(None, None, None), unlabelled_a=None)
        if not (is_resting or self._works(POWER) or (is_silent and self._works(CURRENT) and l1 is not None)):
            sample = replace(sample, power_w=None)
        is_measured = sample.current_a != (None, None, None) or sample.unlabelled_a is not None
        has_counted = self._register is not None and self._register[1] == now_s
        if has_counted or (self.has_shown_current and (is_measured or sample.power_w is not None)):
            self.informed_s = now_s
        return sample

    def _works(self, sensor: str) -> bool:
        return self._evidence.sensor_works(self._connector, sensor)

    def _register_contradicts(self, register_wh: float | None, now_s: float) -> bool:
        """Whether it goes on rising at a charging pace. Once is only the end of the last spell of charging."""
        before = self._register
        if register_wh is None or before is None:
            self._register, self._rises = None if register_wh is None else (register_wh, -math.inf), 0
        elif register_wh != before[0]:
            step_wh = register_wh - before[0]
            is_brisk = step_wh >= max(LEAST_STEP_WH, 5 * DRAWING_W * (now_s - before[1]) / 3600)
            self._register, self._rises = (register_wh, now_s), self._rises + 1 if is_brisk else 0
        return self._rises >= 2
