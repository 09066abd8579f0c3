"""Writes a first site file."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ampgate.commands import terminal
from gateway.errors import InputError


def init(
    path: Annotated[Path, typer.Argument(metavar="SITE", help="The file to write.", readable=False)] = Path(
        "site.yaml"
    ),
    name: str | None = None,
    timezone: Annotated[str | None, typer.Option(metavar="TZ", show_default="this machine's")] = None,
    fuse: Annotated[
        str | None, typer.Option(metavar="A", help="The main fuse, per phase.", show_default="32")
    ] = None,
    other_load: Annotated[
        str | None, typer.Option(metavar="A", help="The most that all else draws.", show_default="0")
    ] = None,
    chargers: Annotated[
        str | None, typer.Option(metavar="ID,ID|N", help="Their ids, or how many.", show_default="2")
    ] = None,
    meter: Annotated[str | None, typer.Option(metavar="PROFILE", help="Of a meter at the main fuse.")] = None,
    meter_host: Annotated[str | None, typer.Option(metavar="HOST")] = None,
    yes: Annotated[
        bool, typer.Option("--yes", "-y", help="Ask nothing. Without a terminal, nothing is asked.")
    ] = False,
) -> None:
    """Write a commented site file, from a few questions or from flags."""
    from ampgate.site_file.first_site import Answers, checked_site, first_site_text, local_zone
    from gateway.site.problems import counted

    terminal.check_writable(path)
    if path.exists():
        raise InputError(f"{path} exists already. Edit it, or name another file.")
    may_ask = not yes and sys.stdin.isatty()
    if meter and meter.lower() != "none" and other_load is None and not may_ask:
        raise InputError(
            "A meter needs --other-load: the most that everything but chargers draws, in A (0 if nothing). "
            "It is assumed when the meter fails."
        )

    def answer(given: str | None, question: str, default: str) -> str:
        return (
            given
            if given is not None
            else str(typer.prompt(question, default)).strip()
            if may_ask
            else default
        )

    answers = Answers(
        answer(name, "Name of the site", "Site"),
        answer(timezone, "Time zone", local_zone()),
        answer(fuse, "Main fuse, in A per phase", "32"),
        answer(other_load, "The most that everything but chargers draws there, in A per phase", "0"),
        answer(chargers, "The chargers' ids with commas between, or how many there are", "2"),
        meter := answer(meter, "Profile of a Modbus meter at the main fuse, such as eastron-sdm630", "none"),
        (meter_host or "") if meter.lower() == "none" else answer(meter_host, "Its IP address", ""),
    )
    text = first_site_text(answers)
    chargers_written = counted(len(checked_site(text).file.chargers), "charger")
    with terminal.writing(path) as file:
        file.write(text)
    print(f"Wrote {path}, with {chargers_written}. Check each one's `phases` against the wiring, then:")
    print(f"ampgate check {path}")
