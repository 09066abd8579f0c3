"""One WebSocket to a backend, on which we are the charger."""

import asyncio
import base64
import logging
import ssl
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, WebSocketException
from websockets.typing import Subprotocol

from drivers.ocpp.transport import frames
from drivers.ocpp.transport.calls import NO_ANSWER, NOT_SENT, Calls, Reply
from drivers.tasks import in_background
from gateway.errors import InputError
from gateway.language.text import Text
from gateway.site.model import ChargerEntry

_library_log = logging.getLogger(f"{__name__}.websockets")
_library_log.setLevel(logging.CRITICAL)

MOST_OPEN_CALLS = 16
CLOSE_TIMEOUT_S = 1.0


class BackendAway(Exception):
    """The message is shown to the operator."""


@cache
def trusting(authority: Path | None) -> ssl.SSLContext:
    """Raises `InputError`."""
    try:
        return ssl.create_default_context(cafile=authority)
    except OSError as error:
        raise InputError(f"Cannot use the authority {authority} ({error}). It must be a PEM file.") from error


@asynccontextmanager
async def dialled(
    entry: ChargerEntry,
    authority: Path | None,
    protocol: str,
    answer: Callable[[frames.Call], Awaitable[Reply]],
    on_close: Callable[[], None],
) -> AsyncIterator[Calls]:
    """Raises `BackendAway`. Once the socket has closed, every call fails at once."""
    assert entry.upstream
    url, headers = urlsplit(entry.upstream), {}
    if entry.upstream_password:
        login = (
            f"{unquote(url.path.rstrip('/').rpartition('/')[2])}:{entry.upstream_password.get_secret_value()}"
        )
        headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
    try:
        socket = await connect(
            entry.upstream,
            subprotocols=[Subprotocol(protocol)],
            additional_headers=headers,
            ssl=trusting(authority) if url.scheme == "wss" else None,
            proxy=None,
            compression=None,
            max_size=frames.MAX_FRAME_BYTES,
            close_timeout=CLOSE_TIMEOUT_S,
            logger=_library_log,
        )
    except (OSError, TimeoutError, WebSocketException) as error:
        raise BackendAway(
            Text(
                "its backend at %(host)s is out of reach (%(error)s)",
                host=url.hostname,
                error=error or "timed out",
            )
        ) from error

    async def send(data: bytes) -> None:
        with suppress(ConnectionClosed):
            await socket.send(data, text=True)

    async def serve() -> None:
        try:
            async with in_background(calls.run()):
                await _read(socket, calls, send, answer)
        finally:
            on_close()

    calls = Calls(send)
    async with socket:
        if socket.subprotocol != protocol:
            raise BackendAway(
                f"its backend does not speak {protocol}; set `quirks: {{protocol: ...}}` to the version of both"
            )
        async with in_background(serve()):
            yield calls


async def _read(
    socket: ClientConnection,
    calls: Calls,
    send: Callable[[bytes], Awaitable[None]],
    answer: Callable[[frames.Call], Awaitable[Reply]],
) -> None:
    asked: asyncio.Queue[frames.Call] = asyncio.Queue(MOST_OPEN_CALLS)

    async def answer_in_turn() -> None:
        while call := await asked.get():
            reply = await answer(call)
            if isinstance(reply, frames.Result):
                await send(frames.result(call.id, reply.payload))
            else:
                is_own = reply.code in (NO_ANSWER, NOT_SENT, frames.UNREADABLE)
                text = "The charger did not answer" if is_own else "From the charger"
                await send(frames.error(call.id, "InternalError" if is_own else reply.code, text))

    async with in_background(answer_in_turn()):
        with suppress(ConnectionClosed):
            while True:
                frame = frames.parse(await socket.recv(decode=False), Counter())
                if isinstance(frame, frames.Call):
                    await asked.put(frame)
                elif isinstance(frame, frames.UnreadableCall):
                    await send(frames.error(frame.id, "ProtocolError", frame.reason))
                elif frame:
                    calls.resolve(frame)
                await asyncio.sleep(0)
