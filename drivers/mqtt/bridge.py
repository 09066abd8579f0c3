"""All that a gateway does on its broker, for one `mqtt` section."""

import asyncio
from functools import partial

from drivers.mqtt.broker import Broker, Message
from drivers.mqtt.commands import Commands
from drivers.mqtt.meter import MqttMeter, number_in
from drivers.mqtt.pool_member import PoolMember, member_topic
from drivers.mqtt.questions import Answerer
from drivers.mqtt.state import StatePublisher
from drivers.tasks import in_background
from gateway.errors import InputError
from gateway.ports.flexibility import POOL, Answer, Question
from gateway.ports.hosts import RemoteHost
from gateway.site.model import SiteFile
from gateway.site.topology import Site


def indicator_topics(file: SiteFile) -> dict[str, str]:
    """By circuit."""
    return {c.id: c.tcp.indicator_topic for c in file.circuits if c.tcp and c.tcp.indicator_topic}


async def _take_indicator(host: RemoteHost, circuit: str, message: Message) -> None:
    for value in (number_in(message.payload), number_in(message.payload, "value")):
        if value is not None and abs(value) <= 1 and not message.is_retained:
            host.take_indicator(circuit, value)


async def _offer_nothing(question: Question) -> Answer:
    """Silence would look like absence, and the pool would wait for us."""
    if question.op not in ("report", "withdraw"):
        raise InputError("It offers no flexibility. Set `pool.flexibility` in its file.")
    return Answer(commitments=[])


class Bridge:
    def __init__(self, host: RemoteHost, site: Site) -> None:
        """Raises `InputError`."""
        settings = site.file.mqtt
        assert settings
        self.broker = broker = Broker(settings, site.directory, settings.prefix)
        self.meters, self.pv = (
            {entry.id: MqttMeter(entry, broker, site.file.voltage_v, host.clock) for entry in entries}
            for entries in (settings.meters, settings.pv)
        )
        for circuit, topic in indicator_topics(site.file).items():
            broker.subscribe(topic, partial(_take_indicator, host, circuit))
        self._parts: list[Broker | StatePublisher | Commands | Answerer | PoolMember] = [
            broker,
            StatePublisher(host, broker, settings),
        ]
        if settings.commands:
            self._parts.append(Commands(host, broker, settings.prefix))
            self._parts.append(
                Answerer(broker, f"{settings.prefix}/flex", partial(host.ask_flexibility, "mqtt"))
            )
        if pool := site.file.pool:
            ask = partial(host.ask_flexibility, POOL) if pool.flexibility else _offer_nothing
            self._parts.append(Answerer(broker, member_topic(pool, "flex"), ask))
        if pool and host.pool:
            self._parts.append(PoolMember(broker, pool, host.pool.take_grant, host.pool.request))

    async def run(self) -> None:
        async with in_background(*(part.run() for part in self._parts)):
            await asyncio.Future()
