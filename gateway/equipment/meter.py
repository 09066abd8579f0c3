"""The live state of a meter, or of a PV inverter."""

from collections.abc import Callable

from gateway.control.snapshot import METER_STALE_S, OVERLOAD_MARGIN_A, MeterReading
from gateway.equipment.polling import Polled
from gateway.ports.clock import Clock
from gateway.ports.devices import DeviceError, MeterDevice, MeterSample
from gateway.site.model import CircuitEntry
from gateway.values.phases import NO_CURRENT, filled
from gateway.values.readings import POINT_STALE_S

POWER_MARGIN = 1.02


class LiveMeter(Polled):
    kind = "Meter"

    def __init__(
        self,
        meter_id: str,
        device: MeterDevice,
        clock: Clock,
        wake: Callable[[], None],
    ) -> None:
        super().__init__(meter_id, clock, wake)
        self.reading: MeterReading | None = None
        self._sample: MeterSample | None = None
        self._is_pushed = False
        self.device = device
        self.circuit: CircuitEntry | None = None  # the one that it measures

    @property
    def is_fresh(self) -> bool:
        stale_s = POINT_STALE_S if self._is_pushed and not self.circuit else METER_STALE_S
        return self.reading is not None and self._clock.now_s() < self.reading.at_s + stale_s

    @property
    def sample(self) -> MeterSample | None:
        """The latest values, unless they are stale."""
        return self._sample if self.is_fresh else None

    @property
    def is_overloaded(self) -> bool:
        reading, circuit = self.reading, self.circuit
        if not (reading and circuit and self.is_fresh):
            return False
        is_over_power = (
            circuit.limit_kw is not None and reading.power_w > circuit.limit_kw * 1000 * POWER_MARGIN
        )
        return is_over_power or max(reading.current_a) > circuit.limit_a + OVERLOAD_MARGIN_A

    async def _poll(self, began_s: float) -> None:
        sample = await self.device.read()
        if self.circuit and None in sample.current_a:
            phase = sample.current_a.index(None) + 1
            raise DeviceError(
                f"the current on L{phase} is not a usable number; check the profile and `phases`"
            )
        at_s = began_s if sample.taken_at_s is None else sample.taken_at_s
        current_a, before = filled(sample.current_a, NO_CURRENT), self.reading
        volts = filled(sample.voltage_v, (230.0, 230.0, 230.0))
        power_w = (
            sum(a * v for a, v in zip(current_a, volts, strict=True))
            if sample.power_w is None
            else sample.power_w
        )
        import_wh = 0.0
        if before:
            import_wh = before.import_wh + max(power_w, 0.0) * min(at_s - before.at_s, METER_STALE_S) / 3600
        self._sample, self._is_pushed = sample, sample.taken_at_s is not None
        self.reading = MeterReading(current_a, at_s, power_w, import_wh, sample.voltage_v)
        if self.is_overloaded:
            self._wake()
