"""The readings that a wallbox passes on, which its faults may thin out or mislabel."""

from collections.abc import Iterable
from typing import NamedTuple

from simulators.devices.wallbox.connector import Connector
from simulators.devices.wallbox.faults import Faults
from simulators.devices.wallbox.readings import ENERGY, POWER, Reading, take_readings
from simulators.devices.wallbox.settings import Settings
from simulators.devices.wallbox.signing import Signer


class Sample(NamedTuple):
    at_s: float
    readings: list[Reading]
    context: str | None  # None for a periodic one, which is the default of both versions


class Meter:
    def __init__(self, box_id: str, settings: Settings, faults: Faults) -> None:
        self._signer = Signer(box_id)
        self._settings = settings
        self._faults = faults
        self._previous: dict[Connector, Sample] = {}

    @property
    def reports(self) -> bool:
        """Whether a periodic or triggered sample would hold any reading."""
        return bool(self._available(self._sampled()))

    @property
    def interval_s(self) -> int:
        """Between periodic samples; 0 if there are none."""
        asked_s = self._settings.sample_interval_s
        return asked_s and max(asked_s, self._faults.shortest_sample_interval_s)

    def register_wh(self, connector: Connector) -> int:
        return 0 if self._faults.reads_zero else int(connector.meter_wh)

    def signed(
        self, connector: Connector, id_tag: str, context: str, timestamp: str
    ) -> dict[str, str] | None:
        if not self._faults.signs_readings:
            return None
        return self._signer.signed_value(connector, id_tag, context, timestamp, self.register_wh(connector))

    def at_start(self, connector: Connector) -> Sample:
        return self._take(connector, self._settings.sampled_at_start, "Transaction.Begin")

    def at_end(self, connector: Connector) -> Sample:
        return self._take(connector, self._settings.sampled_at_end, "Transaction.End")

    def triggered(self, connector: Connector) -> Sample:
        return self._take(connector, self._sampled(), "Trigger")

    def begin_interval(self, connector: Connector) -> Sample:
        context = "Transaction.Begin" if self._faults.marks_readings_begin else None
        self._previous[connector] = self._take(connector, self._sampled(), context)
        return self._previous[connector]

    def periodic(self, connector: Connector) -> Sample:
        previous, present = self._previous[connector], self.begin_interval(connector)
        return previous if self._faults.stamps_interval_start else present

    def _sampled(self) -> tuple[str, ...]:
        settings = self._settings
        return settings.sampled_at_start_up if self._faults.settings_need_reboot else settings.sampled

    def _available(self, measurands: Iterable[str]) -> list[str]:
        if self._faults.no_readings:
            return []
        if self._faults.energy_only:
            return [name for name in measurands if name == ENERGY]
        return [name for name in measurands if name in (ENERGY, POWER) or not self._faults.power_only]

    def _take(self, connector: Connector, measurands: Iterable[str], context: str | None) -> Sample:
        readings = list(take_readings(connector, self._available(measurands)))
        if self._faults.reads_zero:
            readings = [reading._replace(value=0) for reading in readings]
        if self._faults.register_on_neutral:
            readings = [r._replace(phase="N") if r.measurand == ENERGY else r for r in readings]
        return Sample(connector.time_s, readings, context)
