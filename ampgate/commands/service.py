"""Installs the gateway as a systemd service."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ampgate.commands.gateway import DATA_DIR, SitePath
from gateway.errors import InputError, StartError
from gateway.text_files import printable


def install_service(
    site: SitePath,
    data_dir: Annotated[
        Path | None, typer.Option(help="The data to take along.", show_default="ampgate-data beside SITE")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the steps, and change nothing.")] = False,
    root: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the files under DIR, and only print the commands."),
    ] = None,
) -> None:
    """Install and start the systemd service, with the site's data. It is safe to run again."""
    from ampgate.installing import system
    from ampgate.installing.plan import Plan
    from ampgate.installing.unit import Python

    if data_dir and not data_dir.is_dir():
        raise InputError(
            f"There is no directory {data_dir}. Give --data-dir as you gave it to `ampgate run`."
        )
    is_real, source, top = not dry_run and root is None, data_dir or site.parent / DATA_DIR, root or Path("/")
    if is_real:
        system.check_machine()
    try:
        plan = Plan(site, source, top, Python.running())
        if obstacle := system.running_by_hand(source, top):
            if not dry_run:
                raise StartError(obstacle)
            plan.notes.append(obstacle)
        if dry_run:
            print("A dry run: nothing is changed. These are the steps.")
        for step in plan.steps:
            print(printable(step.words), flush=True)
            if not dry_run:
                step.take()
    except OSError as error:
        raise StartError(
            f"The service was not installed: {error}. Check the permissions and the disk, and run this again."
        ) from error
    for note in plan.notes:
        print(f"Note: {printable(note)}")
    _finish(plan.commands, is_real=is_real)


def _finish(commands: list[list[str]], *, is_real: bool) -> None:
    from ampgate.installing import places, system

    print("Running:" if is_real else "These commands were not run:")
    for command in commands:
        print(f"  {shlex.join(command)}", flush=True)
        if is_real:
            system.run_command(command)
    if is_real:
        print(f"Ampgate is running, and starts with this machine. Its site file is now {places.SITE}.")
        print("Its log: journalctl -u ampgate -f")
