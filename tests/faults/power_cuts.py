"""The whole site loses its supply, and its parts come back one by one."""

import asyncio
from collections import Counter
from functools import partial

DARK_S = (2, 20, 120, 600)
CHARGER_BOOT_S, METER_BOOT_S, GATEWAY_BOOT_S = (5, 30, 90), (5, 30, 90), (5, 40, 120, 400)  # each at most
CLOCK_ERRORS_S = (-56 * 365 * 86_400, -86_400, -3600, -90, 90, 3600)  # the first is back in 1970


class PowerCuts:
    def __init__(self, world, rng):
        self._world, self._rng, self._loop = world, rng, asyncio.get_running_loop()
        self._cuts = Counter()  # that each part has yet to come back from

    def cut(self):
        world, dark_s = self._world, self._rng.choice(DARK_S)
        world.referee.note(f"fault: power_cut, {dark_s} s")
        world.kill_gateway()
        self._keep_down("gateway", dark_s, GATEWAY_BOOT_S, world.start_gateway)
        if world.meter:
            world.meter.is_lost = True
            self._keep_down("meter", dark_s, METER_BOOT_S, partial(setattr, world.meter, "is_lost", False))
        for charger in world.chargers:
            charger.cut_power()
            self._keep_down(charger.id, dark_s, CHARGER_BOOT_S, partial(self._boot, charger))

    def unless_cut(self, part, end):
        """The end of another fault brings nothing back that has no power."""
        return lambda: self._cuts[part] or end()

    def _keep_down(self, part, dark_s, boots_s, bring_back):
        def come_back():
            self._cuts[part] -= 1
            if not self._cuts[part]:
                self._world.referee.note(f"over: power_cut, {part}")
                bring_back()

        self._cuts[part] += 1
        self._loop.call_later(dark_s + self._rng.uniform(1, self._rng.choice(boots_s)), come_back)

    def _boot(self, charger):
        if self._rng.random() < 0.4:
            charger.seen["wrong clocks after a power cut"] += 1
            charger.sets_its_clock = self._rng.random() < 0.5
            charger.set_clock(self._rng.choice(CLOCK_ERRORS_S))
        charger.restore_power()
