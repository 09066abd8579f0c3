"""How the gateway reaches people, and the service that watches over it."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal, Protocol


@dataclass(frozen=True, slots=True)
class Attachment:
    name: str
    media_type: str
    content: bytes


@dataclass(frozen=True, slots=True)
class Message:
    """Plain text. The title is one line."""

    title: str
    body: str
    tone: Literal["warning", "success", "info"]
    attachments: tuple[Attachment, ...] = ()
    only_to: str | None = None  # a mail address, in place of all recipients and copies that the URL names


class Trouble(Enum):
    BAD_URL = auto()
    UNKNOWN_HOST = auto()
    NO_CONNECTION = auto()
    NO_ANSWER = auto()
    BAD_TLS = auto()
    BAD_LOGIN = auto()
    REFUSED = auto()


@dataclass(frozen=True, slots=True)
class Failure:
    """It holds no text, since a library's own words may quote the URL."""

    trouble: Trouble
    http_status: int | None = None


class Messenger(Protocol):
    """Each call ends in bounded time, can be cancelled at once, holds up no other, and raises nothing."""

    async def send(self, url: str, message: Message) -> Failure | None: ...

    async def call(self, url: str) -> Failure | None:
        """A plain GET."""


class Unconnected:
    """For a gateway that runs without drivers."""

    async def send(self, url: str, message: Message) -> Failure:
        return Failure(Trouble.NO_CONNECTION)

    async def call(self, url: str) -> Failure:
        return Failure(Trouble.NO_CONNECTION)
