"""Writing a month's statements from a gateway's database, while it runs or not."""

import os
from collections.abc import Callable
from contextlib import closing
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ampgate.commands import terminal
from ampgate.commands.gateway import DATA_DIR
from ampgate.commands.stored import DataDir
from gateway.errors import InputError
from gateway.language.choosing import LanguageCode
from gateway.ports.clock import SystemClock

if TYPE_CHECKING:
    from gateway.ports.messenger import Attachment
    from gateway.statements.model import MonthStatements, Statement
    from gateway.values.person import Person


class FileKind(StrEnum):
    PDF = "pdf"
    CSV = "csv"
    XLSX = "xlsx"


def statements(
    month: Annotated[
        str | None, typer.Argument(metavar="YYYY-MM", show_default="the month that has last ended")
    ] = None,
    data_dir: DataDir = Path(DATA_DIR),
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write.", show_default="statements-YYYY-MM")
    ] = None,
    kinds: Annotated[
        list[FileKind] | None, typer.Option("--format", help="May be repeated.", show_default="pdf")
    ] = None,
    person: Annotated[str | None, typer.Option(metavar="ID", help="Only this person's.")] = None,
    language: Annotated[
        LanguageCode | None, typer.Option(show_default="each person's, else that of --site, else en")
    ] = None,
    site: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The site file, for its language and chargers' names.")
    ] = None,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Write a month's statements: one for each person, and one for the site."""
    from gateway.language import speaking
    from gateway.statements.papers.printer import own_language, printed

    site_language, charger_name = _of_site(site)
    found, people = _read(data_dir, month)
    directory = out or Path(f"statements-{found.head.month}")
    files: dict[str | None, list[str]] = {}  # by person
    for statement in _chosen(found, person):
        person_id = statement.person_id if statement else None
        spoken = speaking.language(language or own_language(people.get(person_id or "")) or site_language)
        files[person_id] = [
            _save(printed(found, statement, kind.value, spoken, charger_name), directory)
            for kind in dict.fromkeys(kinds or [FileKind.PDF])
        ]
    if not found.head.is_closed:
        terminal.warn([f"{found.head.month} is not closed yet, so its statements are provisional."])
    summary = _summary(found, files)
    if as_json:
        terminal.print_json(summary)
    else:
        _print(summary, directory)


def _of_site(path: Path | None) -> tuple[LanguageCode, Callable[[str], str]]:
    if path is None:
        return "en", str
    from ampgate.site_file.loading import read_site
    from gateway.site.names import Names

    file = read_site(path).site.file
    return file.language, Names(file).connector


def _read(data_dir: Path, month: str | None) -> tuple["MonthStatements", dict[str, "Person"]]:
    import sqlite3

    from gateway.statements.building import build_month, list_months
    from gateway.statements.month import Month
    from gateway.store import people
    from gateway.store.database import FILE_NAME
    from gateway.store.migrations import MIGRATIONS
    from gateway.store.opening import open_existing

    path, now = data_dir / FILE_NAME, SystemClock().utc_now()
    named = None if month is None else Month.parse(month)
    try:
        with closing(open_existing(path)) as db:
            if db.execute("PRAGMA user_version").fetchone()[0] != len(MIGRATIONS):
                raise InputError(
                    f"{path} is from another version of Ampgate. Start this version's gateway on it once, "
                    "or use the version that wrote it."
                )
            running = list_months(db, now)[0]
            if named and named > running:
                raise InputError(f"{named} has not begun. Name {running} or an earlier month.")
            return build_month(db, named or running.previous, now), {own.id: own for own in people.load(db)}
    except sqlite3.Error as error:
        raise InputError(
            f"{path} cannot be read ({error}). Check its permissions, or restore a copy."
        ) from error


def _chosen(found: "MonthStatements", person_id: str | None) -> list["Statement | None"]:
    """None stands for the site's."""
    if person_id is None:
        return [None, *found.people]
    if statement := found.of(person_id):
        return [statement]
    raise InputError(
        f"There is no statement for {person_id!r} in {found.head.month}. "
        "Leave out --person to see the ids of those who have one."
    )


def _save(file: "Attachment", directory: Path) -> str:
    path = directory / file.name
    try:
        directory.mkdir(parents=True, exist_ok=True)
        # Statements are personal data.
        with open(path, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as opened:
            opened.write(file.content)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Check the disk, or choose another --out."
        ) from error
    return str(path)


def _summary(found: "MonthStatements", files: dict[str | None, list[str]]) -> dict[str, Any]:
    return {
        "month": str(found.head.month),
        "timezone": found.head.timezone,
        "currency": found.head.currency,
        "closed": found.head.is_closed,
        "people": [
            {
                "id": own.person_id,
                "name": own.name,
                "energy_kwh": float(own.totals.energy_kwh),
                "amount": float(own.totals.amount),
                "files": files[own.person_id],
            }
            for own in found.people
            if own.person_id in files
        ],
        "unassigned_kwh": float(found.unassigned_kwh),
        "files": files.get(None, []),
    }


def _print(summary: dict[str, Any], directory: Path) -> None:
    from gateway.site.problems import counted

    rows = [
        [own["name"], own["id"], f"{own['energy_kwh']:.3f}", f"{own['amount']:.2f}"]
        for own in summary["people"]
    ]
    unassigned = ["Unassigned", "", f"{summary['unassigned_kwh']:.3f}", ""]
    terminal.print_table([["Person", "ID", "kWh", summary["currency"]], *rows, unassigned])
    count = sum(len(own["files"]) for own in (summary, *summary["people"]))
    terminal.print_text(
        f"Wrote {counted(count, 'file')} for {summary['month']} ({summary['timezone']}) to {directory}."
    )
