"""A site around the real runtime and OCPP driver, on a virtual clock and without sockets."""

import asyncio
import random
from datetime import timedelta

from drivers.ocpp.connection import Connection
from drivers.ocpp.server import DIALECTS, OcppServer
from gateway.ports.devices import Devices
from gateway.runtime.gateway import Gateway
from simulators.virtual_time import VirtualClock, VirtualTimeLoop
from tests.faults.charger import Charger
from tests.faults.devices import Battery, Disk, Meter
from tests.faults.line import Line
from tests.faults.referee import Referee
from tests.faults.surroundings import PLAIN
from tests.faults.wording import V16, V201


class SocketlessLoop(VirtualTimeLoop):
    """It never asks the kernel, which makes it quicker, and leaves nothing to chance."""

    def __init__(self):
        super().__init__()
        selector = self._jumping_selector

        def jump(timeout_s):
            selector.now_s += timeout_s
            return ()

        selector.select = jump


def run_socketless(main):
    with asyncio.Runner(loop_factory=SocketlessLoop) as runner:
        return runner.run(main)


class World:
    def __init__(self, site, seed, connection, surroundings=PLAIN):
        self.site, self.surroundings = site, surroundings  # the site as its file has it now
        self.clock, self.gateway = VirtualClock(surroundings.start), None
        self.referee = referee = Referee(site, connection)
        self.meter = Meter(surroundings.mains_v, referee) if site.file.meters else None
        if site.file.batteries:
            referee.battery = Battery(site.file.batteries[0].max_discharge_kw, surroundings.mains_v, referee)
        self.chargers = [
            Charger(
                [connector for key, connector in site.connectors.items() if key.charger == entry.id],
                (V16, V201)[(n + seed) % 2](),
                surroundings,
                random.Random(f"{seed} {n}"),
                referee,
                self._dial,
            )
            for n, entry in enumerate(site.file.chargers)
        ]
        self.outlets = referee.outlets = [outlet for charger in self.chargers for outlet in charger.outlets]
        self.connection, self._server, self._tasks = connection, None, {}
        asyncio.get_running_loop().set_exception_handler(lambda _, context: referee.fail(repr(context)))

    def __str__(self):
        chargers = (
            f"{c.id} {c.words.subprotocol} x{len(c.outlets)}, {c.reporting}"
            + ("" if c.reporting.takes_triggers else ", no triggers")
            for c in self.chargers
        )
        devices = ["site meter"] * bool(self.meter) + ["battery"] * bool(self.referee.battery)
        return "; ".join((f"{self.surroundings.mains_v:g} V", *devices, *chargers))

    def start_gateway(self, database=None):
        if self.gateway is None:
            self.gateway = Gateway(self.site, database or Disk(self.connection), self.clock)
            self.referee.follow(self.site)
            self._spawn(self._live(self.gateway))

    def reload(self, site):
        """Whether a running gateway was given it. Otherwise its next start reads it."""
        self.site = site
        if self._server:
            self._spawn(self._configure(site))
        return self._server is not None

    def kill_gateway(self):
        if self.gateway:
            self.gateway.database.is_dead, self.referee.gateway_lives = True, False
            self.check_health()
            self.gateway = self._server = None
            for charger in self.chargers:
                if charger.line:
                    charger.line.hang_up()
            for task in list(self._tasks):
                task.cancel()
            self.referee.check_ledger(self.referee.sessions)

    async def stop_gateway(self):
        self.kill_gateway()
        await asyncio.sleep(1)

    def check_health(self):
        gateway = self.gateway
        if gateway and (
            gateway.missed_cycles or any(c.repairs["internal-error"] for c in gateway.chargers.values())
        ):
            self.referee.fail("a cycle was missed, or handling a message failed")

    def step_our_clock(self, step_s):
        self.clock.start += timedelta(seconds=step_s)

    def _devices(self):
        battery = self.referee.battery
        return Devices({"grid": self.meter} if self.meter else {}, {}, {"b": battery} if battery else {})

    async def _configure(self, site):
        def follow():
            self._server.follow_site()
            self.referee.follow(site)

        await self.gateway.configure(site, self._devices(), follow)

    async def _live(self, gateway):
        self.referee.gateway_lives = True
        async with gateway.running(self._devices()):
            self._server = OcppServer(gateway)
            await asyncio.Future()

    def _dial(self, charger):
        if self._server is None:
            return None
        line = Line(charger)
        self._spawn(
            Connection(line, self._server.stations[charger.id], DIALECTS[charger.words.subprotocol]).serve()
        )
        return line

    def _spawn(self, work):
        self._tasks[task := asyncio.create_task(work)] = None
        task.add_done_callback(self._tasks.pop)
