from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from ampgate.commands import terminal
from simulators.studies.papers import NAMES


def reproduce(
    name: Annotated[str, typer.Argument(metavar="NAME", help=", ".join(NAMES))],
    quick: Annotated[bool, typer.Option("--quick", help="A smaller run, within a minute.")] = False,
    feeder: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The IEEE European feeder's CSV files.")
    ] = None,
    dask: terminal.DaskAddress = None,
    report: terminal.ReportPath = None,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Rerun a paper's experiment beside its published figures."""
    from simulators.studies import papers
    from simulators.studies.cluster import on_cluster
    from simulators.studies.fast.export import rounded
    from simulators.studies.report.page import Part, Report, html

    terminal.check_writable(report)
    with on_cluster(dask), terminal.progress_bar("Reproducing") as on_progress:
        found = papers.reproduce(name.lower(), papers.Options(quick, feeder, on_progress))
    checks = [["Finding", "Paper", "Ours", "Holds"]]
    checks += [[c.name, _text(c.paper), _text(c.ours), "yes" if c.holds else "NO"] for c in found.checks]
    figures = [["Figure", "Paper", "Ours"], *([f.name, _text(f.paper), _text(f.ours)] for f in found.figures)]
    if as_json:
        lists = {
            "checks": [asdict(c) | {"holds": bool(c.holds)} for c in found.checks],
            "figures": [asdict(f) for f in found.figures],
        }
        terminal.print_json(rounded({"source": found.source, "method": found.method, **lists}))
    else:
        terminal.print_text(f"{found.source}. {found.method}")
        terminal.print_table(checks)
        terminal.print_table(figures if found.figures else [])
    if report:
        parts = [
            Part("Findings", table=checks),
            *found.charts,
            *([Part("Figures", table=figures)] if found.figures else []),
        ]
        with terminal.writing(report) as file:
            file.write(html(Report(found.source, found.method, parts)))


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value))
    return "-" if value is None else f"{value:.2f}" if isinstance(value, float) else str(value)
