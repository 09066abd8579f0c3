from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ampgate.commands import data_options as data
from ampgate.commands import terminal
from gateway.errors import InputError

if TYPE_CHECKING:
    from simulators.studies.fast.study import Study


def simulate(
    scenario: Annotated[
        Path | None, typer.Argument(metavar="SCENARIO", help="Flags override it.", readable=False)
    ] = None,
    sessions: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A log, or ampgate.db.", readable=False)
    ] = None,
    site: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Without one, give --fuse.", readable=False)
    ] = None,
    fuse: Annotated[
        list[float] | None, typer.Option(metavar="A", help="The main fuse; may be repeated.")
    ] = None,
    policy: Annotated[list[str] | None, typer.Option(metavar="P", help="May be repeated.")] = None,
    learn: Annotated[
        bool | None, typer.Option("--learn/--no-learn", help="Learn what each car draws.")
    ] = None,
    needs: Annotated[
        Literal["true", "declared", "history", "none"] | None, typer.Option(help="What control is told.")
    ] = None,
    readings: data.Readings = None,
    target_share: Annotated[
        float | None, typer.Option(metavar="0.95", help="Find the smallest fuse for it.")
    ] = None,
    start: Annotated[str | None, typer.Option(metavar="DATE", help="Leave out earlier arrivals.")] = None,
    days: Annotated[float | None, typer.Option(help="Leave out later arrivals.")] = None,
    station: Annotated[
        list[str] | None, typer.Option(metavar="PATTERN", help="Only these; * is a wildcard.")
    ] = None,
    step_s: Annotated[int | None, typer.Option(show_default="the site's interval_s, or 60")] = None,
    seed: int | None = None,
    timezone: data.Timezone = None,
    column: data.Columns = None,
    dates: data.Dates = None,
    decimal: data.Decimal = None,
    energy_unit: data.EnergyUnit = None,
    dask: terminal.DaskAddress = None,
    report: terminal.ReportPath = None,
    trace: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write every current of one run.")
    ] = None,
    as_json: terminal.JsonFlag = False,
) -> None:
    """See what each policy and fuse would have delivered."""
    from simulators.studies.cluster import on_cluster
    from simulators.studies.fast.set_up import set_up
    from simulators.studies.fast.study import run_study

    if scenario is None and sessions is None:
        raise InputError("Name a scenario file, or a session log with --sessions.")
    flags = {
        "sessions": sessions and str(sessions.absolute() if scenario else sessions),
        "site": site and str(site.absolute() if scenario else site),
        "fuses_a": fuse or None,
        "policies": [name for names in policy or () for name in names.split(",")] or None,
        "learn": None if learn is None else [learn],
        "stations": station or None,
        "columns": [{"role": role, "title": title} for role, title in data.column_titles(column).items()]
        or None,
        **{
            "needs": needs,
            "readings": readings,
            "target_share": target_share,
            "start": start,
            "days": days,
            "step_s": step_s,
            "seed": seed,
        },
        **{"timezone": timezone, "dates": dates, "decimal": decimal, "energy_unit": energy_unit},
    }
    chosen, directory = data.scenario_of(scenario, flags), scenario.parent if scenario else Path()
    inputs = [directory / name for name in (chosen.sessions, chosen.site, scenario and scenario.name) if name]
    terminal.check_writable(report, trace, inputs=inputs)
    if trace and max(map(len, (chosen.policies, chosen.fuses_a, chosen.learn))) > 1:
        raise InputError("--trace writes one run. Give one --policy and one --fuse.")
    ready = set_up(chosen, directory, data.site_of(chosen, directory))
    terminal.warn(ready.warnings)
    with on_cluster(dask), terminal.progress_bar("Simulating") as on_progress:
        study = run_study(chosen, ready, on_progress)
    _show(study, report, trace, as_json=as_json)


def _show(study: "Study", report: Path | None, trace: Path | None, *, as_json: bool) -> None:
    from simulators.studies.fast import export
    from simulators.studies.report import page
    from simulators.studies.report.study import (
        accounts_table,
        comparison,
        feeder_table,
        study_report,
        summary,
    )

    if as_json:
        terminal.print_json(export.document(study))
    else:
        terminal.print_text(summary(study))
        terminal.print_table(comparison(study))
        terminal.print_table(accounts_table(study))
        terminal.print_table(feeder_table(study))
    if trace:
        with terminal.writing(trace) as file:
            export.write_trace(study.runs[0], file)
    if report:
        with terminal.writing(report) as file:
            file.write(page.html(study_report(study)))
