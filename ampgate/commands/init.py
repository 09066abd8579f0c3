"""Writes a first site file."""

import sys
from dataclasses import replace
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
    from ampgate.site_file.questions import QUESTIONS, asked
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

    flags = (name, timezone, fuse, other_load, chargers, meter, meter_host)
    given = {key: flag for key, flag in zip(QUESTIONS, flags, strict=True) if flag is not None}
    usual = Answers("Site", local_zone(), "32", "0", "2", "none", "")
    answers = asked(usual, given) if may_ask else replace(usual, **given)
    text = first_site_text(answers)
    chargers_written = counted(len(checked_site(text).file.chargers), "charger")
    with terminal.writing(path) as file:
        file.write(text)
    print(f"Wrote {path}, with {chargers_written}. Check each one's `phases` against the wiring, then:")
    print(f"ampgate check {path}")
