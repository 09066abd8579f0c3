"""Runs the gateway for its set-up, and on from there."""

import asyncio
import shlex
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ampgate.running.service import serve_until_cancelled
from ampgate.running.wiring import RunningGateway, running_gateway
from ampgate.site_file.loading import read_site
from drivers.tasks import in_background
from gateway.errors import InputError
from gateway.people.password_reset import accounts_in
from gateway.ports.clock import Clock
from gateway.site.checks.warnings import is_loopback
from gateway.store.database import FILE_NAME
from gateway.values.role import Role
from gateway.web.own_addresses import addresses_for, in_url
from gateway.web.setup_progress import SetupProgress

WATCH_EVERY_S = 0.2


def refuse_if_set_up(site: Path, data_dir: Path, run_arguments: list[str]) -> None:
    """Raises `InputError`."""
    database = data_dir / FILE_NAME
    accounts = accounts_in(database) if database.is_file() and database.stat().st_size else []
    if admins := [account.name for account in accounts if account.role is Role.ADMIN]:
        reset = shlex.join(["ampgate", "reset-password", admins[0], "--data-dir", str(data_dir)])
        raise InputError(
            f"{site} has an admin already, {admins[0]}, so there is no new set-up link.\n"
            f"To go on, also with a set-up that was interrupted, log in after: {shlex.join(run_arguments)}\n"
            f"For a lost password: {reset}"
        )


async def run_with_setup(site: Path, data_dir: Path, clock: Clock, say: Callable[[str], None]) -> None:
    """Until it is cancelled."""
    read = partial(read_site, site)
    async with running_gateway(read().site, data_dir, clock, read) as running:
        await SetupProgress(running.gateway).begin()
        say(_greeting(running))
        async with in_background(serve_until_cancelled(running)):
            while not running.access.accounts.admins:
                await asyncio.sleep(WATCH_EVERY_S)
            if not running.editor.needs_restart:
                await asyncio.Future()
    # The time zone is asked for together with the admin's account, and only a start puts it in force.
    async with running_gateway(read().site, data_dir, clock, read) as running:
        await serve_until_cancelled(running)


def _greeting(running: RunningGateway) -> str:
    http, key = running.gateway.site.file.http, running.access.open_setup()
    scheme, hosts = "https" if http.tls else "http", addresses_for(http.host)
    first, *others = (f"  {scheme}://{in_url(host)}:{running.http_port}/login?key={key}" for host in hosts)
    lines = ["Open this link in a browser on the same network. It works once.", "", first, ""]
    if others:
        lines += ["Or, by this computer's other addresses:", *others, ""]
    if is_loopback(http.host):
        lines.append("Only this computer can open it. With --host 0.0.0.0, the whole network can.")
    return "\n".join(
        [*lines, "Leave this running: it is the gateway. Ctrl-C stops it, and keeps what you entered."]
    )
