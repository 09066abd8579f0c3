"""Publishes the site's state, retained, and only where it has changed."""

import asyncio
import json
from collections.abc import Iterator
from typing import Any

from drivers.mqtt.broker import Broker
from drivers.mqtt.discovery import announcements
from drivers.mqtt.topics import topic_of
from gateway.language.text import Text
from gateway.ports.hosts import RemoteHost
from gateway.site.mqtt import MqttSettings
from gateway.values.alert import Alert

KINDS = {"circuits": "circuit", "meters": "meter", "pv": "pv", "batteries": "battery", "chargers": "charger"}
LOOK_EVERY_S = 0.25
REST_PER_WORK = 20


class StatePublisher:
    def __init__(self, host: RemoteHost, broker: Broker, settings: MqttSettings) -> None:
        self._settings = settings
        self._host = host
        self._broker = broker
        self._sent: dict[str, str] = {}
        self._note = host.notebook("mqtt/retained")
        # Also by earlier runs, so that what has left the site can be removed.
        self._retained: set[str] = set()
        self._announced: tuple[object, dict[str, str]] = (None, {})

    async def run(self) -> None:
        broker, clock = self._broker, self._host.clock
        self._retained = set(await self._note.load() or ())
        connections, due_s = 0, 0.0
        try:
            while True:
                await asyncio.sleep(LOOK_EVERY_S)
                message = Text("%(trouble)s. Charging goes on.", trouble=broker.trouble)
                self._host.show_alert(Alert("mqtt", "broker", message) if broker.trouble else None)
                if broker.connections != connections:
                    connections, due_s, self._sent = broker.connections, 0.0, {}
                if broker.is_connected and (began_s := clock.now_s()) >= due_s:
                    wanted = self._wanted()
                    due_s = began_s + max(
                        self._settings.interval_s, REST_PER_WORK * (clock.now_s() - began_s)
                    )
                    await self._publish(wanted)
        finally:
            self._host.show_alert(None)

    def _wanted(self) -> dict[str, str]:
        site, settings = self._host.site, self._settings
        if settings.discovery and self._announced[0] is not site:
            found = announcements(site, settings, self._broker.availability, self._host.policies)
            self._announced = (site, {topic: json.dumps(config) for topic, config in found})
        return self._announced[1] | {
            topic_of(settings.prefix, *levels): json.dumps(state) for levels, state in self._states()
        }

    def _states(self) -> Iterator[tuple[tuple[object, ...], Any]]:
        status = self._host.status()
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
