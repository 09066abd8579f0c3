"""The command line. Exit codes: 0 on success, 2 on bad input, 1 otherwise."""

import asyncio
import json
import logging
import os
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from ampgate.process import log_to_stderr, run_until_stopped
from ampgate.site_summary import print_site_summary
from ampgate.wiring import read_site, running_gateway
from gateway.errors import InputError, StartError
from gateway.runtime.clock import SystemClock
from gateway.site.problems import counted
from gateway.store.backup import back_up
from gateway.store.database import FILE_NAME
from gateway.web import token

log = logging.getLogger(__name__)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

DATA_DIR = "ampgate-data"
JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
SitePath = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.", readable=False)]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ampgate {version('ampgate')}")
        raise typer.Exit


@app.callback()
def options(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Load management for EV charging sites, over OCPP 1.6J and 2.0.1."""


@app.command()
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


@app.command()
def check(site: SitePath) -> None:
    """Validate a site file, and show its circuits, fallbacks and warnings."""
    print_site_summary(read_site(site), Console())


@app.command()
def probe(
    profile: Annotated[str, typer.Argument(metavar="PROFILE", help="A shipped profile, or a .yaml file.")],
    host: Annotated[str, typer.Argument(metavar="HOST")],
    port: int = 502,
    unit: Annotated[int | None, typer.Option(show_default="the profile's")] = None,
    rtu: Annotated[bool, typer.Option("--rtu", help="RTU frames over TCP.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Read a Modbus device once. Nothing is written to it."""
    from ampgate import probe

    framing = "rtu" if rtu else "tcp"
    report = asyncio.run(probe.probe(profile=profile, host=host, port=port, unit=unit, framing=framing))
    if as_json:
        print(json.dumps(report))
    for key, value in report.items() if report["ok"] and not as_json else ():
        if key not in ("id", "ok", "error", "warnings"):
            values = value if isinstance(value, list) else [value]
            print(f"{key:14}" + "".join(f"{'-' if item is None else item:>14}" for item in values))
    for warning in report["warnings"]:
        print(f"Warning: {warning}.", file=sys.stderr)
    if not report["ok"]:
        raise StartError(f"Cannot read {profile}: {report['error']}.")


@app.command()
def backup(
    destination: Annotated[Path, typer.Argument(metavar="FILE", help="The copy to make.", readable=False)],
    data_dir: Annotated[Path, typer.Option(help="The gateway's data directory.")] = Path(DATA_DIR),
) -> None:
    """Copy the database, while the gateway runs or not."""
    if destination.is_dir():
        destination /= f"ampgate-{SystemClock().utc_now():%Y%m%d-%H%M%S}.db"
    count = back_up(data_dir / FILE_NAME, destination)
    print(f"Saved {destination}, with {counted(count, 'session')}.")


@app.command()
def demo(
    http_port: Annotated[int | None, typer.Option(min=0, max=65535, show_default="8080, if free")] = None,
    ocpp_port: Annotated[int | None, typer.Option(min=0, max=65535, show_default="9000, if free")] = None,
) -> None:
    """Run the gateway with a dozen virtual wallboxes, two circuits, a building, PV and a battery."""
    # The simulators stay out of a real gateway's memory.
    from ampgate.demo import LOOPBACK, running_demo
    from ampgate.live_table import keep_showing, site_tables
    from gateway.web.status import site_status

    log_to_stderr(logging.ERROR)
    console = Console(markup=False, highlight=False)

    async def main(data_dir: Path) -> None:
        async with running_demo(data_dir, SystemClock(), http_port, ocpp_port) as (running, _):
            shown = f"${token.VARIABLE}" if os.environ.get(token.VARIABLE) else running.token
            url = f"http://{LOOPBACK}:{running.http_port}/api/v1/status"
            console.print("Ampgate demo: every charger, car and meter here is virtual. Ctrl-C stops it.")
            console.print(f'curl -H "Authorization: Bearer {shown}" {url}\n', soft_wrap=True)
            await keep_showing(console, lambda: site_tables(site_status(running.gateway)))

    with tempfile.TemporaryDirectory(prefix="ampgate-demo-") as directory:
        run_until_stopped(main(Path(directory)))


@app.command()
def wallbox(
    url: Annotated[
        str, typer.Argument(metavar="URL", help="The central system; SIM1, SIM2, ... are appended.")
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
) -> None:
    """Run virtual wallboxes, with cars, against any central system."""
    from ampgate.live_table import keep_showing
    from ampgate.wallboxes import running_wallboxes, wallbox_table

    log_to_stderr(logging.CRITICAL)  # troubles are shown beneath the table

    async def main() -> None:
        async with running_wallboxes(
            url, SystemClock(), count=count, protocol=protocol, car=car, id_tag=tag, password=password
        ) as boxes:
            await keep_showing(Console(), lambda: wallbox_table(boxes))

    run_until_stopped(main())


def main() -> None:
    try:
        app()
    except (InputError, StartError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
