"""Running a gateway, and looking after it."""

import json
import logging
import os
from pathlib import Path
from typing import Annotated, Literal

import typer
from rich.console import Console

from ampgate.running.process import log_to_stderr, run_until_stopped
from gateway.ports.clock import SystemClock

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
    log_format: Annotated[
        Literal["plain", "json"], typer.Option(help="Of the log, on standard error.")
    ] = "plain",
) -> None:
    """Run the gateway. SIGHUP has it read the site file again."""
    from ampgate.running.service import serve_until_cancelled
    from ampgate.running.wiring import running_gateway
    from ampgate.site_file.loading import read_site
    from gateway.web import token

    log_to_stderr(logging.DEBUG if verbose else logging.INFO, as_json=log_format == "json")
    loaded = read_site(site)
    for warning in loaded.warnings:
        log.warning("%s", warning)
    file, directory = loaded.site.file, data_dir or site.parent / DATA_DIR

    async def main() -> None:
        async with running_gateway(loaded.site, directory, SystemClock(), lambda: read_site(site)) as running:
            place = token.VARIABLE if os.environ.get(token.VARIABLE) else directory / token.FILE_NAME
            log.info("Chargers connect to ws://%s:%d/<id>", file.ocpp.host, running.ocpp_port)
            if running.tls_port:
                log.info("With TLS, to wss://%s:%d/<id>", file.ocpp.host, running.tls_port)
            scheme = "https" if file.http.tls else "http"
            log.info(
                "Dashboard and API at %s://%s:%d/ with the token in %s",
                scheme,
                file.http.host,
                running.http_port,
                place,
            )
            await serve_until_cancelled(running)

    run_until_stopped(main())
    log.info("Stopped. Within %d s, every limit above a fallback runs out.", file.control.lease_s)


def check(site: SitePath) -> None:
    """Validate a site file, and show its circuits, fallbacks and warnings."""
    from ampgate.site_file.loading import read_site, series_warnings
    from ampgate.site_file.summary import print_site_summary

    loaded = read_site(site)
    loaded.warnings.extend(series_warnings(loaded.site))
    print_site_summary(loaded, Console())


def schema() -> None:
    """Print the site file's JSON Schema, for editors."""
    from gateway.site.schema import site_schema

    print(json.dumps(site_schema(), indent=2))
