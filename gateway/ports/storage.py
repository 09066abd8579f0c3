"""What a driver can keep across restarts."""

from dataclasses import dataclass
from typing import Any, Protocol

WAITING, DELIVERED, REFUSED = "waiting", "delivered", "refused"


class Notebook(Protocol):
    """One document that outlives the process."""

    async def load(self) -> Any: ...

    async def save(self, document: Any) -> None: ...


@dataclass(frozen=True, slots=True)
class Owed:
    id: int  # 0 until stored
    charger: str
    fingerprint: str
    protocol: str
    action: str
    payload: str
    session_id: int | None  # if we issued its transaction id, which the backend knows by another
    state: str = WAITING
    reply: str | None = None


class Outbox(Protocol):
    """What billing backends are owed, and what they have said of tags. Each method raises `StoreError`."""

    async def add(self, message: Owed) -> tuple[Owed, bool]:
        """Also returns whether it is new."""

    async def oldest(self, charger: str) -> tuple[Owed, int | None] | None:
        """With the backend's id for its transaction."""

    async def count(self, charger: str) -> int: ...
    async def settle(self, message: Owed, issued_id: int | None) -> None: ...
    async def backend_id(self, session_id: int | None) -> int | None: ...
    async def verdicts(self, backend: str, now_s: float) -> dict[str, tuple[str, float]]: ...
    async def save_verdict(
        self, backend: str, id_tag: str, verdict: tuple[str, float], now_s: float
    ) -> None: ...
