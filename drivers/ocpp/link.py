"""The gateway's charger port, spoken in OCPP."""

from collections.abc import Callable

from drivers.ocpp.calls import NOT_SENT, Calls, Urgency
from drivers.ocpp.dialect import Dialect, Request, Setting
from drivers.ocpp.fields import Fields
from drivers.ocpp.frames import Failure, Json
from drivers.ocpp.profiles import Profile, fallback_profile, live_profile
from drivers.ocpp.station import Station
from gateway.control.limits import Command, Outcome
from gateway.control.snapshot import sample_interval_s
from gateway.runtime.ports import Identity

# A refusal does not say which item is at fault, so the list is shortened from the end.
MEASURANDS = ("Current.Import", "Energy.Active.Import.Register", "Power.Active.Import")
SLOWER_SAMPLE_INTERVALS_S = (5, 10, 30, 60)
PING_INTERVAL_S = 30  # so that the charger notices a dead link too
NEVER_APPLIED = (NOT_SENT, "NotImplemented", "NotSupported")


class OcppLink:
    def __init__(self, station: Station, dialect: Dialect, calls: Calls, hang_up: Callable[[], None]) -> None:
        self.has_booted = False  # on this connection
        self.asked_for_boot = False
        self._station = station
        self._dialect = dialect
        self._calls = calls
        self._hang_up = hang_up
        self._takes_triggers = True

    @property
    def protocol(self) -> str:
        return self._dialect.subprotocol

    def close(self) -> None:
        self._hang_up()

    async def set_fallback(self, connector: int, limit_a: int) -> Outcome:
        return await self._set_profile(lambda: fallback_profile(connector, limit_a), None)

    async def set_limit(self, connector: int, command: Command, transaction_id: str | None) -> Outcome:
        clock, own_clock = self._station.clock, self._station.own_clock
        return await self._set_profile(
            lambda: live_profile(connector, command, clock.utc_now(), own_clock.offset_s), transaction_id
        )

    async def set_up(self) -> None:
        """Each step stands alone: no refusal and no silence stops the next."""
        reply = await self._ask(self._dialect.read_settings(list(Setting)))
        present = self._dialect.settings_in(reply) if reply else {}
        listed = {item.strip(" \"'").lower() for item in present.get(Setting.MEASURANDS, "").split(",")}
        if not listed >= {measurand.lower() for measurand in MEASURANDS}:
            await self._write(Setting.MEASURANDS, [",".join(MEASURANDS), ",".join(MEASURANDS[:2])], present)
        wanted_s = sample_interval_s(self._station.file.control)
        intervals_s = [wanted_s, *(slower_s for slower_s in SLOWER_SAMPLE_INTERVALS_S if slower_s > wanted_s)]
        await self._write(Setting.SAMPLE_INTERVAL, [str(interval_s) for interval_s in intervals_s], present)
        if present.get(Setting.PING_INTERVAL) == "0":
            await self._write(Setting.PING_INTERVAL, [str(PING_INTERVAL_S)], present)

        charger = self._station.charger
        if charger.identity == Identity() and not self.has_booted:
            self.asked_for_boot = True
            self.asked_for_boot = await self._trigger("BootNotification", None) and self.asked_for_boot
        for number, connector in charger.connectors.items():
            in_doubt = connector.status is None or (connector.limit is not None and not self.has_booted)
            if in_doubt and not await self._trigger("StatusNotification", number):
                await self._trigger("StatusNotification", None)  # some answer only for the whole station
                break

    async def request_reading(self, connector: int) -> None:
        await self._trigger(self._dialect.reading_trigger, connector)

    async def _set_profile(self, profile: Callable[[], Profile], transaction_id: str | None) -> Outcome:
        def payload() -> Json:
            return self._dialect.set_profile(profile(), transaction_id) or {}

        if not payload():
            return Outcome.REJECTED
        reply = await self._calls.call("SetChargingProfile", payload, Urgency.LIMIT)
        if isinstance(reply, Failure):
            return Outcome.REJECTED if reply.code in NEVER_APPLIED else Outcome.UNKNOWN
        status = (Fields(reply.payload, self._station.repairs).text("status") or "").lower()
        if status == "accepted":
            return Outcome.ACCEPTED
        return Outcome.REJECTED if status in ("rejected", "notsupported") else Outcome.UNKNOWN

    async def _write(self, setting: Setting, candidates: list[str], present: dict[Setting, str]) -> None:
        """Write the first value that the charger takes. Its flash is spared a value that it has already."""
        for value in candidates:
            if value == present.get(setting):
                return
            reply = await self._ask(self._dialect.write_setting(setting, value))
            if reply is None or self._dialect.write_status_in(reply) != "Rejected":
                return
        self._station.repairs["setting-refused"] += 1

    async def _trigger(self, message: str, connector: int | None) -> bool:
        if not self._takes_triggers:
            return False
        reply = await self._ask(self._dialect.trigger(message, connector))
        # A charger that leaves triggers unanswered would keep its limits waiting behind them.
        self._takes_triggers = reply is not None
        return reply is not None and reply.text("status") == "Accepted"

    async def _ask(self, request: Request) -> Fields | None:
        reply = await self._calls.call(*request, Urgency.ROUTINE)
        return None if isinstance(reply, Failure) else Fields(reply.payload, self._station.repairs)
