"""What a site file may hold. Checks that span several keys are in `checks`.

The reader follows these types, so a new key needs only its field. A validator's ValueError is shown after
the key's name, and a description after "Add it:" when the key is missing.
"""

import math
import re
from typing import Literal

from pydantic import Field, SecretStr, field_validator

from gateway.language.choosing import LanguageCode
from gateway.language.text import Text
from gateway.site.billing import BillingSettings
from gateway.site.devices import PHASE_NAMES, BatteryEntry, MeterEntry, ModbusAddress, Wiring
from gateway.site.energy import EnergyPlanSettings, SeriesFiles, Tariff, TripSettings
from gateway.site.grid import (
    ContactEntry,
    DroopSettings,
    ScheduledLimit,
    SolarMode,
    SolarSettings,
    TcpSettings,
)
from gateway.site.limits import MAX_CIRCUITS
from gateway.site.meter_keys import MeterKey
from gateway.site.mqtt import MqttMeterEntry, MqttSettings, SiteMembership
from gateway.site.notifications import MAX_RECEIVERS, HeartbeatSettings, ReceiverEntry
from gateway.site.problems import explained_as
from gateway.site.quirks import NO_QUIRKS, Quirks
from gateway.site.section import MAX_CURRENT_A, MIN_CURRENT_A, Section
from gateway.site.statement_mail import StatementMail
from gateway.site.words import (
    Host,
    Identifier,
    Keyword,
    ProfileName,
    ShownName,
    SocketAddress,
    TimeZoneName,
    WebAddress,
)

MAX_PRIORITY = 9


class ServerTls(Section):
    cert: str = Field(description="the PEM file with the gateway's certificate")
    key: str = Field(description="the PEM file with that certificate's private key")


class OcppTls(ServerTls):
    port: int = Field(9443, ge=0, le=65535)
    client_ca: str | None = None
    client_ca_key: str | None = None
    client_cert_days: int = Field(365, ge=1, le=3660)


class OcppSettings(Section):
    host: Host = "0.0.0.0"
    port: int = Field(9000, ge=0, le=65535)
    tls: OcppTls | None = None
    default_charger: str | None = None


class HttpSettings(Section):
    host: Host = "127.0.0.1"
    port: int = Field(8080, ge=0, le=65535)
    tls: ServerTls | None = None
    public_url: WebAddress | None = None


class DefaultNeed(Section):
    """What is assumed of a driver who declares nothing."""

    energy_kwh: float = Field(20, gt=0, le=1000)
    stay_h: float = Field(8, gt=0, le=720)


class ControlSettings(Section):
    interval_s: float = Field(10, ge=1, le=60)
    policy: Keyword = "dwfq"
    learn: bool = True
    lease_s: int = Field(300, ge=2, le=86400)
    min_on_s: float = Field(60, ge=0, le=3600)
    min_off_s: float = Field(60, ge=0, le=3600)
    turn_s: float = Field(900, ge=0, le=86400)
    default_need: DefaultNeed = DefaultNeed()
    kwh_per_100km: float = Field(20, ge=5, le=300)
    trips: TripSettings = TripSettings()
    solver_limit_s: float = Field(30, ge=0.1, le=600)


class AuthorizationSettings(Section):
    mode: Literal["open", "list", "upstream"] = "open"
    offline: Literal["known", "all", "none"] = "known"
    upstream_ca: str | None = None
    one_session_per_tag: bool = False


class StorageSettings(Section):
    detail_days: int = Field(7, ge=1, le=3660)
    keep_days: int = Field(400, ge=1, le=3660)
    keep_names_days: int | None = Field(None, ge=1, le=36_600)
    max_samples: int = Field(2_000_000, ge=1000, le=100_000_000)


class CircuitEntry(Section):
    id: Identifier = Field(description="a name of your choice")
    name: ShownName | None = None
    limit_a: float = Field(gt=0, le=100_000, description="the rating of the fuse, in A per phase")
    parent: str | None = None
    meter: str | None = None
    other_load_a: float | None = Field(None, ge=0)
    limit_kw: float | None = Field(None, gt=0, le=100_000)
    demand_kw: float | None = Field(None, gt=0, le=100_000)
    imbalance_a: float | None = Field(None, ge=MIN_CURRENT_A, le=100_000)
    tcp: TcpSettings | None = None
    schedule: tuple[ScheduledLimit, ...] = Field((), max_length=100)


