"""Who is let in: the token, accounts, access keys, the logins that they open, and the drivers' links."""

import base64
import hmac
import secrets
from collections.abc import Collection, Hashable
from typing import NamedTuple

from gateway.people.access_keys import AccessKeys
from gateway.people.accounts import Accounts, folded
from gateway.ports.clock import Clock
from gateway.site.topology import ConnectorId
from gateway.store.accounts import Account
from gateway.store.database import Database
from gateway.store.notes import Note
from gateway.values.role import Role
from gateway.web.roles import Caller

LOGIN_LASTS_S = 30 * 86_400
MOST_LOGINS = 100  # with the token
MOST_LOGINS_AN_ACCOUNT = 20
MOST_PASSWORDS_WAITING = 16
WINDOW_S = 60.0
MOST_TRACKED = 5000


def _digest(secret: str, text: str) -> str:
    mac = hmac.digest(secret.encode(errors="replace"), text.encode(errors="replace"), "sha256")
    return base64.urlsafe_b64encode(mac[:15]).decode()


def at_dashboard(account: Account | None, address: str) -> Caller:
    """Without an account, someone who logged in with the token."""
    if account is None:
        return Caller(Role.ADMIN, f"dashboard {address}")
    return Caller(account.role, f"{account.name} (dashboard {address})", account.name)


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

    def forgive(self, subject: Hashable, attempt: Hashable) -> None:
        self._seen.get(subject, {}).pop(attempt, None)

    def _recent(self, subject: Hashable) -> dict[Hashable, float]:
        since_s = self._clock.now_s() - WINDOW_S
        return {attempt: at_s for attempt, at_s in self._seen.get(subject, {}).items() if at_s > since_s}


class TooManyLogins(Exception):
    pass


class AccountLogin(NamedTuple):
    name: str
    stamp: str
    expires_s: float


class Access:
    def __init__(self, token: str, database: Database, clock: Clock) -> None:
        self.accounts = Accounts(database, clock)
        self.keys = AccessKeys(database, clock)
        self.failed_logins = Attempts(10, clock)  # by address
        self.wrong_tokens = Attempts(20, clock)
        self.driver_changes = Attempts(10, clock)  # by connector, or by personal link
        self.personal_statements = Attempts(30, clock)  # by person
        # By name. It is above the limit by address, so that one computer cannot lock a person out.
        self._wrong_passwords = Attempts(30, clock)
        self._passwords_waiting = 0
        self._token = token
        self._clock = clock
        self._note = Note(database, "access")
        # With their expiry. Only digests under the token are kept, so a new token ends them all.
        self._logins: dict[str, float] = {}
        self._account_logins: dict[str, AccountLogin] = {}
        self._invitation: str | None = None
        # Digests, in memory only. Both are void once the site has an admin.
        self._setup_key: str | None = None
        self._setup_login: str | None = None
        self._link_secret = secrets.token_urlsafe()
        self._links: tuple[object, dict[str, ConnectorId]] = (None, {})

    async def restore(self) -> None:
        await self.accounts.restore()
        await self.keys.restore()
        if saved := await self._note.load():
            self._logins, self._link_secret = saved["logins"], saved["link_secret"]
            self._account_logins = {
                digest: AccountLogin(*login) for digest, login in saved.get("account_logins", {}).items()
            }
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

    def open_setup(self) -> str:
        """A key that logs one browser in, once, until it has made the first admin."""
        key = secrets.token_urlsafe(16)
        self._setup_key, self._setup_login = _digest(self._token, key), None
        return key

    def enter_setup(self, key: str) -> str | None:
        """Uses the key up. Returns the value of the cookie, or None if the key does not fit."""
        if self.accounts.admins or _digest(self._token, key) != self._setup_key:
            return None
        cookie = secrets.token_urlsafe()
        self._setup_key, self._setup_login = None, _digest(self._token, cookie)
        return cookie

    async def check_password(self, name: str, password: str, address: str) -> Account | None:
        """None if either is wrong. Raises `TooManyLogins`."""
        limits = ((self.failed_logins, address), (self._wrong_passwords, _digest("", folded(name))))
        if self._passwords_waiting >= MOST_PASSWORDS_WAITING or any(
            attempts.are_used_up(subject) for attempts, subject in limits
        ):
            raise TooManyLogins
        attempt = object()
        for attempts, subject in limits:  # beforehand, or guesses that arrive together would all be tried
            attempts.count(subject, attempt)
        self._passwords_waiting += 1
        try:
            account = await self.accounts.verified(name, password)
        finally:
            self._passwords_waiting -= 1
        if account:
            for attempts, subject in limits:
                attempts.forgive(subject, attempt)
        return account

    async def log_in(self, account: Account | None = None) -> str:
        """As that account, or else as the token's holder. Returns the value of the cookie."""
        cookie = secrets.token_urlsafe()
        digest, expires_s = _digest(self._token, cookie), self._clock.utc_now().timestamp() + LOGIN_LASTS_S
        if account:
            logins = {key: login for key, login in self._account_logins.items() if self._account_of(login)}
            logins[digest] = AccountLogin(account.name, account.stamp, expires_s)
            own = [key for key, login in logins.items() if login.name == account.name]
            for oldest in own[:-MOST_LOGINS_AN_ACCOUNT]:
                del logins[oldest]
            self._account_logins = logins
        else:
            self._logins = dict([*self._logins.items(), (digest, expires_s)][-MOST_LOGINS:])
        await self._save()
        return cookie

    async def log_out(self, cookie: str) -> None:
        self._logins.pop(_digest(self._token, cookie), None)
        self._account_logins.pop(_digest(self._token, cookie), None)
        if self._setup_login == _digest(self._token, cookie):
            self._setup_login = None
        await self._save()

    def bearer_of(self, token: str, address: str) -> Caller | None:
        if self.is_token(token):
            return Caller(Role.ADMIN, f"api {address}")
        key = self.keys.opened_by(token)
        return Caller(key.role, f"key {key.name} (api {address})") if key else None

    async def holder_of(self, cookie: str, address: str) -> Caller | None:
        digest = _digest(self._token, cookie)
        if self._clock.utc_now().timestamp() < self._logins.get(digest, 0):
            return at_dashboard(None, address)
        if digest == self._setup_login and not self.accounts.admins:
            return Caller(Role.ADMIN, f"set-up {address}")
        if login := self._account_logins.get(digest):
            await self.accounts.refresh()
            if account := self._account_of(login):
                return at_dashboard(account, address)
        return None

    def _account_of(self, login: AccountLogin) -> Account | None:
        account = self.accounts.get(login.name)
        is_current = self._clock.utc_now().timestamp() < login.expires_s
        return account if account and account.stamp == login.stamp and is_current else None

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
        await self._note.save(
            {"logins": self._logins, "account_logins": self._account_logins, "link_secret": self._link_secret}
        )
