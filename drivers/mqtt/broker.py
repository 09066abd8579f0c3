"""One connection to a broker, kept up for good. The only module that touches aiomqtt."""

import asyncio
import logging
import secrets
import ssl
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import aiomqtt

from gateway.errors import InputError
from gateway.language.text import Text
from gateway.site.mqtt import BrokerSettings

log = logging.getLogger(__name__)
_library_log = logging.getLogger(f"{__name__}.aiomqtt")
_library_log.setLevel(logging.CRITICAL)

ONLINE, OFFLINE = "online", "offline"
KEEPALIVE_S = 15
TIMEOUT_S = 5.0
PARTING_S = 1.0
RETRY_S = (0.5, 10.0)  # the first and the longest
MOST_QUEUED = 1000
MAX_PAYLOAD_BYTES = 1 << 18


@dataclass(frozen=True, slots=True)
class Message:
    topic: str
    payload: bytes
    is_retained: bool  # so it may be of any age


Handler = Callable[[Message], Awaitable[None]]


def client_context(settings: BrokerSettings, directory: Path) -> ssl.SSLContext | None:
    """Raises `InputError`."""
    if not settings.tls:
        return None
    try:
        context = ssl.create_default_context(cafile=settings.ca and directory / settings.ca)
        if settings.cert and settings.key:
            context.load_cert_chain(directory / settings.cert, directory / settings.key, lambda: b"")
    except OSError as error:
        raise InputError(
            f"Cannot use mqtt.ca, mqtt.cert or mqtt.key ({error}). They must be PEM files, without a passphrase."
        ) from error
    return context


class Broker:
    """Subscribe before `run`. Nothing here raises because the broker is away."""

    def __init__(self, settings: BrokerSettings, directory: Path, prefix: str) -> None:
        self.settings = settings
        self.availability = f"{prefix}/availability"
        self.connections = 0  # so far; a broker that has restarted may have lost what was retained
        self.trouble: str | None = None
        self._port = settings.port or (8883 if settings.tls else 1883)
        self._context = client_context(settings, directory)
        self._handlers: list[tuple[str, Handler]] = [(self.availability, self._deny_offline)]
        self._client_id = f"ampgate{secrets.token_hex(8)}"  # so that a new connection ends the old ones
        self._client: aiomqtt.Client | None = None

    @property
    def is_connected(self) -> bool:
        return self._client is not None

    def subscribe(self, topic_filter: str, handler: Handler) -> None:
        self._handlers.append((topic_filter, handler))

    async def publish(self, topic: str, payload: str | bytes, *, retain: bool = False, qos: int = 0) -> bool:
        """Whether it was sent."""
        if client := self._client:
            with suppress(aiomqtt.MqttError):
                await client.publish(topic, payload, qos, retain)
                return True
        return False

    async def run(self) -> None:
        retry_s = RETRY_S[0]
        while True:
            connections = self.connections
            try:
                await self._stay_connected()
            except (aiomqtt.MqttError, OSError) as error:
                if (task := asyncio.current_task()) and task.cancelling():
                    raise asyncio.CancelledError from None
                self.trouble = Text(
                    "The MQTT broker at %(host)s:%(port)s is out of reach: %(error)s",
                    host=self.settings.host,
                    port=self._port,
                    error=error,
                )
            retry_s = RETRY_S[0] if self.connections > connections else min(2 * retry_s, RETRY_S[1])
            await asyncio.sleep(retry_s)

    async def _stay_connected(self) -> None:
        settings = self.settings
        async with aiomqtt.Client(
            settings.host,
            self._port,
            identifier=self._client_id,
            username=settings.username,
            password=settings.password.get_secret_value() if settings.password else None,
            tls_context=self._context,
            will=aiomqtt.Will(self.availability, OFFLINE, 1, retain=True),
            keepalive=KEEPALIVE_S,
            timeout=TIMEOUT_S,
            max_queued_incoming_messages=MOST_QUEUED,
            logger=_library_log,
        ) as client:
            try:
                for topic_filter in {topic_filter for topic_filter, _ in self._handlers}:
                    await client.subscribe(topic_filter, 1)
                await client.publish(self.availability, ONLINE, 1, retain=True)
                self._client, self.trouble = client, None
                self.connections += 1
                async for message in client.messages:
                    await self._deliver(message)
            finally:
                self._client = None
                with suppress(aiomqtt.MqttError):  # a broker sends no will after a clean goodbye
                    await client.publish(self.availability, OFFLINE, 1, retain=True, timeout=PARTING_S)

    async def _deny_offline(self, message: Message) -> None:
        """The will of an earlier run may come after our `online`."""
        if message.payload == OFFLINE.encode() and not message.is_retained:
            await self.publish(self.availability, ONLINE, retain=True)

    async def _deliver(self, message: aiomqtt.Message) -> None:
        if not isinstance(message.payload, bytes) or len(message.payload) > MAX_PAYLOAD_BYTES:
            return
        for topic_filter, handler in self._handlers:
            if message.topic.matches(topic_filter):
                try:
                    await handler(Message(message.topic.value, message.payload, bool(message.retain)))
                except Exception:
                    log.exception("Handling a message on %s failed", topic_filter)
        await asyncio.sleep(0)  # a full queue must not keep the loop from its cycles
