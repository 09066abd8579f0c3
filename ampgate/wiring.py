"""Puts the gateway, its drivers and its API together."""

import errno
import os
import socket
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, closing
from dataclasses import dataclass
from pathlib import Path

from ampgate.devices import modbus_drivers
from drivers.modbus.client import Buses
from drivers.modbus.wallbox import ModbusWallbox
from drivers.ocpp.server import OcppServer
from drivers.ocpp.tls import ocpp_context
from gateway.errors import InputError, StartError
from gateway.runtime.clock import Clock
from gateway.runtime.gateway import Gateway
from gateway.site.topology import Site
from gateway.store.database import FILE_NAME, Database
from gateway.store.opening import DISK_FAULTS
from gateway.tasks import in_background
from gateway.web.app import create_app
from gateway.web.server import serving
from gateway.web.token import api_token


@dataclass(frozen=True, slots=True)
class RunningGateway:
    gateway: Gateway
    ocpp_port: int
    http_port: int
    token: str
    tls_port: int | None


@asynccontextmanager
async def running_gateway(site: Site, data_dir: Path, clock: Clock) -> AsyncIterator[RunningGateway]:
    file = site.file
    try:
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        if error.errno not in DISK_FAULTS:
            raise InputError(
                f"Cannot make the data directory {data_dir}: {error.strerror}. Use --data-dir."
            ) from error
    async with AsyncExitStack() as stack:
        # The ports come first: if another gateway has them, its database must be left alone.
        ocpp_listener = stack.enter_context(_listen("ocpp", file.ocpp.host, file.ocpp.port))
        http_listener = stack.enter_context(_listen("http", file.http.host, file.http.port))
        tls = file.ocpp.tls
        tls_listener = tls and stack.enter_context(_listen("ocpp", file.ocpp.host, tls.port))
        token = api_token(data_dir)
        database = stack.enter_context(closing(Database(data_dir / FILE_NAME)))
        buses = stack.enter_context(closing(Buses()))
        gateway = Gateway(site, modbus_drivers(site, buses), database, clock)
        await stack.enter_async_context(gateway.running())
        wallboxes = [
            ModbusWallbox(charger, buses.to(charger.entry.modbus), site, clock).run()
            for charger in gateway.chargers.values()
            if charger.entry.modbus
        ]
        await stack.enter_async_context(in_background(*wallboxes))
        ocpp = OcppServer(gateway)
        await stack.enter_async_context(ocpp.serving(ocpp_listener))
        if tls and tls_listener:
            await stack.enter_async_context(ocpp.serving(tls_listener, ocpp_context(tls, site.directory)))
        await stack.enter_async_context(serving(create_app(gateway, token), http_listener))
        try:
            yield RunningGateway(
                gateway,
                ocpp_listener.getsockname()[1],
                http_listener.getsockname()[1],
                token,
                tls_listener.getsockname()[1] if tls_listener else None,
            )
        finally:
            gateway.stop_control()


def _listen(section: str, host: str, port: int) -> socket.socket:
    """Bound, but not yet listening: a port that answers means a gateway that is ready."""
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, proto=socket.IPPROTO_TCP)
    try:
        if os.name == "posix":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
    except (OSError, TypeError) as error:
        listener.close()
        place = f"Cannot listen for {section.upper()} on {host}:{port}"
        if isinstance(error, OSError) and error.errno in (errno.EADDRINUSE, errno.EACCES):
            raise StartError(
                f"{place}: {error.strerror}. Stop what is using it, or choose another port."
            ) from error
        raise InputError(f"{place}: {error}. Set {section}.host to an address of this machine.") from error
    return listener
