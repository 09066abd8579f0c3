from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ampgate.commands import data_options as data
from ampgate.commands.terminal import JsonFlag, print_json, print_table, print_text, warn
from gateway.errors import InputError

if TYPE_CHECKING:
    from gateway.tables.series import SeriesFile
    from simulators.studies.imports.log import SessionLog


def inspect(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="CSV, XLSX, JSON or a database.", readable=False)
    ],
    timezone: data.Timezone = None,
    column: data.Columns = None,
    dates: data.Dates = None,
    decimal: data.Decimal = None,
    energy_unit: data.EnergyUnit = None,
    as_json: JsonFlag = False,
) -> None:
    """Show how a session log, or a series of load, PV or prices, is understood."""
    from gateway.tables.hints import Hints
    from gateway.tables.series import read_series
    from simulators.studies.imports.sessions import NotASessionLog, read_sessions

    hints = Hints(timezone, dates, decimal, energy_unit, data.column_titles(column))
    try:
        found = _of_log(read_sessions(file, hints))
    except NotASessionLog as no_log:
        try:
            series = read_series(file, hints)
        except InputError:
            raise no_log from None
        if not series.is_regular:
            raise
        found = _of_series(series)
    warn(found["warnings"])
    if as_json:
        print_json(found)
        return
    span = f", from {found['first']} to {found['last']}" if found["first"] else ""
    energy = (
        f", with {found['energy_kwh']:,.1f} kWh at {found['stations']} stations"
        if "stations" in found
        else ""
    )
    print_text(
        f"{found['kind'].capitalize()}: {found['used']:,} of {found['rows']:,} rows are used{energy}{span}."
    )
    print_table([["Read as", "Column"], *found["columns"].items()] if found["columns"] else [])
    skipped = [
        [reason, str(count), str(found["first_skipped"].get(reason, "-"))]
        for reason, count in found["skipped"].items()
    ]
    print_table([["Left out", "Rows", "First on line"], *skipped] if skipped else [])


def _of_log(log: "SessionLog") -> dict[str, Any]:
    return {
        "kind": "sessions",
        "rows": log.rows,
        "used": len(log.sessions),
        "energy_kwh": round(sum(session.energy_kwh for session in log.sessions), 3) + 0.0,
        "skipped": dict(log.skipped.most_common()),
        "first_skipped": log.first_skipped,
        "stations": len({session.station for session in log.sessions}),
        "overlaps": log.overlaps(),
        "first": log.sessions[0].arrival.isoformat() if log.sessions else None,
        "last": max(session.departure for session in log.sessions).isoformat() if log.sessions else None,
        "columns": log.columns,
        "warnings": log.warnings,
    }


def _of_series(file: "SeriesFile") -> dict[str, Any]:
    kinds = {kind: index for index in reversed(file.value_columns) if (kind := file.kind_of(index))}
    return {
        "kind": "series",
        "rows": len(file.table.rows),
        "used": len(file.rows),
        "skipped": dict(file.skipped),
        "first_skipped": {},
        "step_s": file.step_s,
        "stamps": file.stamps,
        "first": datetime.fromtimestamp(file.rows[0][0], UTC).isoformat(),
        "last": datetime.fromtimestamp(file.rows[-1][0] + file.step_s, UTC).isoformat(),
        "columns": {
            kind: file.table.header[index]
            for kind, index in (kinds or {"value": file.value_columns[0]}).items()
        },
        "warnings": file.warnings,
    }
