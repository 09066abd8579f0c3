"""Puts the gateway, its drivers and its API together."""

import errno
import os
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, closing
from dataclasses import dataclass
from pathlib import Path

from ampgate.lab.probe import offered_profiles, probe
from ampgate.running.driver_set import DriverSet
from ampgate.running.reloading import Reloader
from drivers.notify.messenger import ThreadedMessenger
from drivers.ocpp.transport.tls import ocpp_context
from gateway.equipment.device_tests import DeviceTests
from gateway.errors import InputError, StartError, StoreError
from gateway.ports.clock import Clock
from gateway.ports.devices import Devices
from gateway.runtime.gateway import Gateway
from gateway.site.editing.editor import SiteEditor
from gateway.site.loading import LoadedSite
from gateway.site.topology import Site
from gateway.store.database import FILE_NAME, Database
from gateway.store.lock import sole_use
from gateway.store.opening import DISK_FAULTS
from gateway.web.access import Access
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
    access: Access
    reloader: Reloader
    drivers: DriverSet
    editor: SiteEditor


@asynccontextmanager
async def running_gateway(
    site: Site,
    data_dir: Path,
    clock: Clock,
    read_again: Callable[[], LoadedSite] | None = None,
    devices: Callable[[DriverSet], Devices] | None = None,
) -> AsyncIterator[RunningGateway]:
    """`devices` gives others than those that the site file names."""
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
        ocpp_listener = stack.enter_context(listen("ocpp", file.ocpp.host, file.ocpp.port))
        http_listener = stack.enter_context(listen("http", file.http.host, file.http.port))
        tls = file.ocpp.tls
        tls_listener = tls and stack.enter_context(listen("ocpp", file.ocpp.host, tls.port))
        stack.enter_context(sole_use(data_dir))
        token = api_token(data_dir)
        database = stack.enter_context(closing(Database(data_dir / FILE_NAME)))
        gateway = Gateway(site, database, clock, stack.enter_context(closing(ThreadedMessenger())))
        drivers = stack.enter_context(closing(DriverSet(gateway)))
        try:
            await stack.enter_async_context(
                gateway.running(devices(drivers) if devices else drivers.devices_for(site))
            )
        except StoreError as error:
            raise StartError(
                f"Cannot read the database {database.path}: {error}. Check the disk, or restore a copy."
            ) from error
        drivers.follow_site()
        stack.push_async_callback(drivers.stop)
        await stack.enter_async_context(drivers.ocpp.serving(ocpp_listener))
        if tls and tls_listener:
            await stack.enter_async_context(
                drivers.ocpp.serving(tls_listener, ocpp_context(tls, site.directory))
            )
        reloader, access = Reloader(gateway, drivers, read_again), Access(token, database, clock)
        await access.restore()
        editor = SiteEditor(
            reloader, data_dir, gateway.journal.record, clock.utc_now, has_file=read_again is not None
        )
        app = create_app(gateway, access, reloader.reload)
        app.state.editor, app.state.device_tests = editor, DeviceTests(probe, offered_profiles, clock)
        await stack.enter_async_context(serving(app, http_listener, file.http.tls, site.directory))
        try:
            yield RunningGateway(
                gateway,
                ocpp_listener.getsockname()[1],
                http_listener.getsockname()[1],
                token,
                tls_listener.getsockname()[1] if tls_listener else None,
                access,
                reloader,
                drivers,
                editor,
            )
        finally:
            gateway.stop_control()


def listen(section: str, host: str, port: int) -> socket.socket:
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
