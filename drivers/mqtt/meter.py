"""A meter that publishes its readings."""

import json
import math
from functools import partial
from typing import Any

from drivers.mqtt.broker import Broker, Message
from gateway.language.text import Text
from gateway.ports.clock import Clock
from gateway.ports.devices import DeviceError, MeterSample
from gateway.site.devices import PHASE_NAMES
from gateway.site.mqtt import MqttMeterEntry
from gateway.values.phases import PartialCurrents, in_grid_phases
from gateway.values.readings import POINT_STALE_S

SURELY_EXPORT = 0.7  # of the apparent power; less could be a reactive load with a little noise


def number_in(payload: bytes, path: str = "") -> float | None:
    try:
        value: Any = json.loads(payload)
        for key in path.split(".") if path else ():
            value = value[int(key) if isinstance(value, list) else key]
        number = math.nan if isinstance(value, bool) else float(value)
    except (ValueError, LookupError, TypeError, RecursionError, OverflowError):
        return None
    return number if abs(number) < 1e12 else None


class MqttMeter:
    def __init__(self, entry: MqttMeterEntry, broker: Broker, voltage_v: float, clock: Clock) -> None:
        self._entry = entry
        self._voltage_v = voltage_v
        self._clock = clock
        self._wiring = [PHASE_NAMES.index(name) for name in entry.phases]
        self._names = (*entry.current_a, *entry.power_w, *entry.voltage_v)
        self._values: dict[str, tuple[float, float]] = {}  # with when each came
        if entry.topic:
            broker.subscribe(entry.topic, partial(self._take, {name: name for name in self._names}))
        for name in () if entry.topic else self._names:
            broker.subscribe(name, partial(self._take, {name: ""}))

    async def _take(self, paths: dict[str, str], message: Message) -> None:
        for name, path in () if message.is_retained else paths.items():
            if (value := number_in(message.payload, path)) is not None:
                self._values[name] = (value, self._clock.now_s())

    async def read(self) -> MeterSample:
        entry, sign = self._entry, -1 if self._entry.reversed else 1
        taken_at_s, oldest = min((self._values.get(name, (0, -math.inf))[1], name) for name in self._names)
        if self._clock.now_s() >= taken_at_s + POINT_STALE_S:
            place = f"{oldest} on {entry.topic}" if entry.topic else oldest
            raise DeviceError(
                Text(
                    "no number has come for %(place)s within %(seconds)g s",
                    place=place,
                    seconds=POINT_STALE_S,
                )
            )
        amps, volts, watts = (
            [self._values[name][0] for name in names]
            for names in (entry.current_a, entry.voltage_v, entry.power_w)
        )
        watts = [sign * entry.power_scale * value for value in watts]
        if len(watts) == len(self._wiring):
            by_power_a = [w / (v or self._voltage_v) for w, v in zip(watts, volts or [0.0] * 3, strict=False)]
            amps = [
                -abs(a) if active_a < -SURELY_EXPORT * abs(a) else abs(a)
                for a, active_a in zip(amps or by_power_a, by_power_a, strict=True)
            ]
        else:
            # A meter that gives magnitudes must not be turned into one that always exports.
            amps = [a if sign > 0 else abs(a) for a in amps]
        by_phase_v = dict(zip(self._wiring, volts, strict=False))
        return MeterSample(
            self._in_grid_phases(amps),
            (by_phase_v.get(0), by_phase_v.get(1), by_phase_v.get(2)),
            sum(watts) if watts else None,
            taken_at_s=taken_at_s,
        )

    def _in_grid_phases(self, values: list[float]) -> PartialCurrents:
        return in_grid_phases(values, self._wiring) if values else (None, None, None)
