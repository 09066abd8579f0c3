"""Profiles and schedules as OCPP writes them. The two versions differ in little but names."""

import math
from typing import Any

from simulators.devices.wallbox.hardware import Hardware
from simulators.devices.wallbox.profiles import Period, Profile, Purpose, check_profile
from simulators.devices.wallbox.timestamps import from_timestamp

Payload = dict[str, Any]

PURPOSES = {
    "ChargePointMaxProfile": Purpose.STATION_MAX,
    "ChargingStationMaxProfile": Purpose.STATION_MAX,
    "TxDefaultProfile": Purpose.TX_DEFAULT,
    "TxProfile": Purpose.TX,
}
RECURRENCE_S = {"Daily": 86_400, "Weekly": 7 * 86_400}
LONGEST_COMPOSITE_S = 7 * 86_400  # bounds the answer when profiles recur


def read_profile(hardware: Hardware, connector: int, id: int, profile: Payload, schedule: Payload) -> Profile:
    """Raises ValueError for what the schema lets through but a wallbox cannot follow."""

    def time_s(payload: Payload, key: str, default_s: float) -> float:
        return from_timestamp(hardware.clock, payload[key]) if key in payload else default_s

    purpose = PURPOSES.get(profile["charging_profile_purpose"])
    if purpose is None:
        raise ValueError("external constraints are not the central system's to set")
    kind = profile["charging_profile_kind"]
    if kind == "Recurring" and not ("recurrency_kind" in profile and "start_schedule" in schedule):
        raise ValueError("a recurring profile needs recurrencyKind and startSchedule")
    start_s = None
    if kind != "Relative" and "start_schedule" in schedule:
        start_s = from_timestamp(hardware.clock, schedule["start_schedule"])
    elif purpose is Purpose.STATION_MAX:
        start_s = hardware.clock.now_s()  # the station has no transaction to count from
    in_watts = schedule["charging_rate_unit"] == "W"
    result = Profile(
        id=id,
        connector=connector,
        purpose=purpose,
        stack_level=profile["stack_level"],
        periods=tuple(_read_period(hardware, p, in_watts) for p in schedule["charging_schedule_period"]),
        start_s=start_s,
        duration_s=schedule.get("duration", math.inf),
        repeats_every_s=RECURRENCE_S[profile["recurrency_kind"]] if kind == "Recurring" else None,
        valid_from_s=time_s(profile, "valid_from", -math.inf),
        valid_to_s=time_s(profile, "valid_to", math.inf),
        in_watts=in_watts,
        as_sent=profile,
    )
    check_profile(result)
    return result


def _read_period(hardware: Hardware, period: Payload, in_watts: bool) -> Period:
    phases = period.get("number_phases", 3)
    if phases not in (1, 2, 3):
        raise ValueError("numberPhases is 1, 2 or 3")
    limit = float(period["limit"])
    # This wallbox cannot switch phases, so numberPhases only says how to turn watts into amps.
    watts_per_amp = hardware.voltage_v * min(phases, len(hardware.phases))
    return Period(period["start_period"], limit / watts_per_amp if in_watts else limit)


def composite_schedule(hardware: Hardware, connector: int, duration_s: int, unit: str | None) -> Payload:
    """The limits from now on, all profiles and the hardware taken together."""
    duration_s = min(max(duration_s, 0), LONGEST_COMPOSITE_S)
    scale = hardware.voltage_v * len(hardware.phases) if unit == "W" else 1
    # Periods start on whole seconds. Of several within one second, the last stands.
    limits = {round(p.offset_s): p.limit_a for p in hardware.coming_limits(connector, duration_s)}
    return {
        "duration": duration_s,
        "charging_rate_unit": unit or "A",
        "charging_schedule_period": [
            {"start_period": offset_s, "limit": math.floor(limit_a * scale * 10 + 1e-6) / 10}
            for offset_s, limit_a in limits.items()
        ],
    }
