"""Publishes the site's state, retained, and only where it has changed."""

import asyncio
import json
from collections.abc import Iterator
from typing import Any

from drivers.mqtt.broker import Broker
from drivers.mqtt.discovery import announcements
from drivers.mqtt.topics import topic_of
from gateway.runtime.gateway import Gateway
from gateway.site.mqtt import MqttSettings
from gateway.store.notes import Note
from gateway.values.alert import Alert
from gateway.web.status import site_status

KINDS = {"circuits": "circuit", "meters": "meter", "pv": "pv", "batteries": "battery", "chargers": "charger"}
LOOK_EVERY_S = 0.25
REST_PER_WORK = 20


class StatePublisher:
    def __init__(self, gateway: Gateway, broker: Broker, settings: MqttSettings) -> None:
        self._settings = settings
        self._gateway = gateway
        self._broker = broker
        self._sent: dict[str, str] = {}
        self._note = Note(gateway.database, "mqtt/retained")
        self._retained: set[str] = (
            set()
        )  # also by earlier runs, so that what has left the site can be removed
        self._announced: tuple[object, dict[str, str]] = (None, {})

    async def run(self) -> None:
        broker, clock, alerts = self._broker, self._gateway.clock, self._gateway.outside_alerts
        self._retained = set(await self._note.load() or ())
        connections, due_s = 0, 0.0
        try:
            while True:
                await asyncio.sleep(LOOK_EVERY_S)
                alerts.pop("mqtt", None)
                if broker.trouble:
                    alerts["mqtt"] = Alert("mqtt", "broker", f"{broker.trouble}. Charging goes on.")
                if broker.connections != connections:
                    connections, due_s, self._sent = broker.connections, 0.0, {}
                if broker.is_connected and (began_s := clock.now_s()) >= due_s:
                    wanted = self._wanted()
                    due_s = began_s + max(
                        self._settings.interval_s, REST_PER_WORK * (clock.now_s() - began_s)
                    )
                    await self._publish(wanted)
        finally:
            alerts.pop("mqtt", None)

    def _wanted(self) -> dict[str, str]:
        site, settings = self._gateway.site, self._settings
        if settings.discovery and self._announced[0] is not site:
            found = announcements(site, settings, self._broker.availability)
            self._announced = (site, {topic: json.dumps(config) for topic, config in found})
        return self._announced[1] | {
            topic_of(settings.prefix, *levels): json.dumps(state) for levels, state in self._states()
        }

    def _states(self) -> Iterator[tuple[tuple[object, ...], Any]]:
        status = site_status(self._gateway).model_dump(mode="json", exclude={"time"})
        for section, kind in KINDS.items():
            yield from (((kind, state["id"]), state) for state in status.pop(section))
        yield from (
            (("connector", state["charger"], state["connector"]), state) for state in status.pop("connectors")
        )
        yield ("site",), status

    async def _publish(self, wanted: dict[str, str]) -> None:
        for topic, payload in (dict.fromkeys(self._retained, "") | wanted).items():
            if self._sent.get(topic) != payload:
                if not await self._broker.publish(topic, payload, retain=True):
                    return
                self._sent[topic] = payload
        if self._retained != wanted.keys():
            self._retained = set(wanted)
            await self._note.save(sorted(wanted))
