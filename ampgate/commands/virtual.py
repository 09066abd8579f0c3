"""Virtual sites and wallboxes."""

import logging
import os
import tempfile
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from ampgate.commands import data_options as data
from ampgate.running.process import log_to_stderr, run_until_stopped
from gateway.ports.clock import SystemClock


def demo(
    http_port: Annotated[int | None, typer.Option(min=0, max=65535, show_default="8080, if free")] = None,
    ocpp_port: Annotated[int | None, typer.Option(min=0, max=65535, show_default="9000, if free")] = None,
) -> None:
    """Run the gateway with a dozen virtual wallboxes, two circuits, a building, PV, a battery and tenants."""
    from ampgate.commands.live_table import keep_showing, site_tables
    from ampgate.virtual.demo import LOOPBACK, running_demo
    from gateway.web import token
    from gateway.web.status import site_status

    log_to_stderr(logging.ERROR)
    console = Console(markup=False, highlight=False)

    async def main(data_dir: Path) -> None:
        async with running_demo(data_dir, SystemClock(), http_port, ocpp_port) as (running, _):
            shown = f"${token.VARIABLE}" if os.environ.get(token.VARIABLE) else running.token
            url = f"http://{LOOPBACK}:{running.http_port}/api/v1/status"
            console.print("Ampgate demo: every charger, car and meter here is virtual. Ctrl-C stops it.")
            console.print(
                f"Dashboard: http://{LOOPBACK}:{running.http_port}/login?key={running.access.invite()}",
                soft_wrap=True,
            )
            console.print(f'curl -H "Authorization: Bearer {shown}" {url}\n', soft_wrap=True)
            await keep_showing(console, lambda: site_tables(site_status(running.gateway)))

    with tempfile.TemporaryDirectory(prefix="ampgate-demo-") as directory:
        run_until_stopped(main(Path(directory)))


def wallbox(
    url: Annotated[
        str, typer.Argument(metavar="URL", help="The central system; each wallbox's id is appended.")
    ],
    count: Annotated[int, typer.Option(min=1, max=5000, help="How many wallboxes.")] = 1,
    protocol: Annotated[str, typer.Option(metavar="1.6|2.0.1", help="The OCPP version.")] = "1.6",
    car: Annotated[
        str | None, typer.Option(metavar="1x16|1x32|3x16|3x32", show_default="all in turn")
    ] = None,
    tag: Annotated[str, typer.Option(help="The tag that every driver presents.")] = "VIRTUAL",
    password: Annotated[
        str | None, typer.Option(envvar="AMPGATE_WALLBOX_PASSWORD", help="HTTP Basic.")
    ] = None,
    ids: Annotated[
        list[str] | None,
        typer.Option("--id", metavar="ID", help="One for each wallbox.", show_default="SIM1, SIM2, ..."),
    ] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME[=VALUE]", help="Such as watts-only or reply-delay-s=5. May be repeated."),
    ] = None,
    readings: data.Readings = None,
) -> None:
    """Run virtual wallboxes, with cars, against any central system."""
    from ampgate.commands.live_table import keep_showing
    from ampgate.virtual.wallboxes import read_faults, running_wallboxes, wallbox_ids, wallbox_table

    log_to_stderr(logging.CRITICAL)  # troubles are shown beneath the table
    own_ids, faults = wallbox_ids(count, ids or []), read_faults(fault or [])

    async def main() -> None:
        async with running_wallboxes(
            url,
            SystemClock(),
            ids=own_ids,
            protocol=protocol,
            car=car,
            id_tag=tag,
            password=password,
            faults=faults,
            readings=readings,
        ) as boxes:
            await keep_showing(Console(), lambda: wallbox_table(boxes))

    run_until_stopped(main())
