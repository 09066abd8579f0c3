"""A backend's calls. Most go to the charger as they are; those that touch load management stop here."""

from collections import Counter
from collections.abc import Awaitable, Callable
from functools import partial
from itertools import groupby

from drivers.ocpp.station import Station
from drivers.ocpp.transport.calls import Reply
from drivers.ocpp.transport.fields import Fields
from drivers.ocpp.transport.frames import Call, Json, Result
from drivers.ocpp.upstream.ceilings import Ceilings
from drivers.ocpp.upstream.settings import ACCEPTED, REJECTED, screened
from gateway.ports.storage import Outbox

ToCharger = Callable[[str, Json], Awaitable[Reply]]


def _status(is_accepted: object, otherwise: str = REJECTED) -> Result:
    return Result("", {"status": ACCEPTED if is_accepted else otherwise})


class Commands:
    def __init__(
        self,
        station: Station,
        ceilings: Ceilings,
        outbox: Outbox,
        to_charger: ToCharger,
        notify: Callable[[str, Json], None],
    ) -> None:
        self._station = station
        self._ceilings = ceilings
        self._outbox = outbox
        self._to_charger = to_charger
        self._notify = notify
        self._screens: dict[str, Callable[[Fields], Awaitable[Reply]]] = {
            "SetChargingProfile": self._set_profile,
            "ClearChargingProfile": self._clear_profile,
            "GetChargingProfiles": self._report_profiles,
            "RemoteStartTransaction": partial(self._start, "RemoteStartTransaction"),
            "RequestStartTransaction": partial(self._start, "RequestStartTransaction"),
            "RemoteStopTransaction": self._stop,
            "ChangeConfiguration": self._change_configuration,
            "SetVariables": self._set_variables,
        }

    async def answer(self, call: Call) -> Reply:
        """Raises `StoreError`."""
        if call.action == "SetNetworkProfile":
            return _status(False)
        if screen := self._screens.get(call.action):
            return await screen(Fields(call.payload, Counter()))
        return await self._to_charger(call.action, call.payload)

    async def _set_profile(self, fields: Fields) -> Reply:
        body = Fields(
            fields.child("csChargingProfiles").raw or fields.child("chargingProfile").raw, Counter()
        )
        return _status(await self._ceilings.put(body, _number(fields) or 0))

    async def _clear_profile(self, fields: Fields) -> Reply:
        criteria = (
            fields.child("chargingProfileCriteria") if "chargingProfileCriteria" in fields.raw else fields
        )
        profile_id = fields.integer("chargingProfileId" if "chargingProfileId" in fields.raw else "id")
        # In 1.6, backends say connector 0 for all of them.
        number = criteria.integer("evseId") if criteria is not fields else _number(fields) or None
        await self._ceilings.remove(found := self._ceilings.matching(profile_id, number, criteria))
        return _status(found, "Unknown")

    async def _report_profiles(self, fields: Fields) -> Reply:
        criteria = fields.child("chargingProfile")
        ids = criteria.get("chargingProfileId")
        found = [
            p
            for p in self._ceilings.matching(None, _number(fields), criteria)
            if not isinstance(ids, list) or p.id in ids
        ]
        found.sort(key=lambda profile: profile.connector)
        for number, own in groupby(found, lambda profile: profile.connector):
            report = {
                "requestId": fields.integer("requestId") or 0,
                "chargingLimitSource": "CSO",
                "evseId": number,
            }
            self._notify(
                "ReportChargingProfiles",
                report | {"chargingProfile": [p.raw for p in own], "tbc": number != found[-1].connector},
            )
        return _status(found, "NoProfiles")

    async def _start(self, action: str, fields: Fields) -> Reply:
        reply = await self._to_charger(
            action, {key: value for key, value in fields.raw.items() if key.lower() != "chargingprofile"}
        )
        if (
            isinstance(reply, Result)
            and reply.payload.get("status") == ACCEPTED
            and fields.get("chargingProfile")
        ):
            await self._ceilings.put(
                fields.child("chargingProfile"), _number(fields) or 0, for_next_session=True
            )
        return reply

    async def _stop(self, fields: Fields) -> Reply:
        wanted = fields.integer("transactionId")
        for live in self._station.charger.connectors.values():
            if session := live.running_session:
                is_ours = session.transaction_id == str(session.id)
                theirs = await self._outbox.backend_id(session.id)
                if wanted is not None and (
                    theirs == wanted if is_ours else session.transaction_id == str(wanted)
                ):
                    return await self._to_charger(
                        "RemoteStopTransaction", {"transactionId": int(session.transaction_id)}
                    )
        return _status(False)

    async def _change_configuration(self, fields: Fields) -> Reply:
        key, asked = fields.text("key") or "", fields.get("value")
        answer, value = screened(self._station, key, str(asked))
        if answer:
            return _status(answer == ACCEPTED)
        return await self._to_charger("ChangeConfiguration", {"key": key, "value": value})

    async def _set_variables(self, fields: Fields) -> Reply:
        passed, answered = [], []
        for item in fields.children("setVariableData"):
            key = f"{item.child('component').text('name')}.{item.child('variable').text('name')}"
            answer, value = screened(self._station, key, str(item.get("attributeValue")))
            if answer:
                answered.append(
                    {
                        "attributeStatus": answer,
                        "component": item.get("component"),
                        "variable": item.get("variable"),
                    }
                )
            else:
                passed.append(item.raw | {"attributeValue": value})
        reply = (
            await self._to_charger("SetVariables", {"setVariableData": passed}) if passed else Result("", {})
        )
        if not isinstance(reply, Result):
            return reply
        return Result(
            "",
            {
                "setVariableResult": [
                    *Fields(reply.payload, Counter()).objects("setVariableResult"),
                    *answered,
                ]
            },
        )


def _number(fields: Fields) -> int | None:
    return fields.integer("evseId" if "evseId" in fields.raw else "connectorId")