class ChargerEntry(Section):
    id: Identifier = Field(description="the name that the charger connects with")
    name: ShownName | None = None
    circuit: str = Field(description="the id of the circuit that feeds the charger")
    connectors: int = Field(1, ge=1, le=64)
    max_a: float = Field(32, ge=MIN_CURRENT_A, le=MAX_CURRENT_A)
    phases: Wiring = PHASE_NAMES
    fallback_a: int | None = Field(None, ge=0)
    max_kw: float | None = Field(None, ge=1, le=1000)
    dc: bool = False
    efficiency: float = Field(0.92, ge=0.5, le=1)
    priority: int = Field(0, ge=0, le=MAX_PRIORITY)
    controlled: bool = True
    auto_start: bool = False
    auto_start_tag: str = "AUTOSTART"
    solar: SolarMode | None = None
    password: SecretStr | None = None
    security_profile: int | None = Field(None, ge=1, le=3)
    certificate_name: str | None = None
    quirk_profile: ProfileName | None = None
    quirks: Quirks = NO_QUIRKS
    modbus: ModbusAddress | None = None
    upstream: SocketAddress | None = None
    upstream_password: SecretStr | None = None
    meter_key: tuple[MeterKey, ...] = Field((), max_length=64)

    def rated_a(self, voltage_v: float) -> int:
        """The most that one connector takes from the grid, per phase."""
        if self.max_kw is None:
            return int(self.max_a)
        amps = self.max_kw * 1000 / voltage_v / len(self.phases)
        return math.ceil(amps / self.efficiency) if self.dc else round(amps)

    @field_validator("auto_start_tag")
    @classmethod
    def _fits_both_versions(cls, id_tag: str) -> str:
        if not re.fullmatch(r"[!-~]{1,20}", id_tag):
            raise ValueError("is no tag that a charger takes. Use 1 to 20 plain letters, digits or signs.")
        return id_tag

    @field_validator("fallback_a")
    @classmethod
    def _can_be_signalled(cls, fallback_a: int | None) -> int | None:
        if fallback_a and fallback_a < MIN_CURRENT_A:
            raise ValueError(
                explained_as(
                    f"is {fallback_a} A, less than a car can be offered. Use 0, or at least {MIN_CURRENT_A}.",
                    Text(
                        "No car can charge with so little. Use 0, or at least %(least)d A.",
                        least=MIN_CURRENT_A,
                    ),
                )
            )
        return fallback_a


class SiteFile(Section):
    name: str = "Site"
    timezone: TimeZoneName = "UTC"
    language: LanguageCode = "en"
    voltage_v: float = Field(230, ge=90, le=300)
    ocpp: OcppSettings = OcppSettings()
    http: HttpSettings = HttpSettings()
    control: ControlSettings = ControlSettings()
    authorization: AuthorizationSettings = AuthorizationSettings()
    storage: StorageSettings = StorageSettings()
    circuits: tuple[CircuitEntry, ...] = Field(
        min_length=1, max_length=MAX_CIRCUITS, description="a list such as `- {id: main, limit_a: 63}`"
    )
    meters: tuple[MeterEntry, ...] = ()
    pv: tuple[MeterEntry, ...] = ()
    batteries: tuple[BatteryEntry, ...] = ()
    chargers: tuple[ChargerEntry, ...] = Field(description="a list such as `- {id: CP1, circuit: main}`")
    mqtt: MqttSettings | None = None
    pool: SiteMembership | None = None
    contacts: tuple[ContactEntry, ...] = ()
    voltage_droop: DroopSettings | None = None
    solar: SolarSettings = SolarSettings()
    tariff: Tariff = Tariff()
    billing: BillingSettings = BillingSettings()
    series: SeriesFiles = SeriesFiles()
    energy_plan: EnergyPlanSettings = EnergyPlanSettings()
    notifications: tuple[ReceiverEntry, ...] = Field((), max_length=MAX_RECEIVERS)
    heartbeat: HeartbeatSettings | None = None
    statement_mail: StatementMail | None = None

    @property
    def uses_voltage(self) -> bool:
        return self.voltage_droop is not None or any(circuit.tcp for circuit in self.circuits)

    @property
    def all_meters(self) -> tuple[MeterEntry | MqttMeterEntry, ...]:
        return (*self.meters, *(self.mqtt.meters if self.mqtt else ()))

    @property
    def all_pv(self) -> tuple[MeterEntry | MqttMeterEntry, ...]:
        return (*self.pv, *(self.mqtt.pv if self.mqtt else ()))
