"""What the driver of a charger implements."""

from typing import Protocol

from gateway.ports.charger_commands import Answer, Operation
from gateway.values.limits import Command, Outcome
from gateway.values.tag import Verdict


class ChargerLink(Protocol):
    """One connection to a charger. No method raises, and each returns within a bounded time."""

    @property
    def protocol(self) -> str: ...

    async def set_fallback(self, connector: int, limit_a: int) -> Outcome:
        """Install the limit that applies whenever there is no live one."""

    async def set_limit(self, connector: int, command: Command, transaction_id: str | None) -> Outcome:
        """Limit the running session."""

    async def set_up(self) -> None:
        """Ask for the readings that control needs. Called once the fallbacks have been sent."""

    async def request_reading(self, connector: int) -> bool:
        """Returns whether the charger has agreed to send one."""

    async def request_status(self, connector: int) -> None: ...

    async def clear_foreign_limits(self) -> bool:
        """Once in a charger's life, remove what others left on it. True if our fallbacks may have gone too."""

    async def perform(self, operation: Operation) -> Answer:
        """Carry out an operator's command."""

    def close(self) -> None:
        """Give way to a newer connection."""


class Backend(Protocol):
    """A charger's billing backend."""

    @property
    def is_online(self) -> bool: ...

    @property
    def waiting(self) -> int:
        """How many messages it is owed."""

    @property
    def trouble(self) -> str | None: ...

    def verdict(self, id_tag: str | None) -> Verdict:
        """Until the backend itself has spoken."""
