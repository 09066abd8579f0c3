"""The meter, the battery and the disk, as one life of the gateway reaches them."""

import asyncio

from gateway.errors import StoreError
from gateway.ports.devices import BatterySample, DeviceError, MeterSample
from gateway.store.database import Database
from gateway.values.battery import AUTO, Mode

DISK_S = 0.01  # before a write is safe, and again before we know it


class Meter:
    def __init__(self, mains_v, referee):
        self.is_lost, self._mains_v, self._referee = False, mains_v, referee

    async def read(self):
        if self.is_lost:
            raise DeviceError("no answer")
        current_a = self._referee.load_a("main")
        return MeterSample(current_a, (self._mains_v,) * 3, self._mains_v * sum(current_a))


class Battery:
    """It never runs empty. Left to itself, it covers all the load that it can."""

    reverts = True

    def __init__(self, most_kw, mains_v, referee):
        self.is_lost = self.has_tripped = False
        self._w_per_a = 3 * mains_v
        self._most_a = most_kw / (self._w_per_a / 1000)
        self._referee, self._loop = referee, asyncio.get_running_loop()
        self._command, self._until_s = AUTO, 0.0

    def current_a(self, load_a):
        if self.has_tripped:
            return 0.0
        if self._command.mode is Mode.AUTO or self._loop.time() > self._until_s:
            return -min(sum(load_a) / 3, self._most_a)
        return self._command.power_w / self._w_per_a

    async def read(self):
        if self.is_lost:
            raise DeviceError("no answer")
        return BatterySample(60, self._w_per_a * self.current_a(self._referee.gross_a("main")))

    async def hand_back(self, notebook):
        await self.command(AUTO, 0, notebook)

    async def command(self, command, revert_s, notebook):
        if not self._referee.gateway_lives or self.is_lost:
            return  # a gateway that is killed hands nothing back
        is_new, self._command, self._until_s = command != self._command, command, self._loop.time() + revert_s
        if is_new:
            self._referee.note(f"the battery is told {command.mode} {command.power_w / self._w_per_a:.1f} A")
            self._referee.look()


class Disk(Database):
    """One connection serves all lives, and each loses whatever it had not written when it was killed."""

    def __init__(self, connection):
        self.path, self.failure, self.is_dead, self.unsaved_notes = None, None, False, {}
        self._connection, self._is_writable, self._turn = connection, True, asyncio.Lock()

    async def _in_thread(self, work):
        async with self._turn:
            await asyncio.sleep(DISK_S)
            if self.is_dead:
                raise StoreError("killed")
            result = work()
            await asyncio.sleep(DISK_S)
        return result
