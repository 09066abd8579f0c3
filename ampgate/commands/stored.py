"""Taking data out of a gateway's database, while it runs or not."""

import sys
from contextlib import closing, nullcontext, suppress
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from ampgate.commands import terminal
from ampgate.commands.gateway import DATA_DIR
from gateway.errors import InputError
from gateway.ports.clock import SystemClock

DataDir = Annotated[Path, typer.Option(help="The gateway's data directory.")]
Day = Annotated[datetime | None, typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD")]


def backup(
    destination: Annotated[Path, typer.Argument(metavar="FILE", help="The copy to make.", readable=False)],
    data_dir: DataDir = Path(DATA_DIR),
) -> None:
    """Copy the database, while the gateway runs or not."""
    from gateway.site.problems import counted
    from gateway.store.backup import back_up
    from gateway.store.database import FILE_NAME

    if destination.is_dir():
        destination /= f"ampgate-{SystemClock().utc_now():%Y%m%d-%H%M%S}.db"
    count = back_up(data_dir / FILE_NAME, destination)
    print(f"Saved {destination}, with {counted(count, 'session')}.")


def export(
    destination: Annotated[
        Path | None, typer.Argument(metavar="FILE", show_default="standard output", readable=False)
    ] = None,
    data_dir: DataDir = Path(DATA_DIR),
    table: Literal["sessions", "history", "actions", "tags", "outbox"] = "sessions",
    first_day: Day = None,
    last_day: Day = None,
    timezone: Annotated[
        str, typer.Option(metavar="TZ", help="Of the days and the times; `site` for the site's.")
    ] = "UTC",
    totals: Annotated[bool, typer.Option("--totals", help="End the sessions with a row of sums.")] = False,
) -> None:
    """Write sessions, the history of currents, the log of actions, the tags or what a backend is owed, as CSV."""
    import sqlite3

    from gateway.store import sessions
    from gateway.store.database import FILE_NAME
    from gateway.store.export import TABLES, total_row
    from gateway.store.opening import open_existing
    from gateway.store.sessions import Choice
    from gateway.tables.times import zone_named
    from gateway.tables.writing import write_csv

    if totals and table != "sessions":
        raise InputError("Only sessions have totals. Leave out --totals or --table.")
    path = data_dir / FILE_NAME
    zone = zone_named(_site_zone(path) if timezone.casefold() == "site" else timezone)
    choice = Choice.of_days(first_day and first_day.date(), last_day and last_day.date(), zone)
    terminal.check_writable(destination, inputs=data_dir.glob(f"{FILE_NAME}*"))
    try:
        with (
            closing(open_existing(path)) as db,
            terminal.writing(destination) if destination else nullcontext(sys.stdout) as file,
        ):
            write_csv(TABLES[table](db, choice), file, zone)
            if totals:
                write_csv([total_row(*sessions.totals(db, choice, {}))], file, zone)
    except sqlite3.Error as error:
        raise InputError(
            f"{path} cannot be read ({error}). Check its permissions, or restore a copy."
        ) from error
    hint = " For the site's time zone, add --timezone site." if timezone == "UTC" else ""
    print(f"Days and times are in {zone}.{hint}", file=sys.stderr)


def _site_zone(path: Path) -> str:
    import sqlite3

    from gateway.statements.settings import stored_settings
    from gateway.store.opening import open_existing

    with suppress(sqlite3.Error), closing(open_existing(path)) as db:
        if settings := stored_settings(db):
            return settings.timezone
    raise InputError(
        f"{path} does not tell the site's time zone. Start the gateway once, or name the zone, "
        "as in --timezone Europe/Berlin."
    )
