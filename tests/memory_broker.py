"""Stands in for Mosquitto where time is virtual, and where a test has to lose, delay or repeat messages."""

import asyncio
from functools import partial

from aiomqtt import Topic

from ampgate.running import pool_node
from drivers.mqtt import bridge
from drivers.mqtt.broker import Broker, Message


class MemoryBroker:
    def __init__(self, monkeypatch):
        self.clients, self.log = [], []
        self.delays_s = lambda topic: [0.02]  # one for each copy that arrives
        for module in (bridge, pool_node):
            monkeypatch.setattr(module, "Broker", partial(_Client, self))

    def publish(self, topic, payload, is_retained=False):
        message = Message(topic, payload.encode() if isinstance(payload, str) else payload, is_retained)
        self.log.append(message)
        for client in self.clients:
            for topic_filter, handler in client._handlers:
                if topic.split("/")[0] == topic_filter.split("/")[0] and Topic(topic).matches(topic_filter):
                    for delay_s in self.delays_s(topic):
                        asyncio.get_running_loop().call_later(
                            delay_s, client.inbox.put_nowait, (handler, message)
                        )


class _Client(Broker):
    def __init__(self, hub, *arguments):
        super().__init__(*arguments)
        self._hub, self.inbox = hub, asyncio.Queue()

    async def publish(self, topic, payload, **_):
        self._hub.publish(topic, payload)
        return True

    async def run(self):
        self._hub.clients.append(self)
        try:
            while True:
                handler, message = await self.inbox.get()
                await handler(message)
        finally:
            self._hub.clients.remove(self)
