from pathlib import Path
from typing import Annotated, Any

import typer

from ampgate.commands import data_options as data
from ampgate.commands import terminal
from gateway.errors import InputError, StartError

InputFile = Annotated[Path | None, typer.Option(metavar="FILE", readable=False)]


def plan(
    scenario: Annotated[
        Path | None, typer.Argument(metavar="SCENARIO", help="Flags override it.", readable=False)
    ] = None,
    site: InputFile = None,
    sessions: InputFile = None,
    prices: InputFile = None,
    load: InputFile = None,
    pv: InputFile = None,
    start: Annotated[str | None, typer.Option(metavar="DATE", help="May have a time too.")] = None,
    days: Annotated[float | None, typer.Option(show_default="1")] = None,
    timezone: data.Timezone = None,
    report: terminal.ReportPath = None,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Plan cars and batteries for known prices, load and PV."""
    import msgspec

    from gateway.planning.document import document_of
    from gateway.planning.planners import make_plan
    from gateway.planning.problem import NoPlan
    from simulators.studies.fast.known_future import problem_of_scenario
    from simulators.studies.report import page
    from simulators.studies.report.plan import hourly_table, plan_report, summary

    if scenario is None and site is None:
        raise InputError("Name a scenario file, or a site file with --site. Try config/scenarios/home.yaml.")
    paths = {"site": site, "sessions": sessions, "prices": prices, "load": load, "pv": pv}
    named = {key: str(path.absolute() if scenario else path) for key, path in paths.items() if path}
    flags: dict[str, Any] = {
        **named,
        **{key: [{"file": named[key]}] for key in ("load", "pv") if key in named},
        **{
            "prices": prices and {"file": named["prices"]},
            "start": start,
            "days": days,
            "timezone": timezone,
        },
    }
    chosen, directory = data.scenario_of(scenario, flags), scenario.parent if scenario else Path()
    terminal.check_writable(report, inputs=[path for path in (scenario, *paths.values()) if path])
    problem, ready = problem_of_scenario(chosen, directory, data.site_of(chosen, directory))
    file = ready.world.site.file
    terminal.warn(ready.warnings)
    try:
        document = document_of(make_plan(problem, file.control.policy, is_rolling=False))
    except NoPlan as error:
        raise StartError(
            f"There is no plan, since {error}. Raise control.solver_limit_s, or plan fewer days."
        ) from None
    terminal.warn(document.warnings)
    if as_json:
        terminal.print_json(msgspec.to_builtins(document))
    else:
        terminal.print_text(summary(document, file))
        terminal.print_table(hourly_table(document, file))
    if report:
        with terminal.writing(report) as output:
            output.write(page.html(plan_report(document, file)))
