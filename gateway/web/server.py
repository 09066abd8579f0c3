"""Serves the application on the gateway's own event loop."""

import asyncio
import socket
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

import uvicorn
from fastapi import FastAPI

from gateway.site.model import ServerTls

SHUTDOWN_S = 2


class _EmbeddedServer(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # the program that embeds it decides when to stop


@asynccontextmanager
async def serving(
    app: FastAPI, listener: socket.socket, tls: ServerTls | None, directory: Path
) -> AsyncIterator[None]:
    config = uvicorn.Config(
        app,
        log_config=None,
        log_level="error",
        access_log=False,
        lifespan="off",
        ws="none",
        server_header=False,
        ssl_certfile=directory / tls.cert if tls else None,
        ssl_keyfile=directory / tls.key if tls else None,
        timeout_graceful_shutdown=SHUTDOWN_S,
    )
    server = _EmbeddedServer(config)
    task = asyncio.create_task(server.serve([listener]))
    try:
        yield
    finally:
        server.should_exit = True
        await task
