"""What a site file may hold. Checks that span several entries are in `checks`."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, SecretStr

MIN_CURRENT_A = 6  # IEC 61851-1 cannot signal a smaller offer
MAX_CURRENT_A = 80  # nor a larger one

PhaseName = Literal["L1", "L2", "L3"]
PHASE_NAMES: tuple[PhaseName, ...] = ("L1", "L2", "L3")


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class OcppSettings(Section):
    host: str = "0.0.0.0"
    port: int = Field(9000, ge=0, le=65535)


class HttpSettings(Section):
    host: str = "127.0.0.1"
    port: int = Field(8080, ge=0, le=65535)


class DefaultNeed(Section):
    """What is assumed of a driver who declares nothing."""

    energy_kwh: float = Field(20, gt=0, le=1000)
    stay_h: float = Field(8, gt=0, le=720)


class ControlSettings(Section):
    interval_s: float = Field(10, ge=1, le=60)
    policy: str = "dwfq"
    learn: bool = True
    lease_s: int = Field(300, ge=2, le=86400)
    min_on_s: float = Field(60, ge=0, le=3600)
    min_off_s: float = Field(60, ge=0, le=3600)
    turn_s: float = Field(900, ge=1, le=86400)
    default_need: DefaultNeed = DefaultNeed()


class AuthorizationSettings(Section):
    mode: Literal["open"] = "open"


class CircuitEntry(Section):
    id: str
    limit_a: float = Field(gt=0, le=100_000)
    parent: str | None = None
    meter: str | None = None
    other_load_a: float | None = Field(None, ge=0)


class MeterEntry(Section):
    id: str
    profile: str
    host: str
    port: int = Field(502, ge=1, le=65535)
    unit: int = Field(1, ge=0, le=255)


class ChargerEntry(Section):
    id: str
    circuit: str
    connectors: int = Field(1, ge=1, le=64)
    max_a: float = Field(32, ge=MIN_CURRENT_A, le=MAX_CURRENT_A)
    phases: tuple[PhaseName, ...] = Field(PHASE_NAMES, min_length=1, max_length=3)
    fallback_a: int | None = Field(None, ge=0)
    password: SecretStr | None = None


class SiteFile(Section):
    name: str = "Site"
    timezone: str = "UTC"
    voltage_v: float = Field(230, ge=90, le=300)
    ocpp: OcppSettings = OcppSettings()
    http: HttpSettings = HttpSettings()
    control: ControlSettings = ControlSettings()
    authorization: AuthorizationSettings = AuthorizationSettings()
    circuits: tuple[CircuitEntry, ...] = Field(min_length=1)
    meters: tuple[MeterEntry, ...] = ()
    chargers: tuple[ChargerEntry, ...]
