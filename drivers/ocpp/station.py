"""What is known of a charger across its connections, which may even differ in version."""

from zoneinfo import ZoneInfo

from drivers.ocpp.charger_clock import ChargerClock
from drivers.ocpp.samples import SampleReader
from gateway.runtime.charger import LiveCharger
from gateway.runtime.clock import Clock
from gateway.site.model import SiteFile


class Station:
    def __init__(self, charger: LiveCharger, file: SiteFile, clock: Clock) -> None:
        self.charger = charger
        self.file = file
        self.clock = clock
        self.repairs = charger.repairs
        self.own_clock = ChargerClock(clock, ZoneInfo(file.timezone), self.repairs, charger.doubt_limits)
        self.samples = SampleReader(self.own_clock, file.voltage_v, self.repairs)
        self.sequence_numbers: dict[str, int] = {}  # the highest of each OCPP 2.0.1 transaction

    @property
    def only_connector(self) -> int | None:
        """Where a message that names no connector belongs, if there can be no doubt."""
        return 1 if len(self.charger.connectors) == 1 else None
