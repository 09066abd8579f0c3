"""A Modbus wallbox behind the gateway's charger port."""

import asyncio
import logging
import math
from contextlib import suppress

from drivers.modbus.client import Bus
from drivers.modbus.failsafe_flash import FailsafeFlash
from drivers.modbus.profile import WallboxProfile, device_profile
from drivers.modbus.socket_control import SocketControl, SocketState
from drivers.modbus.unit import Unit
from gateway.errors import StoreError
from gateway.language.text import Joined, Text
from gateway.ports.charger import ChargerPort
from gateway.ports.charger_commands import Answer, Delivery, Operation
from gateway.ports.clock import Clock
from gateway.ports.devices import DeviceError
from gateway.ports.evidence import Promise
from gateway.ports.reports import NOTE, OUT, Identity, Sample, Start, Status, Stop
from gateway.site.quirks import Quirks
from gateway.site.topology import Site
from gateway.values.alert import Alert
from gateway.values.limits import Command, Outcome

log = logging.getLogger(__name__)

POLL_S = 1.0
PARTING_S = 6.0
TOO_SLOW = "Its failsafe acts later than a lease ends"


class ModbusWallbox:
    def __init__(self, charger: ChargerPort, bus: Bus, site: Site, clock: Clock) -> None:
        address = charger.entry.modbus
        assert address
        self._profile = profile = device_profile(address.profile, WallboxProfile, site.directory)
        first = profile.link.unit if address.unit is None else address.unit
        self._units = {number: Unit(bus, profile, first + number - 1) for number in charger.connectors}
        self._names = {number: str(live.connector.id) for number, live in charger.connectors.items()}
        self._charger = charger
        self._lease_s = site.file.control.lease_s
        self._clock = clock
        self._sockets: dict[int, SocketControl] = {}
        self._lease_ends_s: dict[int, float] = {}
        # A failsafe ends a pause too, so pausing frees no current unless the fallback is 0 A.
        rises = profile.has_failsafe and any(
            live.connector.fallback_a for live in charger.connectors.values()
        )
        self._quirks = Quirks(
            purpose="default",
            expiry="watchdog" if profile.has_failsafe else "none",
            pause="avoid" if rises else "zero",
        ).overridden_by(charger.entry.quirks)
        charger.identify(Identity(model=address.profile))
        self._too_slow = {  # connectors, as an earlier run found them
            found.connector for found in charger.evidence.findings if found.text.startswith(TOO_SLOW)
        }
        self._apply_quirks()

    @property
    def protocol(self) -> str:
        return "modbus"

    async def run(self) -> None:
        trouble = None
        try:
            while True:
                try:
                    await self._poll()
                    trouble = None
                except DeviceError as error:
                    if str(error) != trouble:
                        log.warning("Charger %s: %s", self._charger.entry.id, error)
                        self._charger.log.add(NOTE, str(error).encode())
                    trouble = str(error)
                    self._charger.presence.detach(self)
                await asyncio.sleep(POLL_S)
        finally:
            self._charger.presence.detach(self)
            for name in self._names.values():
                self._charger.troubles.clear("no-expiry", name)
            await self._leave()

    async def set_fallback(self, connector: int, limit_a: int) -> Outcome:
        socket, live = self._sockets[connector], self._charger.connectors[connector]
        try:
            if live.limit is None or live.limit.is_default:
                self._lease_ends_s.pop(connector, None)
                await socket.offer(limit_a)
            return Outcome.ACCEPTED if await socket.arm(limit_a) else Outcome.REJECTED
        except DeviceError:
            return Outcome.UNKNOWN

    async def set_limit(self, connector: int, command: Command, transaction_id: str | None) -> Outcome:
        socket, live = self._sockets[connector], self._charger.connectors[connector]
        live.fallback.leftover_a = max(
            command.limit_a, live.fallback.leftover_a or 0
        )  # the next car would inherit it
        self._lease_ends_s[connector] = self._clock.now_s() + (command.valid_for_s or math.inf)
        self._charger.log.add(OUT, f"connector {connector}: {command.limit_a} A".encode())
        try:
            await socket.offer(command.limit_a)
            if socket.armed_a != live.connector.fallback_a:
                await socket.arm(live.connector.fallback_a)
        except DeviceError:
            return Outcome.UNKNOWN
        live.fallback.leftover_a = command.limit_a
        return Outcome.ACCEPTED

    async def set_up(self) -> None:
        """It is polled, so there is nothing to ask for."""

    async def request_reading(self, connector: int) -> bool:
        return False  # the next poll brings one

    async def request_status(self, connector: int) -> None:
        """The next poll brings it."""

    async def clear_foreign_limits(self) -> bool:
        return False

    async def perform(self, operation: Operation) -> Answer:
        return Answer(Delivery.IMPOSSIBLE, "A Modbus wallbox takes limits only.")

    def close(self) -> None:
        self._charger.presence.detach(self)

    async def _poll(self) -> None:
        charger = self._charger
        if charger.link is not self:
            self._sockets = {
                n: SocketControl(
                    unit, self._profile, self._lease_s, FailsafeFlash(unit, self._profile, charger, n)
                )
                for n, unit in self._units.items()
            }
        for number, socket in self._sockets.items():
            await self._report(number, await socket.read())
            if self._clock.now_s() >= self._lease_ends_s.get(number, math.inf):
                # Our polling keeps the failsafe from acting, so we end a lease that control has not renewed.
                await socket.offer(charger.connectors[number].connector.fallback_a)
                del self._lease_ends_s[number]
            await socket.keep_alive()
            if socket.waits_s is not None:
                self._judge_failsafe(number, socket.waits_s)
        if charger.link is not self:
            charger.presence.attach(self)
            charger.presence.take_control(self)

    def _judge_failsafe(self, number: int, waits_s: float) -> None:
        """Other cars return to their fallbacks when a lease ends, so a later failsafe is as good as none."""
        charger, name = self._charger, self._names[number]
        if waits_s > self._lease_s:
            text = Text(
                "Its failsafe acts later than a lease ends: after %(seconds).0f s, where `lease_s` is "
                "%(lease_s)s.",
                seconds=waits_s,
                lease_s=self._lease_s,
            )
            cure = Text("Raise `lease_s` to %(seconds)s or more.", seconds=math.ceil(waits_s))
            if self._profile.validity_left_s:
                cure = Text(
                    "Set its validity time to %(seconds)s s or less, in the station's own settings.",
                    seconds=self._lease_s,
                )
            charger.evidence.note(Promise.LEASE_ENDS, text, is_kept=False, connector=number, cure=cure)
            charger.troubles.report(
                Alert("no-expiry", name, Joined([Text("%(connector)s:", connector=name), text, cure]))
            )
            if number not in self._too_slow:
                self._too_slow.add(number)
                self._apply_quirks()
        elif number in self._too_slow:
            charger.evidence.withdraw(Promise.LEASE_ENDS, number)
            charger.troubles.clear("no-expiry", name)
            self._too_slow.remove(number)
            self._apply_quirks()

    def _apply_quirks(self) -> None:
        self._charger.set_quirks(
            self._quirks.overridden_by(Quirks(expiry="none")) if self._too_slow else self._quirks
        )

    async def _report(self, number: int, state: SocketState) -> None:
        charger, now = self._charger, self._clock.utc_now()
        live = charger.connectors[number]
        is_paused = self._sockets[number].limit_a == 0
        waiting = Status.SUSPENDED_EVSE if is_paused else Status.SUSPENDED_EV
        statuses = {"A": Status.AVAILABLE, "B": waiting, "E": Status.AVAILABLE, "F": Status.FAULTED}
        status = statuses.get(state.letter, Status.CHARGING)
        with suppress(StoreError):  # the next poll tries again
            if status is Status.AVAILABLE and (session := live.running_session):
                await charger.ledger.stop(
                    Stop(session.transaction_id, now, True, state.energy_wh, "EVDisconnected")
                )
            elif status not in (Status.AVAILABLE, Status.FAULTED) and not live.running_session:
                await charger.ledger.start(Start(number, now, register_wh=state.energy_wh))
        charger.report_status(number, status)
        sample = Sample(now, True, state.current_a, None, state.power_w, state.energy_wh)
        await charger.intake.record(number, None, [sample])

    async def _leave(self) -> None:
        """A wallbox would keep its last limit for good without a failsafe, and too long with a slow one."""
        if self._profile.has_failsafe and not self._too_slow:
            return
        try:
            async with asyncio.timeout(PARTING_S):
                for number, socket in self._sockets.items():
                    live = self._charger.connectors[number]
                    if max(socket.limit_a or 0, live.fallback.leftover_a or 0) > live.connector.fallback_a:
                        self._units[number].end_back_off()
                        await socket.offer(live.connector.fallback_a)
        except (DeviceError, TimeoutError) as error:
            log.error("Charger %s could not be put on its fallback: %r", self._charger.entry.id, error)
