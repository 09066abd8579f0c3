"""The command line. Exit codes: 0 on success, 2 on bad input, 1 otherwise."""

import io
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from ampgate.commands import (
    accounts,
    gateway,
    init,
    inspect,
    lab,
    plan,
    pools,
    probe,
    reproduce,
    service,
    setup,
    simulate,
    statements,
    stored,
    virtual,
)
from gateway.errors import InputError, StartError

COMMANDS = {
    "A site": (
        setup.setup,
        init.init,
        gateway.check,
        gateway.run,
        service.install_service,
        probe.probe,
        statements.statements,
        stored.export,
        stored.backup,
        accounts.reset_password,
        gateway.schema,
    ),
    "Many sites": (pools.pool, pools.flex),
    "Trying it out": (virtual.demo, virtual.wallbox),
    "In the lab": (lab.commission, lab.bench, lab.car),
    "Studies": (simulate.simulate, plan.plan, inspect.inspect, reproduce.reproduce),
}

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for panel, commands in COMMANDS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ampgate {version('ampgate')}")
        raise typer.Exit


@app.callback()
def options(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Load management for EV charging sites, over OCPP 1.6J and 2.0.1."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names from a file may not fit the terminal
    try:
        app()
    except (InputError, StartError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
