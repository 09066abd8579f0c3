"""What people and other systems may change in a running gateway. Each change goes into the journal.

A method raises `InputError` if it refuses, and `StoreError` if the change is in force but could not be saved.
"""

from collections.abc import Callable
from dataclasses import replace
from zoneinfo import ZoneInfo

from gateway.chargers.connector.live import LiveConnector
from gateway.chargers.connector.steering import Steering
from gateway.chargers.persistence import Persistence
from gateway.control.sharing.policies import policies
from gateway.errors import FormError, InputError
from gateway.language.text import Text
from gateway.part import Part
from gateway.ports.clock import Clock
from gateway.runtime.live_site import LiveSite
from gateway.runtime.records.journal import Journal
from gateway.sessions.needs import NeedRequest
from gateway.site.problems import choose_from, quoted
from gateway.site.topology import Site
from gateway.store.database import Database
from gateway.store.notes import Note


class OperatorActions(Part):
    def __init__(
        self,
        site: LiveSite,
        persistence: Persistence,
        journal: Journal,
        database: Database,
        clock: Clock,
        wake: Callable[[], None],
    ) -> None:
        self._site = site
        self._persistence = persistence
        self._journal = journal
        self._clock = clock
        self._wake = wake
        self._policy_note = Note(database, "policy")
        self._chosen: dict[str, str] = {}  # a policy, by the one in the site file that it replaces

    async def restore(self) -> None:
        self._chosen = await self._policy_note.load() or {}

    def with_chosen_policy(self, site: Site) -> Site:
        """A choice lasts until the site file names another policy."""
        stated = site.file.control.policy
        control = site.file.control.model_copy(update={"policy": self._chosen.get(stated, stated)})
        return replace(site, file=site.file.model_copy(update={"control": control}))

    async def choose_policy(self, actor: str, policy: str) -> None:
        if policy not in policies():
            raise InputError(
                f"policy: {quoted(policy)} is unknown. {choose_from(policy, sorted(policies()))}"
            )
        self._chosen = {self._site.stated.file.control.policy: policy}
        self._site.apply_choices()
        self._journal.record(actor, "policy", "site", policy)
        await self._policy_note.save(self._chosen)

    async def steer(self, actor: str, connector: LiveConnector, changes: Steering) -> None:
        """What `changes` does not state stays as it is."""
        stated = changes.model_dump(exclude_unset=True)
        if not connector.connector.controlled:
            raise FormError(
                f"{connector.connector.id} takes no limits. Set `controlled` in the site file.",
                Text("%(connector)s is set up to take no limits.", connector=connector.connector.id),
            )
        if changes.solar not in (None, "off") and not self._site.in_force.metered(connector.connector.path):
            raise FormError(
                "solar: no meter above this connector can show a surplus. Add one to the site file.",
                Text("Solar charging needs a meter above this charger, to show the surplus."),
            )
        connector.steer(connector.steering.model_copy(update=stated))
        detail = ", ".join(f"{key} {'default' if value is None else value}" for key, value in stated.items())
        self._journal.record(actor, "steer", connector.connector.id, detail)
        await self._persistence.save_connectors([connector])

    async def declare_need(self, actor: str, connector: LiveConnector, request: NeedRequest) -> None:
        file = self._site.in_force.file
        delivered_wh = session.energy_wh or 0.0 if (session := connector.running_session) else 0.0
        need = connector.need = request.declared(self._clock.utc_now(), file, delivered_wh)
        self._wake()
        departure = need.departure.astimezone(ZoneInfo(file.timezone))
        detail = f"{need.energy_wh / 1000:.1f} kWh by {departure:%Y-%m-%d %H:%M}"
        self._journal.record(actor, "need", connector.connector.id, detail)
        await self._persistence.save_connectors([connector])
