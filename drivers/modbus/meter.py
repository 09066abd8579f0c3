"""A meter or a PV inverter on Modbus."""

from pathlib import Path

from drivers.modbus.client import Bus
from drivers.modbus.profile import MeterProfile, device_profile
from drivers.modbus.unit import NoSuchModel, Numbers, Unit
from gateway.ports.devices import MeterSample
from gateway.site.devices import PHASE_NAMES, MeterEntry
from gateway.values.phases import PartialCurrents, in_grid_phases

LARGEST_CURRENT_A = 100_000.0
LARGEST_POWER_W = 1e8
ALL_EXPORT_FROM = 0.8  # of the apparent power


class ModbusMeter:
    def __init__(self, entry: MeterEntry, bus: Bus, site_directory: Path = Path()) -> None:
        self._entry = entry
        self._profile = self._named = device_profile(entry.profile, MeterProfile, site_directory)
        self._unit = Unit(bus, self._profile, entry.unit)
        self._wiring = tuple(map(PHASE_NAMES.index, entry.phases))

    async def read(self) -> MeterSample:
        try:
            return await self._read()
        except NoSuchModel:
            if not self._named.otherwise:
                raise
            is_named = self._profile is self._named
            self._profile = device_profile(self._named.otherwise, MeterProfile) if is_named else self._named
            self._unit.profile = self._profile
            return await self._read()

    async def read_counters(self) -> dict[str, float | None]:
        """What control does not need. Call it after `read`."""
        profile, ratio = self._profile, self._entry.ct_ratio
        if await self._unit.doubts():
            return dict.fromkeys(("frequency_hz", "import_wh", "export_wh"))
        [hertz], *energies = await self._unit.read(profile.frequency_hz, profile.import_wh, profile.export_wh)
        import_wh, export_wh = (None if wh is None else wh * ratio for wh, *_ in energies)
        if self._entry.reversed:
            import_wh, export_wh = export_wh, import_wh
        return {"frequency_hz": hertz, "import_wh": import_wh, "export_wh": export_wh}

    async def _read(self) -> MeterSample:
        profile, entry = self._profile, self._entry
        volts, amps, watts, (total_w, *_) = map(
            _three,
            await self._unit.read(
                profile.voltage_v, profile.current_a, profile.phase_power_w, profile.power_w
            ),
        )
        factor = -entry.ct_ratio if entry.reversed else entry.ct_ratio
        wired_w = watts[: len(self._wiring)]
        if total_w is None and None not in wired_w:
            total_w = sum(w or 0.0 for w in wired_w)
        apparent_va = sum(abs(a or 0) * (v or 0) for a, v in zip(amps, volts, strict=True))
        signed_a = [
            _signed(a, w, total_w, apparent_va, factor)
            if a is not None and abs(a) < LARGEST_CURRENT_A
            else None
            for a, w in zip(amps, watts, strict=True)
        ]
        on_grid_v = dict(zip(self._wiring, volts, strict=False))
        return MeterSample(
            in_grid_phases(signed_a, self._wiring),
            (on_grid_v.get(0), on_grid_v.get(1), on_grid_v.get(2)),
            total_w * factor if total_w is not None and abs(total_w) < LARGEST_POWER_W else None,
            tuple(await self._unit.doubts()),
        )


def _three(numbers: Numbers) -> PartialCurrents:
    l1, l2, l3, *_ = *numbers, None, None
    return (l1, l2, l3)


def _signed(
    amps: float, watts: float | None, total_w: float | None, apparent_va: float, factor: float
) -> float:
    """Most meters give currents no sign, and export must not be taken for load. In doubt, it is load."""
    if watts is None and total_w is not None and abs(total_w) > ALL_EXPORT_FROM * apparent_va > 0:
        watts = total_w
    is_export = amps < 0 < factor if watts is None else watts * factor < 0
    return abs(amps * factor) * (-1 if is_export else 1)
