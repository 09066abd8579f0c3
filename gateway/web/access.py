"""Who may do what: the token, the logins that it opens, and the drivers' links."""

import base64
import hmac
import secrets
from collections.abc import Collection, Hashable

from gateway.ports.clock import Clock
from gateway.site.topology import ConnectorId
from gateway.store.database import Database
from gateway.store.notes import Note

LOGIN_LASTS_S = 30 * 86_400
MOST_LOGINS = 100
WINDOW_S = 60.0
MOST_TRACKED = 5000


def _digest(secret: str, text: str) -> str:
    mac = hmac.digest(secret.encode(errors="replace"), text.encode(errors="replace"), "sha256")
    return base64.urlsafe_b64encode(mac[:15]).decode()


class Attempts:
    """Allows each subject so many a minute."""

    def __init__(self, most: int, clock: Clock) -> None:
        self._most = most
        self._clock = clock
        self._seen: dict[Hashable, dict[Hashable, float]] = {}

    def are_used_up(self, subject: Hashable) -> bool:
        return len(self._recent(subject)) >= self._most

    def count(self, subject: Hashable, attempt: Hashable = None) -> None:
        """A repeat of the same `attempt` is not counted."""
        recent = self._recent(subject) | {attempt or object(): self._clock.now_s()}
        self._seen.pop(subject, None)
        self._seen[subject] = recent
        if len(self._seen) > MOST_TRACKED:
            del self._seen[next(iter(self._seen))]

    def _recent(self, subject: Hashable) -> dict[Hashable, float]:
        since_s = self._clock.now_s() - WINDOW_S
        return {attempt: at_s for attempt, at_s in self._seen.get(subject, {}).items() if at_s > since_s}


class Access:
    def __init__(self, token: str, database: Database, clock: Clock) -> None:
        self.failed_logins = Attempts(10, clock)  # by address
        self.wrong_tokens = Attempts(20, clock)
        self.driver_changes = Attempts(10, clock)  # by connector
        self._token = token
        self._clock = clock
        self._note = Note(database, "access")
        # With their expiry. Only digests under the token are kept, so a new token ends them all.
        self._logins: dict[str, float] = {}
        self._invitation: str | None = None
        self._link_secret = secrets.token_urlsafe()
        self._links: tuple[object, dict[str, ConnectorId]] = (None, {})

    async def restore(self) -> None:
        if saved := await self._note.load():
            self._logins, self._link_secret = saved["logins"], saved["link_secret"]
        else:
            await self._save()

    def is_token(self, text: str) -> bool:
        return hmac.compare_digest(text.encode(errors="replace"), self._token.encode(errors="replace"))

    def invite(self) -> str:
        """A key that logs in for as long as this process lives, so that no link has to hold the token."""
        self._invitation = self._invitation or secrets.token_urlsafe(16)
        return self._invitation

    def is_invitation(self, key: str) -> bool:
        return self._invitation is not None and hmac.compare_digest(
            key.encode(errors="replace"), self._invitation.encode()
        )

    async def log_in(self) -> str:
        """Returns the value of the cookie."""
        cookie = secrets.token_urlsafe()
        self._logins[_digest(self._token, cookie)] = self._clock.utc_now().timestamp() + LOGIN_LASTS_S
        self._logins = dict(list(self._logins.items())[-MOST_LOGINS:])
        await self._save()
        return cookie

    async def log_out(self, cookie: str) -> None:
        self._logins.pop(_digest(self._token, cookie), None)
        await self._save()

    def is_logged_in(self, cookie: str) -> bool:
        return self._clock.utc_now().timestamp() < self._logins.get(_digest(self._token, cookie), 0)

    def csrf_token(self, cookie: str) -> str:
        return _digest(cookie, "csrf")

    def driver_key(self, connector: ConnectorId) -> str:
        return _digest(self._link_secret, str(connector))

    def connector_of(self, key: str, connectors: Collection[ConnectorId]) -> ConnectorId | None:
        if self._links[0] is not connectors:
            self._links = (connectors, {self.driver_key(connector): connector for connector in connectors})
        return self._links[1].get(key)

    async def renew_driver_keys(self) -> None:
        self._link_secret, self._links = secrets.token_urlsafe(), (None, {})
        await self._save()

    async def _save(self) -> None:
        await self._note.save({"logins": self._logins, "link_secret": self._link_secret})
