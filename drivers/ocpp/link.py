"""The gateway's charger port, spoken in OCPP."""

from collections.abc import Callable
from functools import partial

from drivers.ocpp.commands import Conversation, perform
from drivers.ocpp.dialect import Dialect
from drivers.ocpp.limits.writer import LimitWriter
from drivers.ocpp.set_up.steps import SetUp
from drivers.ocpp.station import Station
from drivers.ocpp.transport.calls import Calls, Reply, Urgency
from drivers.ocpp.transport.frames import Json
from gateway.ports.charger_commands import Answer, Operation
from gateway.values.limits import Command, Outcome


class OcppLink:
    def __init__(self, station: Station, dialect: Dialect, calls: Calls, hang_up: Callable[[], None]) -> None:
        self.dialect = dialect  # changes if the charger turns out to speak the other version
        self.steps = SetUp(station, lambda: self.dialect, calls)
        self._limits = LimitWriter(station, lambda: self.dialect, calls)
        self._station = station
        self._calls = calls
        self._hang_up = hang_up

    @property
    def protocol(self) -> str:
        return self.dialect.subprotocol

    def close(self) -> None:
        self._hang_up()

    async def set_fallback(self, connector: int, limit_a: int) -> Outcome:
        return await self._limits.set_fallback(connector, limit_a)

    async def set_limit(self, connector: int, command: Command, transaction_id: str | None) -> Outcome:
        return await self._limits.set_limit(connector, command, transaction_id)

    async def set_up(self) -> None:
        await self.steps.run()
        await self.dialect.catch_up(self._station, partial(self.steps.ask, "trigger-status"))

    async def request_reading(self, connector: int) -> bool:
        return await self.steps.trigger("trigger-readings", self.dialect.reading_trigger, connector)

    async def request_status(self, connector: int) -> None:
        await self.steps.trigger("trigger-status", "StatusNotification", connector)

    async def clear_foreign_limits(self) -> bool:
        if self._station.learned.has_cleared or self.steps.skips("clear-profiles"):
            return False
        self._station.remember(has_cleared=True)
        reply = await self.steps.ask("clear-profiles", self.dialect.clear_profiles(None))
        return reply is None or reply.text("status") != "Unknown"

    async def pass_on(self, action: str, payload: Json) -> Reply:
        """A backend's call. Our own limits go ahead of it."""
        return await self._calls.call(action, payload, Urgency.ROUTINE)

    async def perform(self, operation: Operation) -> Answer:
        return await perform(self.dialect.operations, Conversation(self._station, self._calls), operation)
