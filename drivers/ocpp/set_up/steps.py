"""Asks a charger for the readings that control needs. No refusal and no silence stops the next step."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from drivers.ocpp.dialect import Dialect, Request
from drivers.ocpp.set_up.micro_ocpp import look_for_micro_ocpp
from drivers.ocpp.set_up.setting_notes import Note, SettingNotes
from drivers.ocpp.set_up.settings import NO_SUCH_VARIABLE, Setting
from drivers.ocpp.set_up.settings_reader import SettingsReader
from drivers.ocpp.station import Station
from drivers.ocpp.transport.calls import NOT_SENT, Calls, Reply, Urgency
from drivers.ocpp.transport.fields import Fields
from drivers.ocpp.transport.frames import Failure
from gateway.language.text import Text
from gateway.ports.reports import Identity
from gateway.site.quirks import SetUpStep
from gateway.values.alert import Alert
from gateway.values.readings import sample_interval_s

REGISTER = "Energy.Active.Import.Register"
# A refusal does not say which item is at fault, so the list is shortened from the end.
MEASURANDS = ("Current.Import", REGISTER, "Power.Active.Import")
DC_MEASURANDS = ("Power.Active.Import", REGISTER)
SLOWER_SAMPLE_INTERVALS_S = (5, 10, 30, 60)
PING_INTERVAL_S = 30  # so that the charger notices a dead link too
WRITING_STEPS = ("measurands", "sample-interval", "ping-interval")
REFUSALS = ("Rejected", "NotSupported", *NO_SUCH_VARIABLE)
BOOT_WAIT_S = 15.0


class SetUp:
    def __init__(self, station: Station, dialect: Callable[[], Dialect], calls: Calls) -> None:
        self._station = station
        self._dialect = dialect
        self._calls = calls
        self._notes = SettingNotes(station.refused_settings)
        self._booted = asyncio.Event()  # on this connection
        self._has_restarted = False
        self._takes_triggers = True
        self._awaited_step: SetUpStep | None = None

    async def run(self) -> None:
        dialect, charger = self._dialect(), self._station.charger
        # Its name comes first, since its quirk profile may forbid some of the steps.
        is_unknown = charger.identity == Identity() and not self._booted.is_set()
        if is_unknown:
            await self._introduce()
        reader = SettingsReader(self._station, dialect.settings, partial(self._call, "read-settings"))
        present = await reader.read_all()
        self._learn_unit(present.get(Setting.RATE_UNIT, ""))
        await self._set_sampling(present)
        await self._add_register_to_both_ends(present)
        if present.get(Setting.PING_INTERVAL) == "0":
            await self._write("ping-interval", Setting.PING_INTERVAL, [str(PING_INTERVAL_S)], present)
        await look_for_micro_ocpp(self._station, present, reader)
        if not is_unknown:
            await self._ask_for_statuses()
        if dialect.report_request and not charger.device_model:
            await self.ask("device-model", dialect.report_request)

    def note_boot(self, *, has_restarted: bool) -> None:
        self._booted.set()
        if has_restarted:
            self._has_restarted = self._takes_triggers = True
            self._station.charger.troubles.clear("reboot-needed", self._station.charger.entry.id)

    async def _introduce(self) -> None:
        will_boot = await self.trigger("trigger-boot", "BootNotification", None)
        await self._ask_for_statuses()  # a car that is already charging must not wait for the boot
        if will_boot:
            with suppress(TimeoutError):
                async with asyncio.timeout(BOOT_WAIT_S):
                    await self._booted.wait()

    async def _ask_for_statuses(self) -> None:
        for number, connector in self._station.charger.connectors.items():
            in_doubt = connector.status is None or (connector.limit is not None and not self._has_restarted)
            if in_doubt and not await self.trigger("trigger-status", "StatusNotification", number):
                # Some answer only for the whole station.
                await self.trigger("trigger-status", "StatusNotification", None)
                break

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
        reply = await self._call(step, request)
        return None if isinstance(reply, Failure) else Fields(reply.payload, self._station.repairs)

    async def _call(self, step: SetUpStep, request: Request) -> Reply:
        if self.skips(step):
            return Failure("", NOT_SENT)
        if step in WRITING_STEPS:
            self._station.reboot_loops.suspect(step, self._station.clock.now_s(), unanswered=False)
        self._awaited_step = step
        try:
            return await self._calls.call(*request, Urgency.ROUTINE)
        finally:
            self._awaited_step = None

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

    async def _add_register_to_both_ends(self, present: dict[Setting, str]) -> None:
        """Or a session's energy would lack what flowed before its first reading and after its last."""
        for setting in (Setting.MEASURANDS_AT_START, Setting.MEASURANDS_AT_END):
            if setting in present and REGISTER.lower() not in _items(present[setting]):
                listed = ",".join(filter(None, (present[setting].strip(", "), REGISTER)))
                await self._write("measurands", setting, [listed], present)

    async def _write(
        self, step: SetUpStep, setting: Setting, candidates: list[str], present: dict[Setting, str]
    ) -> None:
        """Write the first value that the charger takes. Its flash is spared a value that it has already."""
        station, wording, notes = self._station, self._dialect().settings, self._notes
        for value in candidates:
            # Until it restarts, a charger may read back the old value, or none.
            may_hide_it = setting not in present or not self._has_restarted
            if value == present.get(setting) or (may_hide_it and notes.has(Note.STORED, setting, value)):
                return
            if notes.has(Note.REFUSED, setting, value):
                continue
            reply = await self.ask(step, wording.write(setting, value))
            status = wording.status_in(reply) if reply else None
            if status not in REFUSALS:
                notes.forget(Note.STORED, setting)
                if status == "RebootRequired":
                    notes.add(Note.STORED, setting, value)
                    self._ask_for_restart()
                return
            notes.add(Note.REFUSED, setting, value)
            station.repairs["setting-refused"] += 1

    def _ask_for_restart(self) -> None:
        """We never restart it ourselves, since that would end its sessions."""
        charger = self._station.charger
        charger.repairs["setting-needs-reboot"] += 1
        message = Text(
            "%(charger)s has new settings that take effect only when it restarts. Until then it may "
            "send no readings. Restart it while no car is charging.",
            charger=charger.entry.id,
        )
        charger.troubles.report(Alert("reboot-needed", charger.entry.id, message))


def _items(listed: str) -> set[str]:
    return {item.strip(" \"'[]").lower() for item in listed.split(",")}
