"""The port that chargers of both versions connect to."""

import logging
import socket
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from http import HTTPStatus

from websockets.asyncio.server import ServerConnection, serve
from websockets.http11 import Request, Response
from websockets.typing import Subprotocol

from drivers.ocpp import v16, v201
from drivers.ocpp.connection import Connection
from drivers.ocpp.frames import MAX_FRAME_BYTES
from drivers.ocpp.handshake import identity_in, is_authorized
from drivers.ocpp.station import Station
from gateway.runtime.gateway import Gateway

log = logging.getLogger(__name__)
# The library logs a traceback for every stray connection, and at debug level it logs passwords.
_library_log = logging.getLogger(f"{__name__}.websockets")
_library_log.setLevel(logging.CRITICAL)

# In order of preference: the 2.0.1 mode of a charger that has both is often the less tested one.
DIALECTS = {dialect.subprotocol: dialect for dialect in (v16.DIALECT, v201.DIALECT)}
CLOSE_TIMEOUT_S = 2.0
MOST_LOGGED_REFUSALS = 1000


class OcppServer:
    def __init__(self, gateway: Gateway) -> None:
        self._stations = {
            charger_id: Station(charger, gateway.site.file, gateway.clock)
            for charger_id, charger in gateway.chargers.items()
        }
        self._logged: set[tuple[str, str]] = set()

    @asynccontextmanager
    async def serving(self, listener: socket.socket) -> AsyncIterator[None]:
        async with serve(
            self._serve,
            sock=listener,
            process_request=self._admit,
            select_subprotocol=_select_subprotocol,
            compression=None,  # it would cost more memory per charger than all else together
            ping_interval=None,  # `Connection` is more patient
            close_timeout=CLOSE_TIMEOUT_S,
            max_size=MAX_FRAME_BYTES,
            server_header=None,
            logger=_library_log,
            backlog=socket.SOMAXCONN,
        ):
            yield

    def _admit(self, connection: ServerConnection, request: Request) -> Response | None:
        identity = identity_in(request.path)
        station = self._stations.get(identity)
        if station is None:
            return self._refuse(connection, identity, HTTPStatus.NOT_FOUND, "its id is not in the site file")
        password = station.charger.entry.password
        header = next(iter(request.headers.get_all("Authorization")), None)
        if password and not is_authorized(header, identity, password.get_secret_value()):
            response = self._refuse(
                connection, identity, HTTPStatus.UNAUTHORIZED, "wrong or missing password"
            )
            response.headers["WWW-Authenticate"] = 'Basic realm="OCPP"'
            return response
        offered = ",".join(request.headers.get_all("Sec-WebSocket-Protocol")).lower()
        if offered and not any(name.strip() in DIALECTS for name in offered.split(",")):
            reason = f"it offers none of {', '.join(DIALECTS)}"
            return self._refuse(connection, identity, HTTPStatus.BAD_REQUEST, reason)
        return None

    def _refuse(
        self, connection: ServerConnection, identity: str, status: HTTPStatus, reason: str
    ) -> Response:
        identity = identity[:100]
        if (identity, reason) not in self._logged and len(self._logged) < MOST_LOGGED_REFUSALS:
            self._logged.add((identity, reason))
            log.warning("Refused the charger %r: %s", identity, reason)
        return connection.respond(status, f"Refused: {reason}\n")

    async def _serve(self, connection: ServerConnection) -> None:
        assert connection.request
        station = self._stations[identity_in(connection.request.path)]
        dialect = DIALECTS[(connection.subprotocol or v16.DIALECT.subprotocol).lower()]
        await Connection(connection, station, dialect).serve()


def _select_subprotocol(connection: ServerConnection, offered: Sequence[Subprotocol]) -> Subprotocol | None:
    """None, for a charger that names no version, means 1.6."""
    return next((name for preferred in DIALECTS for name in offered if name.lower() == preferred), None)
