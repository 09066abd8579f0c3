"""The frozen input of one control cycle. All times are steady seconds; all currents are in grid phases."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from msgspec import Struct

from gateway.control.outside_limits import OutsideLimit
from gateway.control.plan_advice import Advice
from gateway.site.grid import SolarMode
from gateway.site.quirks import NO_QUIRKS, Quirks
from gateway.site.topology import ConnectorId
from gateway.values.battery import BatteryReading
from gateway.values.limits import LimitRecord
from gateway.values.need import Need
from gateway.values.phases import Currents, PartialCurrents
from gateway.values.readings import Reading
from gateway.values.wiring import WiringDoubt

OVERLOAD_MARGIN_A = 0.5
METER_STALE_S = 5.0
METER_LAG_S = 1.0  # a meter's registers are about this old when they are read


@dataclass(frozen=True, slots=True)
class MeterReading:
    current_a: Currents  # negative while a phase exports
    at_s: float
    power_w: float = 0.0
    import_wh: float = 0.0  # counted from any start
    voltage_v: PartialCurrents = (None, None, None)

    def is_fresh(self, now_s: float) -> bool:
        return now_s < self.at_s + METER_STALE_S


class Visit(Struct, frozen=True, gc=False):
    """A car at a connector that may draw current."""

    key: int  # differs from the visit before, so that nothing learned carries over to another car
    arrived_s: float
    limit: LimitRecord
    reading: Reading | None = None
    delivered_wh: float = 0.0
    need: Need | None = None
    cable_max_a: int | None = None
    suspended_since_s: float | None = None  # by the car's own choice, says the charger
    charging_since_s: float | None = None  # says the charger
    priority: int | None = None  # None: the connector's own
    ceilings_a: tuple[tuple[str, float], ...] = ()  # on this visit alone, each with its source
    solar: SolarMode | None = None  # None: the connector's own
    is_boosted: bool = False  # so it waits for neither sun nor plan
    halted_since_s: float | None = None  # by the charger itself, as under a limit of 0 A

    def fresh_reading(self, now_s: float) -> Reading | None:
        return self.reading if self.reading and now_s < self.reading.stale_at_s else None


class ConnectorSnapshot(Struct, frozen=True, gc=False):
    online: bool
    default_a: int  # what the charger offers without a live limit
    has_fallback: bool  # the charger has accepted the site's fallback as that default
    visit: Visit | None = None
    expects_car: bool = False  # plugged in or authorized a moment ago
    vacated_at_s: float | None = None
    quirks: Quirks = NO_QUIRKS
    voltages_v: tuple[float, ...] = ()  # those that the charger has measured lately
    outstays_leases: bool = False  # it was seen to keep a limit past its end
    wiring_doubt: WiringDoubt | None = None  # as it was saved
    tells_pauses: bool = False  # its status has been seen to change when we paused a car


@dataclass(frozen=True, slots=True)
class Snapshot:
    now_s: float
    connectors: Mapping[ConnectorId, ConnectorSnapshot]
    meters: Mapping[str, MeterReading] = field(default_factory=dict)
    batteries: Mapping[str, BatteryReading] = field(default_factory=dict)
    unix_s: float = 0.0  # the calendar, for what goes by the time of day
    limits: tuple[OutsideLimit, ...] = ()
    indicators: Mapping[str, tuple[float, float]] = field(
        default_factory=dict
    )  # by circuit, with their times
    advice: Advice | None = None
    grant_a: Currents | None = None  # by a pool, on the site's whole import
    stuck_grant_a: Currents | None = None  # the fallback, while the pool is unable to grant more
