"""The first set-up, in the browser."""

import logging
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ampgate.commands import terminal
from ampgate.commands.gateway import DATA_DIR
from ampgate.running.process import log_to_stderr, run_until_stopped
from gateway.ports.clock import SystemClock


def setup(
    site: Annotated[
        Path, typer.Argument(metavar="SITE", help="The site file to make or complete.", readable=False)
    ] = Path("site.yaml"),
    data_dir: Annotated[
        Path | None,
        typer.Option(help="Where the database is kept.", show_default="ampgate-data beside SITE"),
    ] = None,
    host: Annotated[
        str | None,
        typer.Option(
            help="The address to listen on, for pages and chargers.", show_default="0.0.0.0, or SITE's"
        ),
    ] = None,
    http_port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="For the pages.", show_default="8080, or SITE's")
    ] = None,
    ocpp_port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="For the chargers.", show_default="9000, or SITE's")
    ] = None,
) -> None:
    """Set up a site in the browser, behind a link that works once, and then run it."""
    from ampgate.setup.running import refuse_if_set_up, run_with_setup
    from ampgate.setup.starting_file import Addresses, prepare_site_file
    from gateway.store.lock import sole_use

    terminal.check_writable(site)
    directory = data_dir or site.parent / DATA_DIR
    run_arguments = ["ampgate", "run", str(site), *(["--data-dir", str(data_dir)] if data_dir else [])]
    refuse_if_set_up(site, directory, run_arguments)
    with sole_use(directory):  # the file of a gateway that runs must be left alone
        prepare_site_file(site, Addresses(host, http_port, ocpp_port))
    log_to_stderr(logging.INFO)
    run_until_stopped(run_with_setup(site, directory, SystemClock(), partial(print, flush=True)))
