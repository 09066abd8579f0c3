"""A real broker in a process of its own, and a client that watches it."""

import asyncio
import getpass
import json
import socket
import subprocess
from contextlib import asynccontextmanager

import aiomqtt

from drivers.tasks import in_background
from tests.prerequisites import MOSQUITTO
from tests.processes import free_ports, wait_for


class Mosquitto:
    def __init__(self, directory, settings="allow_anonymous true"):
        (self.port,) = free_ports(1)
        self._config = directory / "mosquitto.conf"
        self._config.write_text(f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{settings}\n")

    def start(self):
        self._process = subprocess.Popen([MOSQUITTO, "-c", self._config], stderr=subprocess.DEVNULL)
        wait_for(self._answers)
        return self

    def stop(self, *_):
        self._process.kill()
        self._process.wait()

    __enter__, __exit__ = start, stop

    def _answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    @asynccontextmanager
    async def watched(self, **options):
        """Gives a client whose `seen` holds the latest payload of every topic."""
        async with aiomqtt.Client("127.0.0.1", self.port, **options) as client:
            client.seen = {}

            async def listen():
                async for message in client.messages:
                    text = message.payload.decode()
                    client.seen[message.topic.value] = json.loads(text) if text.startswith("{") else text

            await client.subscribe("#")
            async with in_background(listen()):
                await asyncio.sleep(0)
                yield client
