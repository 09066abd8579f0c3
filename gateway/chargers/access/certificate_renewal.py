"""Renews the client certificate of one charger with security profile 3."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from pathlib import Path

from gateway.chargers.quota import HourlyQuota
from gateway.errors import InputError
from gateway.ports.charger_commands import Answer, InstallCertificate, Operation
from gateway.ports.clock import Clock
from gateway.site.model import ChargerEntry, OcppTls
from gateway.site.topology import Site

log = logging.getLogger(__name__)

MOST_REQUESTS_AN_HOUR = 10
AFTER_REPLY_S = 1.0  # a charger expects its certificate only once its request was accepted


class Renewal:
    def __init__(
        self, progress: dict[str, str], clock: Clock, perform: Callable[[Operation], Awaitable[Answer]]
    ) -> None:
        self.request: str | None = None  # in PEM form, until the charger has accepted a certificate for it
        self._progress = progress
        self._clock = clock
        self._perform = perform
        self._tls: OcppTls | None = None
        self._directory = Path()
        self._name: str | None = None  # that its certificate must have
        self._proven_name: str | None = None  # by its present connection, which outlasts a reload
        self._quota = HourlyQuota(MOST_REQUESTS_AN_HOUR)
        self._signing: asyncio.Task[None] | None = None

    def reconfigure(self, entry: ChargerEntry, site: Site) -> None:
        self._tls, self._directory = site.file.ocpp.tls, site.directory
        self._name = (entry.certificate_name or entry.id) if entry.security_profile == 3 else None

    def note_connection(self) -> None:
        self._proven_name = self._name

    @property
    def is_possible(self) -> bool:
        return self._name is not None and self._name == self._proven_name

    async def take_request(self, pem: str) -> bool:
        """Returns whether it is accepted. It is then signed here, or else waits for the operator."""
        try:
            self.request = await self._checked(pem)
        except InputError as error:
            self._progress["certificate"] = f"Refused: {error}"
            return False
        self._progress["certificate"] = "Waiting to be signed"
        self.cancel()
        self._signing = asyncio.create_task(self._sign(self.request))
        return True

    async def install(self, chain: bytes) -> Answer:
        """One that the operator has had signed. Raises `InputError`."""
        from gateway.chargers.access.certificates import checked_chain

        if not (self.request and self._tls and self._tls.client_ca):
            raise InputError("The charger has not asked for a certificate. Send it renew-certificate first.")
        authorities, now = self._directory / self._tls.client_ca, self._clock.utc_now()
        return await self._send(await asyncio.to_thread(checked_chain, chain, self.request, authorities, now))

    def cancel(self) -> None:
        if self._signing:
            self._signing.cancel()

    async def _checked(self, pem: str) -> str:
        if not (self._name and self.is_possible):
            raise InputError("it has not connected with security profile 3")
        if self._quota.is_used_up(self._clock.now_s()):
            raise InputError(f"it has asked {MOST_REQUESTS_AN_HOUR} times within an hour")
        self._quota.use(self._clock.now_s())
        from gateway.chargers.access.certificates import checked_request

        return await asyncio.to_thread(checked_request, pem, self._name)

    async def _sign(self, request: str) -> None:
        from gateway.chargers.access.certificates import load_authority

        if not ((tls := self._tls) and tls.client_ca and tls.client_ca_key):
            return
        await asyncio.sleep(AFTER_REPLY_S)
        files, now = (
            (self._directory / tls.client_ca, self._directory / tls.client_ca_key),
            self._clock.utc_now(),
        )
        try:
            chain = await asyncio.to_thread(
                lambda: load_authority(*files).sign(request, now, tls.client_cert_days)
            )
        except InputError as error:
            log.error("No certificate was signed for %s: %s", self._name, error)
            self._progress["certificate"] = f"Not signed: {error}"
        else:
            log.info("Signed a certificate for %s", self._name)
            await self._send(chain)

    async def _send(self, chain: str) -> Answer:
        answer = await self._perform(InstallCertificate(chain=chain))
        self._progress["certificate"] = answer.status or "Not delivered"
        if answer.status == "Accepted":
            self.request = None
        return answer
