"""What people and other systems may change in a running gateway. Each change goes into the journal.

A method raises `InputError` if it refuses, and `StoreError` if the change is in force but could not be saved.
"""

from dataclasses import replace
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from gateway.chargers.connector.live import LiveConnector
from gateway.chargers.connector.steering import Steering
from gateway.control.sharing.policies import policies
from gateway.errors import InputError
from gateway.sessions.needs import NeedRequest
from gateway.site.problems import choose_from, quoted
from gateway.site.topology import Site
from gateway.store.notes import Note

if TYPE_CHECKING:
    from gateway.runtime.gateway import Gateway


class OperatorActions:
    def __init__(self, gateway: "Gateway") -> None:
        self._gateway = gateway
        self._policy_note = Note(gateway.database, "policy")
        self._chosen: dict[str, str] = {}  # a policy, by the one in the site file that it replaces

    async def restore(self) -> None:
        self._chosen = await self._policy_note.load() or {}

    def with_chosen_policy(self, site: Site) -> Site:
        """A choice lasts until the site file names another policy."""
        stated = site.file.control.policy
        control = site.file.control.model_copy(update={"policy": self._chosen.get(stated, stated)})
        return replace(site, file=site.file.model_copy(update={"control": control}))

    async def choose_policy(self, actor: str, policy: str) -> None:
        gateway = self._gateway
        if policy not in policies():
            raise InputError(
                f"policy: {quoted(policy)} is unknown. {choose_from(policy, sorted(policies()))}"
            )
        self._chosen = {gateway.stated_site.file.control.policy: policy}
        gateway.apply_choices()
        gateway.journal.record(actor, "policy", "site", policy)
        await self._policy_note.save(self._chosen)

    async def steer(self, actor: str, connector: LiveConnector, changes: Steering) -> None:
        """What `changes` does not state stays as it is."""
        stated = changes.model_dump(exclude_unset=True)
        if not connector.connector.controlled:
            raise InputError(f"{connector.connector.id} takes no limits. Set `controlled` in the site file.")
        if changes.solar not in (None, "off") and not self._gateway.site.metered(connector.connector.path):
            raise InputError(
                "solar: no meter above this connector can show a surplus. Add one to the site file."
            )
        connector.steer(connector.steering.model_copy(update=stated))
        detail = ", ".join(f"{key} {'default' if value is None else value}" for key, value in stated.items())
        self._gateway.journal.record(actor, "steer", connector.connector.id, detail)
        await self._gateway.persistence.save([connector])

    async def declare_need(self, actor: str, connector: LiveConnector, request: NeedRequest) -> None:
        gateway, file = self._gateway, self._gateway.site.file
        delivered_wh = session.energy_wh or 0.0 if (session := connector.running_session) else 0.0
        need = connector.need = request.declared(gateway.clock.utc_now(), file, delivered_wh)
        gateway.wake()
        departure = need.departure.astimezone(ZoneInfo(file.timezone))
        detail = f"{need.energy_wh / 1000:.1f} kWh by {departure:%Y-%m-%d %H:%M}"
        gateway.journal.record(actor, "need", connector.connector.id, detail)
        await gateway.persistence.save([connector])
