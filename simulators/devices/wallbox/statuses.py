"""Tells the central system how the station and its connectors are: statuses, faults and security events."""

from simulators.devices.wallbox.connector import Connector
from simulators.devices.wallbox.dialect import Dialect, StatusReport
from simulators.devices.wallbox.hardware import Hardware
from simulators.devices.wallbox.outbox import Kind, Message, Outbox


class Statuses:
    def __init__(self, hardware: Hardware, outbox: Outbox, dialect: Dialect) -> None:
        self._hardware = hardware
        self._outbox = outbox
        self._dialect = dialect
        self._reported: dict[tuple[int, int], str] = {}
        hardware.status_watchers.append(self._on_status_change)

    def report(self, number: int | None, kind: Kind) -> None:
        """Of one connector, of the station for 0, or of all for None."""
        self._hardware.catch_up()
        for report in self._reports(number):
            self._send_status(report, kind)

    def set_fault(self, number: int, code: str | None) -> None:
        """Of a connector, or of the station for 0. None clears it."""
        self._hardware.catch_up()
        place = self._hardware.connectors[number] if number else self._hardware.state
        previous, place.fault_code = place.fault_code, code
        self._hardware.refresh()
        self._send_changed(self._reports(None))
        if previous and previous != code:
            self._send_event(self._dialect.fault_event(number, previous, cleared=True))
        if code and previous != code:
            self._send_event(self._dialect.fault_event(number, code, cleared=False))

    def report_security_event(self, type: str) -> None:
        self._send_event(self._dialect.security_event(type))

    def _reports(self, number: int | None) -> list[StatusReport]:
        reports = [] if number else self._dialect.station_statuses()
        for connector in self._hardware.connectors.values():
            if number in (None, connector.number):
                reports += self._dialect.statuses(connector)
        return reports

    def _on_status_change(self, connector: Connector) -> None:
        self._send_changed(self._dialect.statuses(connector))

    def _send_changed(self, reports: list[StatusReport]) -> None:
        for report in reports:
            if report.says != self._reported.get(report.place):
                self._send_status(report, Kind.LIVE)

    def _send_status(self, report: StatusReport, kind: Kind) -> None:
        self._reported[report.place] = report.says
        self._outbox.put(Message(kind, lambda: report.payload))

    def _send_event(self, payload: object | None) -> None:
        if payload:
            self._outbox.put(Message(Kind.EVENT, lambda: payload))
