"""Reads a Modbus device once, and says what looks wrong."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from drivers.modbus.battery import ModbusBattery
from drivers.modbus.client import Bus, Refused
from drivers.modbus.meter import ModbusMeter
from drivers.modbus.profile import (
    KINDS,
    BatteryProfile,
    MeterProfile,
    Profile,
    WallboxProfile,
    device_profile,
    profile_names,
)
from drivers.modbus.socket_control import SocketControl
from drivers.modbus.unit import Unit
from gateway.errors import FormError, InputError
from gateway.language.text import Text, words_of
from gateway.ports.devices import DeviceError, MeterSample
from gateway.site.devices import BatteryEntry, MeterEntry, ModbusAddress
from gateway.site.problems import Explained, choose_from, quoted
from gateway.site.reading.rejections import explained
from gateway.site.words import is_profile_file
from gateway.text_files import read_text

USUAL_VOLTAGE_V = (90, 280)
USUAL_FREQUENCY_HZ = (45, 65)
LARGEST_USUAL_CURRENT_A = 5000
METER_KEYS = ("ct_ratio", "reversed", "phases")
Report = dict[str, Any]


async def probe(**keys: Any) -> Report:
    """`keys` are those of an entry in the site file. Nothing is written to the device."""
    try:
        address = ModbusAddress(**{key: keys[key] for key in keys if key not in METER_KEYS})
        as_meter = MeterEntry(id="probe", **keys)
    except ValidationError as failure:
        error = failure.errors()[0]
        message = f"{error['loc'][0]}: {error['msg'].removeprefix('Value error, ')}"
        cause = explained(error, MeterEntry)
        raise FormError(message, cause.on_form if isinstance(cause, Explained) else message) from None
    readers = {MeterProfile: _meter, BatteryProfile: _battery, WallboxProfile: _wallbox}
    read = readers[_kind_of(address.profile)]
    with closing(Bus(address)) as bus:
        try:
            report = {"ok": True, "error": None, **await read(as_meter if read is _meter else address, bus)}
        except DeviceError as error:
            unknown = dict.fromkeys(("current_a", "voltage_v", "power_w"))
            report = {"ok": False, "error": words_of(error), **unknown, "warnings": []}
    return {"id": address.profile, **{key: _rounded(value) for key, value in report.items()}}


def offered_profiles() -> dict[str, list[str]]:
    """The shipped ones by kind. An inverter shows nothing of the load at a fuse, so it is offered only as PV."""
    names = {kind.kind: list(profile_names(kind)) for kind in KINDS}
    meters = [name for name in names["meter"] if not device_profile(name, MeterProfile).is_inverter]
    return names | {"meter": meters, "pv": sorted(names["meter"], key=lambda name: name in meters)}


def _kind_of(name: str) -> type[Profile]:
    if is_profile_file(name):
        text = read_text(Path(name), max_bytes=1 << 20).text.lower()
        return (
            BatteryProfile if "soc_percent" in text else WallboxProfile if "limit_a" in text else MeterProfile
        )
    kinds = {shipped: kind for kind in KINDS for shipped in profile_names(kind)}
    if name not in kinds:
        raise InputError(f"Unknown profile {quoted(name)}. {choose_from(name, list(kinds))}")
    return kinds[name]


async def _meter(address: ModbusAddress, bus: Bus) -> Report:
    meter = ModbusMeter(MeterEntry(**{"id": "probe", **dict(address)}), bus)
    sample = await meter.read()
    is_inverter = device_profile(address.profile, MeterProfile).is_inverter
    warnings = [*sample.doubts, *_implausible(sample, is_inverter=is_inverter)]
    try:
        counters = await meter.read_counters()
    except Refused as refusal:
        counters = {}
        warnings.append(f"its counters cannot be read, which control does not need: {refusal}")
    if (hertz := counters.get("frequency_hz")) is not None and not _within(hertz, USUAL_FREQUENCY_HZ):
        warnings.append(f"{hertz:.4g} Hz is no grid frequency; check the profile")
    is_usable = sample.power_w is not None if is_inverter else sample.current_a != (None, None, None)
    return {
        "ok": is_usable,
        "error": None if is_usable else Text("it gives no usable values; check the profile"),
        "current_a": sample.current_a,
        "voltage_v": sample.voltage_v,
        "power_w": sample.power_w,
        **counters,
        "warnings": warnings,
    }


async def _battery(address: ModbusAddress, bus: Bus) -> Report:
    entry = BatteryEntry(id="probe", circuit="", max_charge_kw=1, max_discharge_kw=1, **dict(address))
    sample = await ModbusBattery(entry, bus).read()
    return {"soc_percent": sample.soc_percent, "power_w": sample.power_w, "warnings": list(sample.doubts)}


async def _wallbox(address: ModbusAddress, bus: Bus) -> Report:
    profile = device_profile(address.profile, WallboxProfile)
    state = asdict(await SocketControl(Unit(bus, profile, address.unit), profile, 0).read())
    has_no_meter = state["current_a"] == (None, None, None)
    warnings = ["it has no meter, so its whole limit stays booked"] if has_no_meter else []
    return {"state": state.pop("letter"), **state, "warnings": warnings}


def _implausible(sample: MeterSample, *, is_inverter: bool) -> Iterator[str]:
    for phase, (amps, volts) in enumerate(zip(sample.current_a, sample.voltage_v, strict=True), 1):
        if amps is None and not is_inverter:
            yield Text(
                "L%(phase)d gives no current; if the meter has fewer phases, set `phases`", phase=phase
            )
        if amps is not None and abs(amps) > LARGEST_USUAL_CURRENT_A:
            yield Text(
                "%(amps).4g A on L%(phase)d is implausible; check the profile and the word order",
                amps=amps,
                phase=phase,
            )
        if volts is not None and not _within(volts, USUAL_VOLTAGE_V):
            yield Text(
                "%(volts).4g V on L%(phase)d is unusual; check the wiring, the profile and the word order",
                volts=volts,
                phase=phase,
            )
    apparent_va = sum(abs(a or 0) * (v or 0) for a, v in zip(sample.current_a, sample.voltage_v, strict=True))
    if sample.power_w is not None and abs(sample.power_w) > 1.2 * apparent_va + 50:
        yield "the power is more than the currents and voltages allow; check the profile's scales"
    if not is_inverter and any(amps is not None and amps < -1 for amps in sample.current_a):
        yield Text(
            "it shows export; if nothing is generating, turn the current transformers round or set `reversed`"
        )


def _within(value: float, bounds: tuple[float, float]) -> bool:
    return bounds[0] <= value <= bounds[1]


def _rounded(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_rounded(item) for item in value]
    return round(value, 3) + 0.0 if isinstance(value, float) else value
