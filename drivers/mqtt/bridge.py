"""All that a gateway does on its broker, for one `mqtt` section."""

import asyncio

from drivers.mqtt.broker import Broker
from drivers.mqtt.commands import Commands
from drivers.mqtt.meter import MqttMeter
from drivers.mqtt.state import StatePublisher
from gateway.runtime.gateway import Gateway
from gateway.site.topology import Site
from gateway.tasks import in_background


class Bridge:
    def __init__(self, gateway: Gateway, site: Site) -> None:
        """Raises `InputError`."""
        settings = site.file.mqtt
        assert settings
        self.broker = broker = Broker(settings, site.directory)
        self.meters, self.pv = (
            {entry.id: MqttMeter(entry, broker, site.file.voltage_v, gateway.clock) for entry in entries}
            for entries in (settings.meters, settings.pv)
        )
        self._publisher = StatePublisher(gateway, broker)
        if settings.commands:
            Commands(gateway, broker)

    async def run(self) -> None:
        async with in_background(self.broker.run(), self._publisher.run()):
            await asyncio.Future()
