"""A meter on Modbus TCP, read by its profile."""

from drivers.modbus.client import ModbusClient
from drivers.modbus.profile import WORDS_PER_VALUE, meter_profiles
from gateway.runtime.ports import DeviceError, MeterSample
from gateway.site.model import MeterEntry

LARGEST_CURRENT_A = 100_000.0


class ModbusMeter:
    def __init__(self, entry: MeterEntry) -> None:
        self._profile = meter_profiles()[entry.profile]
        self._unit = entry.unit
        self._client = ModbusClient(entry.host, entry.port)

    async def read(self) -> MeterSample:
        profile = self._profile
        words: dict[int, int] = {}
        for block in profile.blocks():
            words.update(
                zip(block, await self._client.read(profile.function, self._unit, block), strict=True)
            )

        def value(address: int) -> float | None:
            return profile.decode([words[address + offset] for offset in range(WORDS_PER_VALUE)])

        def signed_current_a(phase: int) -> float:
            amps, watts = value(profile.current_a[phase]), value(profile.phase_power_w[phase])
            if amps is None or abs(amps) > LARGEST_CURRENT_A:
                raise DeviceError(f"the current on L{phase + 1} is not a usable number; check the profile")
            # Currents come without a sign, and export must not be taken for load.
            return -abs(amps) if watts is not None and watts < 0 else abs(amps)

        l1_v, l2_v, l3_v = map(value, profile.voltage_v)
        return MeterSample(
            (signed_current_a(0), signed_current_a(1), signed_current_a(2)),
            (l1_v, l2_v, l3_v),
            value(profile.power_w),
        )

    def close(self) -> None:
        self._client.close()
