"""Device profiles: which registers hold what. docs/devices.md describes every key."""

import math
from abc import abstractmethod
from pathlib import Path
from typing import ClassVar, Literal, TypeVar

from pydantic import Field, field_validator

from drivers.modbus.registers import Expectation, Flag, Link, Setting, Value
from drivers.profile_files import load_profile, shipped_names
from gateway.errors import InputError
from gateway.site.section import Section

FOLDER = Path(__file__).parent / "profiles"


class Profile(Section):
    kind: ClassVar[str]
    like: str | None = None  # a shipped profile, whose keys stand where this one has none
    link: Link = Link()
    models: tuple[int, ...] = ()  # SunSpec: addresses count from the first of these that the device has
    expect: tuple[Expectation, ...] = ()

    @abstractmethod
    def lack(self) -> str | None:
        """What it needs to be of use, if anything."""


class MeterProfile(Profile):
    kind = "meter"
    otherwise: str | None = None  # the shipped profile to try if the device has none of the models
    is_inverter: bool = False
    voltage_v: Value | None = None
    current_a: Value | None = None
    phase_power_w: Value | None = None
    power_w: Value | None = None
    frequency_hz: Value | None = None
    import_wh: Value | None = None
    export_wh: Value | None = None

    def lack(self) -> str | None:
        return None if self.current_a or self.power_w else "`current_a` or `power_w`"


class Write(Setting):
    value: float = 0
    copy_of: Value | None = None  # another register, whose number is written
    of: (
        Literal[
            "power",
            "power-percent",
            "charge-power",
            "discharge-power",
            "max-charge-power",
            "max-discharge-power",
            "grid-power",
            "revert-time",
        ]
        | None
    ) = None
    only: Literal["charge", "discharge", "hold"] | None = None
    repeat: bool = False  # only for registers that are known not to be in flash
    restore: bool = True  # not for a register that is write-only, or a command that must not come back
    unset: float | None = None  # what it reads as while it holds nothing that could be put back
    with_previous: bool = False  # in one request, for a device that judges the two together
    on_inverter: bool = False

    def follows(self, other: "Write") -> bool:
        is_alike = (self.only, self.on_inverter, self.module) == (other.only, other.on_inverter, other.module)
        return is_alike and self.at[0] == other.at[0] + other.words and "coil" not in (self.type, other.type)


class BatteryProfile(Profile):
    kind = "battery"
    soc_percent: Value | None = None
    charging_w: Value | None = None
    discharging_w: Value | None = None
    older_discharging_w: Value | None = None
    older_is_charging: Flag | None = None
    rated_w: Value | None = None
    grid_w: Value | None = None
    reverts: Literal["timer", "by-itself", "to-idle", "never"] = "never"
    refresh_s: float = Field(20, ge=1, le=60)
    auto: tuple[Write, ...] = ()
    control: tuple[Write, ...] = ()

    @field_validator("auto", "control")
    @classmethod
    def _joins_only_neighbours(cls, writes: tuple[Write, ...]) -> tuple[Write, ...]:
        for index, write in enumerate(writes):
            if write.with_previous and not (index and write.follows(writes[index - 1])):
                raise ValueError(
                    f"has `with_previous` on the write to {write.at[0]}. Put the write to the register just "
                    "before it on the line above, with the same `only`."
                )
        return writes

    @property
    def longest_timer_s(self) -> float:
        ranges = (write.max for write in self.control if write.of == "revert-time" and write.max is not None)
        return min(ranges, default=math.inf)

    def lack(self) -> str | None:
        if not (self.soc_percent and (self.charging_w or self.discharging_w) and self.auto and self.control):
            return "`soc_percent`, `charging_w` or `discharging_w`, `auto` and `control`"
        needed = {"power-percent": "rated_w", "grid-power": "grid_w"}
        keys = [needed[write.of] for write in self.control if write.of in needed]
        return next((f"`{key}`" for key in keys if getattr(self, key) is None), None)


class FailsafeCurrent(Setting):
    max: float | None = 32


class FailsafeTimeout(Setting):
    min: float | None = 20
    max: float | None = 600


class WallboxProfile(Profile):
    kind = "wallbox"
    state: Value | None = None
    is_plugged: Flag | None = None
    is_charging: Flag | None = None
    is_faulted: Flag | None = None
    current_a: Value | None = None
    power_w: Value | None = None
    energy_wh: Value | None = None
    product_code: Value | None = None
    meter_digit: int | None = Field(None, ge=1, le=10)  # of the product code; 0 there means no meter
    meter_voltage_v: Value | None = None  # 0 there means no meter
    limit_a: Setting | None = None
    limit_in_tenths_from: int | None = None
    energy_wh_if_tenths: Value | None = None  # on the firmware whose limit is in tenths
    enable: Value | None = None
    failsafe_a: FailsafeCurrent | None = None
    failsafe_timeout_s: FailsafeTimeout | None = None
    save_failsafe: Value | None = None  # 1 there writes both to flash
    held_failsafe_a: Value | None = None
    held_failsafe_timeout_s: Value | None = None
    fingerprint: Value | None = None  # numbers that change with the device or its firmware
    safe_current_a: Value | None = None
    validity_left_s: Value | None = None

    @field_validator("limit_a", "failsafe_a")
    @classmethod
    def _is_never_raised(cls, current: Setting | None) -> Setting | None:
        if current and current.min:
            raise ValueError("has a `min`, which could raise a current above its limit. Remove it.")
        return current

    @property
    def has_failsafe(self) -> bool:
        return bool(
            (self.failsafe_a and self.failsafe_timeout_s) or (self.safe_current_a and self.validity_left_s)
        )

    def lack(self) -> str | None:
        has_state = self.state or (self.is_plugged and self.is_charging)
        return (
            None if has_state and self.limit_a else "`limit_a`, and `state` or `is_plugged` and `is_charging`"
        )


P = TypeVar("P", bound=Profile)
KINDS: tuple[type[Profile], ...] = (MeterProfile, BatteryProfile, WallboxProfile)


def profile_names(model: type[Profile]) -> list[str]:
    return shipped_names(FOLDER / model.kind)


def device_profile(name: str, model: type[P], site_directory: Path = Path()) -> P:
    """Raises `InputError` for a faulty file."""
    profile = load_profile(name, model, FOLDER / model.kind, site_directory)
    for other in (profile.like, getattr(profile, "otherwise", None)):
        if other and other not in profile_names(model):
            raise InputError(f"{name}: there is no shipped profile {other!r}. Use one from docs/devices.md.")
    if profile.like:
        own = {key: getattr(profile, key) for key in profile.model_fields_set}
        profile = device_profile(profile.like, model).model_copy(update=own)
    if lack := profile.lack():
        raise InputError(f"{name}: a {model.kind} profile needs {lack}. Add what is missing.")
    return profile
