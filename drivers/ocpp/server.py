"""The ports that chargers of both versions connect to."""

import asyncio
import logging
import socket
import ssl
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from http import HTTPStatus
from urllib.parse import urlsplit

from websockets.asyncio.server import ServerConnection, serve
from websockets.http11 import Request, Response
from websockets.typing import Subprotocol

from drivers.ocpp.connection import Connection
from drivers.ocpp.station import Station
from drivers.ocpp.transport.admission import Refusal, refusal_of
from drivers.ocpp.transport.frames import MAX_FRAME_BYTES
from drivers.ocpp.transport.handshake import identity_in
from drivers.ocpp.transport.wire import WebSocket
from drivers.ocpp.upstream.proxy import Proxy
from drivers.ocpp.upstream.verdicts import Verdicts
from drivers.ocpp.v16 import dialect as v16
from drivers.ocpp.v201 import dialect as v201
from gateway.language.text import Text
from gateway.ports.hosts import OcppHost

# The library logs a traceback for every stray connection, and at debug level it logs passwords.
_library_log = logging.getLogger(f"{__name__}.websockets")
_library_log.setLevel(logging.CRITICAL)

# In order of preference: the 2.0.1 mode of a charger that has both is often the less tested one.
DIALECTS = {dialect.subprotocol: dialect for dialect in (v16.DIALECT, v201.DIALECT)}
HANDSHAKE_TIMEOUT_S = 10.0
CLOSE_TIMEOUT_S = 2.0
SPARE_HANDSHAKES = 200  # that may be pending, beside one for each charger


