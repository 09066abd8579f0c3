"""Asks a charger for the readings that control needs. No refusal and no silence stops the next step."""

from collections.abc import Callable
from dataclasses import replace

from drivers.ocpp.calls import Calls, Urgency
from drivers.ocpp.dialect import Dialect, Request
from drivers.ocpp.fields import Fields
from drivers.ocpp.frames import Failure
from drivers.ocpp.settings import Setting
from drivers.ocpp.station import Station
from gateway.control.snapshot import sample_interval_s
from gateway.runtime.ports import Identity
from gateway.site.quirks import SetUpStep

# A refusal does not say which item is at fault, so the list is shortened from the end.
MEASURANDS = ("Current.Import", "Energy.Active.Import.Register", "Power.Active.Import")
DC_MEASURANDS = ("Power.Active.Import", "Energy.Active.Import.Register")
SLOWER_SAMPLE_INTERVALS_S = (5, 10, 30, 60)
PING_INTERVAL_S = 30  # so that the charger notices a dead link too
WRITING_STEPS = ("measurands", "sample-interval", "ping-interval")


class SetUp:
    def __init__(self, station: Station, dialect: Callable[[], Dialect], calls: Calls) -> None:
        self.has_booted = False  # on this connection
        self.asked_for_boot = False
        self._station = station
        self._dialect = dialect
        self._calls = calls
        self._takes_triggers = True
        self._awaited_step: SetUpStep | None = None

    async def run(self) -> None:
        dialect, charger = self._dialect(), self._station.charger
        reply = await self.ask("read-settings", dialect.settings.read(list(Setting)))
        present = dialect.settings.values_in(reply) if reply else {}
        self._learn_unit(present.get(Setting.RATE_UNIT, ""))
        await self._set_sampling(present)
        if present.get(Setting.PING_INTERVAL) == "0":
            await self._write("ping-interval", Setting.PING_INTERVAL, [str(PING_INTERVAL_S)], present)
        if charger.identity == Identity() and not self.has_booted:
            self.asked_for_boot = True
            was_accepted = await self.trigger("trigger-boot", "BootNotification", None)
            self.asked_for_boot = was_accepted and self.asked_for_boot
        for number, connector in charger.connectors.items():
            in_doubt = connector.status is None or (connector.limit is not None and not self.has_booted)
            if in_doubt and not await self.trigger("trigger-status", "StatusNotification", number):
                # Some answer only for the whole station.
                await self.trigger("trigger-status", "StatusNotification", None)
                break
        if dialect.report_request and not charger.device_model:
            await self.ask("device-model", dialect.report_request)

    async def trigger(self, step: SetUpStep, message: str, connector: int | None) -> bool:
        if not self._takes_triggers or self.skips(step):
            return False
        reply = await self.ask(step, self._dialect().trigger(message, connector))
        # A charger that leaves triggers unanswered would keep its limits waiting behind them.
        self._takes_triggers = reply is not None
        return reply is not None and reply.text("status") == "Accepted"

    def skips(self, step: SetUpStep) -> bool:
        station = self._station
        return step in station.charger.quirks.skip or station.reboot_loops.skips(step, station.clock.now_s())

    async def ask(self, step: SetUpStep, request: Request) -> Fields | None:
        if self.skips(step):
            return None
        station = self._station
        if step in WRITING_STEPS:
            station.reboot_loops.suspect(step, station.clock.now_s(), unanswered=False)
        self._awaited_step = step
        reply = await self._calls.call(*request, Urgency.ROUTINE)
        self._awaited_step = None
        return None if isinstance(reply, Failure) else Fields(reply.payload, station.repairs)

    def connection_ended(self) -> None:
        station, now_s = self._station, self._station.clock.now_s()
        if self._awaited_step:
            station.reboot_loops.suspect(self._awaited_step, now_s, unanswered=True)
        if step := station.reboot_loops.connection_ended(now_s):
            station.repairs[f"skipping-{step}"] += 1

    def _learn_unit(self, listed: str) -> None:
        """Some chargers that know only one unit accept the other, and misread it."""
        station = self._station
        units = {
            "W" if item in ("w", "power") else "A" for item in _items(listed) & {"w", "power", "a", "current"}
        }
        station.stated_unit = None if len(units) != 1 else "W" if "W" in units else "A"
        if station.charger.entry.controlled and len(units) == 1 and station.shape.unit not in units:
            if "unit" in station.charger.entry.quirks.model_fields_set:
                return
            station.remember(shape=replace(station.shape, unit=station.stated_unit or "A"))
            for connector in station.charger.connectors.values():
                connector.lose_limits()
            station.charger.doubt_limits()

    async def _set_sampling(self, present: dict[Setting, str]) -> None:
        charger = self._station.charger
        usual: tuple[str, ...] = DC_MEASURANDS if charger.entry.dc else MEASURANDS
        wanted = (*usual, "Voltage") if charger.reports_voltage and not charger.entry.dc else usual
        # Some name each phase, as in Current.Import.L1.
        listed = {item.rsplit(".l", 1)[0] for item in _items(present.get(Setting.MEASURANDS, ""))}
        if not listed >= {measurand.lower() for measurand in wanted}:
            await self._write(
                "measurands",
                Setting.MEASURANDS,
                [",".join(own) for own in dict.fromkeys((wanted, usual, usual[:2]))],
                present,
            )
        wanted_s = charger.quirks.sample_interval_s or sample_interval_s(self._station.file.control)
        intervals_s = [wanted_s, *(slower_s for slower_s in SLOWER_SAMPLE_INTERVALS_S if slower_s > wanted_s)]
        await self._write("sample-interval", Setting.SAMPLE_INTERVAL, [str(s) for s in intervals_s], present)

    async def _write(
        self, step: SetUpStep, setting: Setting, candidates: list[str], present: dict[Setting, str]
    ) -> None:
        """Write the first value that the charger takes. Its flash is spared a value that it has already."""
        station, dialect = self._station, self._dialect()
        for value in candidates:
            if value == present.get(setting):
                return
            if f"{step}={value}" in station.refused_settings:
                continue
            reply = await self.ask(step, dialect.settings.write(setting, value))
            status = dialect.settings.status_in(reply) if reply else None
            station.repairs["setting-needs-reboot"] += status == "RebootRequired"
            if status != "Rejected":
                return
            station.refused_settings.add(f"{step}={value}")
            station.repairs["setting-refused"] += 1


def _items(listed: str) -> set[str]:
    return {item.strip(" \"'[]").lower() for item in listed.split(",")}
