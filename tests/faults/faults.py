"""The kinds of fault, each of which strikes at a random moment and lasts a random time."""

import asyncio
from collections import Counter
from functools import partial

from tests.faults.power_cuts import PowerCuts
from tests.faults.random_sites import edited
from tests.faults.referee import CLOCK_LEARNED_S
from tests.faults.reporting import FULL
from tests.sites import make_site


def _would_hide_a_jump(charger):
    """A jump in mid-session need not change the status. Then only a reading or a trigger brings a timestamp."""
    reporting = charger.reporting
    tells_in_time = reporting.takes_triggers or (
        reporting.has_meter and reporting.period_s <= CLOCK_LEARNED_S
    )
    return not tells_in_time and any(outlet.session for outlet in charger.outlets)


class Faults:
    """`strike` draws one of the kinds that take a charger. Each of those may return what ends it."""

    KINDS = ("weather", "weather", "weather", "reboot", "wrong_clock", "our_clock", "kill", "disobedience")
    METERED = ("load_step", "load_step", "meter_loss")

    def __init__(self, world, site_keys, rng):
        self.counts, self._world, self._rng, self._referee = Counter(), world, rng, world.referee
        self._site_keys, self._power = site_keys, PowerCuts(world, rng)
        # Only these can be found out in time: readings 30 or 60 s apart leave too little of the 50 s, and neither
        # power nor a register can tell one phase at 18 A from three at 6 A.
        self._may_disobey = [charger for charger in world.chargers if charger.reporting == FULL]
        kinds = (
            self.KINDS + self.METERED * bool(world.meter) + ("battery_loss",) * bool(world.referee.battery)
        )
        self._kinds = [kind for kind in kinds if kind != "disobedience" or self._may_disobey]

    def strike(self):
        kind = self._rng.choice(self._kinds)
        charger = self._rng.choice(self._may_disobey if kind == "disobedience" else self._world.chargers)
        if kind == "wrong_clock" and _would_hide_a_jump(charger):
            if not (others := [other for other in self._world.chargers if not _would_hide_a_jump(other)]):
                return
            charger = self._rng.choice(others)
        self.counts[kind] += 1
        lasts_s = self._rng.choice((3, 20, 60, 200, 700))
        self._referee.note(f"fault: {kind}, {charger.id}, {lasts_s} s")
        if end := getattr(self, kind)(charger):
            asyncio.get_running_loop().call_later(
                lasts_s, lambda: (self._referee.note(f"over: {kind}, {charger.id}"), end())
            )

    def power_cut(self):
        self.counts["power_cut"] += 1
        self._power.cut()

    def reload(self):
        self._site_keys, change = edited(self._site_keys, self._rng)
        self._referee.note(f"fault: reload, {change}")
        self.counts["reload"] += self._world.reload(make_site(**self._site_keys))

    def weather(self, charger, *, is_over=False):
        charger.weather = (
            None if is_over else self._rng.choice(("lossy", "late", "repeating", "silent", "offline"))
        )
        self._referee.note(f"{charger.id} is {charger.weather or 'sound'}")
        if charger.weather == "offline" and charger.line:
            charger.line.hang_up()
        self._referee.note_contact(charger)
        return partial(self.weather, charger, is_over=True)

    def reboot(self, charger):
        charger.cut_power()
        return self._power.unless_cut(charger.id, charger.restore_power)

    def wrong_clock(self, charger):
        charger.sets_its_clock = self._rng.random() < 0.5
        charger.set_clock(self._rng.choice((-86_400, -7200, -90, 0, 90, 3600)))

    def our_clock(self, _):
        self._world.step_our_clock(self._rng.choice((-3600, -100, -8, 8, 100, 3600)))

    def kill(self, _):
        self._world.kill_gateway()
        return self._power.unless_cut("gateway", self._world.start_gateway)

    def disobedience(self, charger, *, is_over=False):
        if is_over and charger.ignores_limits:
            for outlet in charger.outlets:  # its car has yet to follow
                self._referee.surprise(outlet, outlet.draw_a)
        charger.ignores_limits = not is_over
        self._referee.note_contact(charger)
        charger.review()
        return partial(self.disobedience, charger, is_over=True)

    def load_step(self, _):
        referee, most_a = self._referee, self._world.site.circuits["main"].other_load_a
        before_a, referee.building_a = (
            referee.building_a,
            tuple(self._rng.choice((1, most_a / 2, most_a)) for _ in range(3)),
        )
        # Less load on one phase has a battery give less on all three.
        referee.surprise(
            None,
            max(
                abs(new - old) if referee.battery else max(new - old, 0)
                for new, old in zip(referee.building_a, before_a, strict=True)
            ),
        )
        referee.look()

    def meter_loss(self, _):
        self._world.meter.is_lost = True
        asyncio.get_running_loop().call_later(self._rng.uniform(0, 30), self.load_step, None)
        return self._power.unless_cut("meter", partial(setattr, self._world.meter, "is_lost", False))

    def battery_loss(self, _, *, is_over=False):
        referee, battery = self._referee, self._referee.battery
        if not is_over or battery.is_lost:
            referee.surprise(None, -battery.current_a(referee.gross_a("main")))
        battery.is_lost, battery.has_tripped = (
            (False, False) if is_over else self._rng.choice(((True, True), (True, False), (False, True)))
        )
        referee.note(f"battery lost: {battery.is_lost}, tripped: {battery.has_tripped}")
        referee.look()
        return partial(self.battery_loss, None, is_over=True)
