"""The site that is in force, with its live chargers."""

import asyncio
from collections.abc import Callable, Iterator
from functools import partial

from gateway.chargers.charger import LiveCharger
from gateway.chargers.connector.live import LiveConnector
from gateway.chargers.upkeep import ROUND_S
from gateway.part import Part
from gateway.ports.clock import Clock
from gateway.runtime.fallback_order import with_raises_held_back
from gateway.site.model import ChargerEntry
from gateway.site.topology import ConnectorId, Site
from gateway.values.alert import Alert
from gateway.values.tag import Verdict


class LiveSite(Part):
    def __init__(
        self,
        site: Site,
        with_choices: Callable[[Site], Site],
        new_charger: Callable[[ChargerEntry, Site], LiveCharger],
        clock: Clock,
        wake: Callable[[], None],
    ) -> None:
        self.stated = site  # as in the site file
        self.in_force = site  # with the operator's policy, and the fallbacks that outside limits leave
        self.chargers: dict[str, LiveCharger] = {}
        self.connectors: dict[ConnectorId, LiveConnector] = {}
        self._due_site = site  # with the fallbacks that are to be installed
        self._with_choices = with_choices
        self._new_charger = new_charger
        self._clock = clock
        self._wake = wake

    def configure(self, stated: Site, restore_new: Callable[[], None]) -> None:
        """Chargers that stay keep their connections. `restore_new` fills in the connectors that are added."""
        self.stated = self.in_force = stated
        site = self._due_site = self._with_choices(stated)
        before = dict(self.chargers)
        self.chargers.clear()
        for entry in stated.file.chargers:
            if charger := before.pop(entry.id, None):
                charger.reconfigure(entry, site)
            charger = self.chargers[entry.id] = charger or self._new_charger(entry, site)
            charger.reception.authorizer.charges_elsewhere = partial(self._charges_elsewhere, entry.id)
        for gone in before.values():
            gone.presence.disconnect()
        self.connectors = {key: self.chargers[key.charger].connectors[key.number] for key in site.connectors}
        restore_new()
        self._order_fallbacks()

    def alerts(self) -> Iterator[Alert]:
        for charger in self.chargers.values():
            yield from charger.alerts()

    def apply_choices(self) -> None:
        """Call when the operator's policy or an outside limit has changed."""
        self._due_site = self._with_choices(self.stated)
        self._order_fallbacks()
        self._wake()

    def _order_fallbacks(self) -> None:
        installed_a = {
            key: live.installed_fallback_a
            for key, live in self.connectors.items()
            if live.installed_fallback_a is not None
        }
        self.in_force = with_raises_held_back(self._due_site, installed_a)
        for key, live in self.connectors.items():
            live.rewire(self.in_force.connectors[key])

    async def run(self) -> None:
        while True:
            await asyncio.sleep(ROUND_S)
            if self.in_force is not self._due_site:
                self._order_fallbacks()
            now_s = self._clock.now_s()
            for charger in self.chargers.values():
                charger.make_round(now_s)

    def _charges_elsewhere(self, charger: str, id_tag: str, number: int) -> bool:
        key_of = self.chargers[charger].tags.key_of
        """A session at a charger that is out of reach may long be over, and must not strand its driver."""
        return any(
            (session := live.running_session)
            and session.verdict == Verdict.ACCEPTED
            and key_of(session.id_tag or "") == key_of(id_tag)
            and key != ConnectorId(charger, number)
            and self.chargers[key.charger].is_reachable
            for key, live in self.connectors.items()
        )
