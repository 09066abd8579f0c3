"""What a driver can report of how a charger behaves without the gateway."""

from datetime import datetime
from enum import StrEnum
from typing import Protocol

from msgspec import Struct

from gateway.language.text import Text

HARDWARE_CURE = Text(
    "Set the current in its hardware to what the fuse can always carry, and state that as max_a."
)


class Promise(StrEnum):
    """What the fuse relies on while the gateway is away."""

    LEASE_ENDS = "lease-ends"
    KEEPS_LIMIT_OFFLINE = "keeps-limit-offline"
    FALLBACK_AT_START = "fallback-at-start"
    FALLBACK_AFTER_BOOT = "fallback-after-boot"


class Finding(Struct, frozen=True):
    promise: Promise
    connector: int
    is_kept: bool
    at: datetime
    text: str  # what was seen, as a sentence
    cure: str | None = None  # in place of the usual one


class EvidencePort(Protocol):
    @property
    def findings(self) -> list[Finding]: ...
    def note(
        self, promise: Promise, text: str, *, is_kept: bool, connector: int = ..., cure: str | None = None
    ) -> None: ...
    def withdraw(self, promise: Promise, connector: int = ...) -> None: ...
