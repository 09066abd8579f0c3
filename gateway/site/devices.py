"""The site file's entries for meters, PV and batteries."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from gateway.site.section import Section
from gateway.site.words import Host, Identifier, ProfileName

PhaseName = Literal["L1", "L2", "L3"]
PHASE_NAMES: tuple[PhaseName, ...] = ("L1", "L2", "L3")


def each_phase_once(phases: tuple[PhaseName, ...]) -> tuple[PhaseName, ...]:
    for phase in phases:
        if phases.count(phase) > 1:
            raise ValueError(f"repeats {phase}. Name each grid phase once, as in [L2, L3, L1].")
    return phases


Wiring = Annotated[
    tuple[PhaseName, ...],
    Field(min_length=1, max_length=3, description="the grid phases on its L1, L2, L3"),
    AfterValidator(each_phase_once),
]


class ModbusPlace(Section):
    host: Host = Field(description="the address of the device or its Modbus TCP converter")
    port: int = Field(502, ge=1, le=65535)
    unit: int | None = Field(None, ge=0, le=255)
    framing: Literal["tcp", "rtu"] = "tcp"
    timeout_s: float = Field(1.5, ge=0.1, le=4)


class ModbusAddress(ModbusPlace):
    profile: ProfileName = Field(description="the make and model of the device")


class MeterEntry(ModbusAddress):
    id: Identifier = Field(description="a name of your choice")
    ct_ratio: float = Field(1, gt=0, le=100_000)
    reversed: bool = False
    phases: Wiring = PHASE_NAMES


class BatteryEntry(ModbusAddress):
    id: Identifier = Field(description="a name of your choice")
    circuit: str = Field(description="the id of the circuit that it is wired to")
    max_charge_kw: float = Field(gt=0, le=10_000, description="the most that it may take")
    max_discharge_kw: float = Field(gt=0, le=10_000, description="the most that it may give")
    phases: Wiring = PHASE_NAMES
    reserve_percent: float = Field(10, ge=0, le=100)
    peak_reserve_percent: float = Field(0, ge=0, le=100)
    feeds_cars: bool = False
    capacity_kwh: float | None = Field(None, gt=0, le=100_000)
    efficiency: float = Field(0.95, ge=0.5, le=1)
    grid_exchange: Literal["none", "charge", "both"] = "none"
    inverter_unit: int | None = Field(None, ge=0, le=255)
