import asyncio
import json
import sys
from typing import Annotated

import typer

from ampgate.commands.terminal import JsonFlag
from gateway.errors import StartError


def probe(
    profile: Annotated[str, typer.Argument(metavar="PROFILE", help="A shipped profile, or a .yaml file.")],
    host: Annotated[str, typer.Argument(metavar="HOST")],
    port: int = 502,
    unit: Annotated[int | None, typer.Option(show_default="the profile's")] = None,
    rtu: Annotated[bool, typer.Option("--rtu", help="RTU frames over TCP.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Read a Modbus device once. Nothing is written to it."""
    from ampgate.lab import probe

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
