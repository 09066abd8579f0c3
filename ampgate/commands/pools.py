import logging
from pathlib import Path
from typing import Annotated

import typer

from ampgate.commands import data_options as data
from ampgate.commands import terminal
from ampgate.running.process import log_to_stderr, run_until_stopped
from gateway.errors import InputError, StartError


def pool(
    file: Annotated[Path, typer.Argument(metavar="POOL", help="The pool file.", readable=False)],
    check: Annotated[bool, typer.Option("--check", help="Only validate the file.")] = False,
    verbose: Annotated[bool, typer.Option("--verbose", help="Log every change of a grant.")] = False,
) -> None:
    """Share a transformer among gateways, and pool their flexibility."""
    from ampgate.running.pool_node import PoolNode
    from ampgate.site_file.file_kinds import POOL, expecting
    from gateway.pool.settings import load_pool
    from gateway.ports.clock import SystemClock

    with expecting(POOL, file):
        node = PoolNode(load_pool(file), file.parent, SystemClock())
    if check:
        print(f"{file} is valid.")
        return
    log_to_stderr(logging.DEBUG if verbose else logging.INFO)
    run_until_stopped(node.run())


def flex(
    scenario: Annotated[
        Path, typer.Argument(metavar="POOL", help="Such as config/scenarios/pool.yaml.", readable=False)
    ],
    search_s: Annotated[
        float | None, typer.Option(min=0, max=604_800, help="For the genetic search; 0 leaves it out.")
    ] = None,
    dask: terminal.DaskAddress = None,
    report: terminal.ReportPath = None,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Split a request for flexibility over a pool of sites, offline."""
    from gateway.planning.problem import NoPlan
    from gateway.site.loading import load_document
    from simulators.studies.cluster import on_cluster
    from simulators.studies.fast.export import rounded
    from simulators.studies.parallel import workers_for
    from simulators.studies.pools.pool_file import PoolScenario, pool_of
    from simulators.studies.pools.study import study_pool
    from simulators.studies.report import page
    from simulators.studies.report.pool import comparison, document, pool_report, summary

    terminal.check_writable(report, inputs=[scenario])
    chosen = load_document(scenario, PoolScenario)
    search_s = chosen.search_s if search_s is None else search_s
    if not (chosen.rules or search_s > 0):
        raise InputError(
            f"{scenario}: with no `rules` and no search, there is nothing to do. Give one of them."
        )
    try:
        with on_cluster(dask), terminal.progress_bar("Splitting") as on_progress:
            found, timezone = pool_of(chosen, scenario.parent, data.site_of)
            with workers_for(found) as workers:
                study = study_pool(found, workers, chosen.rules, search_s, on_progress, chosen.seed)
    except NoPlan as error:
        raise StartError(f"A site has no plan, since {error}. Raise its control.solver_limit_s.") from None
    if not study.splits:
        raise InputError(
            f"{scenario}: {next(iter(study.failures.values()), 'No split was found.')} Ask for less."
        )
    if as_json:
        terminal.print_json(rounded(document(study)))
    else:
        terminal.print_text(summary(study))
        terminal.print_table(comparison(study))
    if report:
        with terminal.writing(report) as output:
            output.write(page.html(pool_report(study, timezone)))
