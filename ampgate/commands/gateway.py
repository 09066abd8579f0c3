"""Running a gateway, and looking after it."""

import asyncio
import logging
import os
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from ampgate.process import log_to_stderr, run_until_stopped
from gateway.runtime.clock import SystemClock

log = logging.getLogger(__name__)

DATA_DIR = "ampgate-data"
SitePath = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.", readable=False)]


def run(
    site: SitePath,
    data_dir: Annotated[
        Path | None,
        typer.Option(
            help="Where the database and the API token are kept.", show_default="ampgate-data beside SITE"
        ),
    ] = None,
    verbose: Annotated[bool, typer.Option("--verbose", help="Log every limit that is sent.")] = False,
) -> None:
    """Run the gateway."""
    from ampgate.site_files import read_site
    from ampgate.wiring import running_gateway
    from gateway.web import token

    log_to_stderr(logging.DEBUG if verbose else logging.INFO)
    loaded = read_site(site)
    for warning in loaded.warnings:
        log.warning("%s", warning)
    file, directory = loaded.site.file, data_dir or site.parent / DATA_DIR

    async def main() -> None:
        async with running_gateway(loaded.site, directory, SystemClock()) as running:
            place = token.VARIABLE if os.environ.get(token.VARIABLE) else directory / token.FILE_NAME
            log.info("Chargers connect to ws://%s:%d/<id>", file.ocpp.host, running.ocpp_port)
            if running.tls_port:
                log.info("With TLS, to wss://%s:%d/<id>", file.ocpp.host, running.tls_port)
            log.info(
                "API at http://%s:%d/api/v1/status; its token is in %s",
                file.http.host,
                running.http_port,
                place,
            )
            await asyncio.Future()

    run_until_stopped(main())
    log.info("Stopped. Within %d s, every limit above a fallback runs out.", file.control.lease_s)


def check(site: SitePath) -> None:
    """Validate a site file, and show its circuits, fallbacks and warnings."""
    from ampgate.site_files import read_site
    from ampgate.site_summary import print_site_summary

    print_site_summary(read_site(site), Console())


def backup(
    destination: Annotated[Path, typer.Argument(metavar="FILE", help="The copy to make.", readable=False)],
    data_dir: Annotated[Path, typer.Option(help="The gateway's data directory.")] = Path(DATA_DIR),
) -> None:
    """Copy the database, while the gateway runs or not."""
    from gateway.site.problems import counted
    from gateway.store.backup import back_up
    from gateway.store.database import FILE_NAME

    if destination.is_dir():
        destination /= f"ampgate-{SystemClock().utc_now():%Y%m%d-%H%M%S}.db"
    count = back_up(data_dir / FILE_NAME, destination)
    print(f"Saved {destination}, with {counted(count, 'session')}.")