class OcppServer:
    def __init__(self, host: OcppHost) -> None:
        self._host = host
        self.stations: dict[str, Station] = {}
        self.proxies: dict[str, Proxy] = {}  # whoever makes the server runs them
        self._verdicts: dict[str, Verdicts] = {}  # by backend
        self._pending: dict[ServerConnection, None] = {}  # oldest first
        self.follow_site()

    def follow_site(self) -> None:
        host, before, self.stations = self._host, self.stations, {}
        for charger_id, charger in host.chargers.items():
            station = before.get(charger_id)
            if charger.entry.modbus is None:
                self.stations[charger_id] = station or Station(charger, host.site, host.clock)
                self.stations[charger_id].reconfigure(host.site)
            elif station:
                charger.presence.disconnect()
        earlier, self.proxies = self.proxies, {}
        for charger_id, station in self.stations.items():
            charger = station.charger
            if url := charger.entry.upstream:
                backend = urlsplit(url).netloc
                verdicts = self._verdicts.setdefault(backend, Verdicts(backend, host))
                proxy = earlier.get(charger_id)
                is_same = proxy and proxy.basis == (station, url, charger.entry.upstream_password)
                self.proxies[charger_id] = proxy if proxy and is_same else Proxy(station, host, verdicts)
                self.proxies[charger_id].plug_in()
            elif charger_id in earlier:
                earlier[charger_id].pull_out()

    @asynccontextmanager
    async def serving(
        self, listener: socket.socket, tls: ssl.SSLContext | None = None
    ) -> AsyncIterator[None]:
        server = self

        class Guarded(WebSocket):
            def connection_made(self, transport: asyncio.BaseTransport) -> None:
                super().connection_made(transport)
                server._expect_handshake(self)

            def connection_lost(self, exc: Exception | None) -> None:
                server._pending.pop(self, None)
                super().connection_lost(exc)

        async with serve(
            self._serve,
            sock=listener,
            ssl=tls,
            create_connection=Guarded,
            process_request=self._admit,
            process_response=self._note_failure,
            select_subprotocol=self._select_subprotocol,
            compression=None,  # it would cost more memory per charger than all else together
            ping_interval=None,  # `Connection` is more patient
            open_timeout=HANDSHAKE_TIMEOUT_S,
            close_timeout=CLOSE_TIMEOUT_S,
            max_size=MAX_FRAME_BYTES,
            server_header=None,
            logger=_library_log,
            backlog=socket.SOMAXCONN,
        ):
            yield

    def _expect_handshake(self, connection: ServerConnection) -> None:
        """The oldest makes way, so that idle sockets cannot lock a charger out."""
        self._pending[connection] = None
        if len(self._pending) > len(self.stations) + SPARE_HANDSHAKES:
            oldest = next(iter(self._pending))
            del self._pending[oldest]
            oldest.transport.abort()

    def _identity(self, request: Request | None) -> str:
        assert request
        return identity_in(request.path) or self._host.site.file.ocpp.default_charger or ""

    def _admit(self, connection: ServerConnection, request: Request) -> Response | None:
        identity = self._identity(request)
        station = self.stations.get(identity)
        if refusal := self._refusal(connection, request, station):
            self._host.refusals.add(identity, refusal.reason, _address(connection))
            response = connection.respond(refusal.status, f"Refused: {refusal.reason}\n")
            if refusal.status is HTTPStatus.UNAUTHORIZED:
                response.headers["WWW-Authenticate"] = 'Basic realm="OCPP"'
            return response
        if station and "Sec-WebSocket-Key" in request.headers:
            for name, value in (
                ("Connection", "Upgrade"),
                ("Upgrade", "websocket"),
                ("Sec-WebSocket-Version", "13"),
            ):
                if name not in request.headers:
                    station.repairs["missing-header"] += 1
                    request.headers[name] = value
        return None

    def _refusal(
        self, connection: ServerConnection, request: Request, station: Station | None
    ) -> Refusal | None:
        if station is None:
            has_id = bool(identity_in(request.path))
            reason = (
                Text("its id is not in the site file")
                if has_id
                else Text("its URL has no id; see ocpp.default_charger")
            )
            return Refusal(HTTPStatus.NOT_FOUND, reason)
        offered = ",".join(request.headers.get_all("Sec-WebSocket-Protocol")).lower()
        allowed = _allowed_subprotocols(station)
        if offered and not any(name.strip() in allowed for name in offered.split(",")):
            return Refusal(
                HTTPStatus.BAD_REQUEST, Text("it offers none of %(protocols)s", protocols=", ".join(allowed))
            )
        return refusal_of(
            station.charger.entry,
            next(iter(request.headers.get_all("Authorization")), None),
            is_tls=connection.transport.get_extra_info("ssl_object") is not None,
            certificate=connection.transport.get_extra_info("peercert"),
        )

    def _note_failure(self, connection: ServerConnection, request: Request, response: Response) -> None:
        if error := connection.protocol.handshake_exc:
            reason = Text(
                "its WebSocket handshake is faulty (%(error)s)", error=str(error).partition(":")[0][:80]
            )
            self._host.refusals.add(self._identity(request), reason, _address(connection))

    def _select_subprotocol(
        self, connection: ServerConnection, offered: Sequence[Subprotocol]
    ) -> Subprotocol | None:
        allowed = _allowed_subprotocols(self.stations[self._identity(connection.request)])
        return next((name for preferred in allowed for name in offered if name.lower() == preferred), None)

    async def _serve(self, connection: ServerConnection) -> None:
        self._pending.pop(connection, None)
        identity = self._identity(connection.request)
        self._host.refusals.forget(identity)
        if (station := self.stations.get(identity)) is None:
            return  # it was taken out of the site file during its handshake
        station.repairs["no-subprotocol"] += connection.subprotocol is None
        dialect = DIALECTS[(connection.subprotocol or _allowed_subprotocols(station)[0]).lower()]
        assert isinstance(connection, WebSocket)
        await Connection(connection, station, dialect, lambda: self.proxies.get(identity)).serve()


def _allowed_subprotocols(station: Station) -> list[str]:
    pinned = station.charger.quirks.protocol
    return [f"ocpp{pinned}"] if pinned else list(DIALECTS)


def _address(connection: ServerConnection) -> str:
    return str(connection.remote_address[0]) if connection.remote_address else "an unknown address"
