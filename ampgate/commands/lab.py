"""Real chargers under test."""

import asyncio
import logging
import re
import sys
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ampgate.commands import terminal
from ampgate.commands.gateway import DATA_DIR
from ampgate.running.process import log_to_stderr, run_until_stopped
from gateway.errors import StartError
from gateway.ports.clock import SystemClock
from gateway.text_files import printable


def _say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def commission(
    charger: Annotated[str, typer.Argument(metavar="ID", help="The charger's id in the site file.")],
    max_a: Annotated[
        int, typer.Option(metavar="A", help="No limit above this is sent. The car has to take this much.")
    ],
    site: Annotated[Path, typer.Option(metavar="FILE", readable=False)] = Path("site.yaml"),
    connector: int = 1,
    data_dir: Annotated[Path | None, typer.Option(show_default="ampgate-data beside the site file")] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            metavar="NAME", help="NAME.html, .xml and .yaml are written.", show_default="commission-ID"
        ),
    ] = None,
    wait_s: Annotated[float, typer.Option(min=1, help="For the charger, and then for a car.")] = 300,
    link_loss: Annotated[
        bool,
        typer.Option(
            help="A charger that fails this draws its maximum for up to 15 s. Without it, no power cut is tried."
        ),
    ] = True,
    power_cut: Annotated[
        bool,
        typer.Option(
            help="Restarts the charger while the gateway stays away. One that fails this draws its maximum "
            "for a minute or two."
        ),
    ] = True,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Test one charger, with a car plugged in and the gateway stopped. Exits with 1 if it has a fault."""
    from ampgate.lab import commission as run
    from ampgate.lab import protocols
    from ampgate.lab.commissioning import Finding, Protocol
    from ampgate.site_file.loading import read_site
    from gateway.site.topology import ConnectorId
    from simulators.studies.report.page import html

    log_to_stderr(logging.ERROR)
    own, key, protocol = read_site(site).site, ConnectorId(charger, connector), Protocol(charger)
    run.check(own, key, max_a)
    stem = output or f"commission-{re.sub(r'[^A-Za-z0-9_-]', '_', charger)}"
    paths = [Path(f"{stem}.{suffix}") for suffix in ("html", "xml", "yaml")]
    terminal.check_writable(*paths, inputs=[site])
    _say(f"Waiting for {charger} and a charging car. The tests take about five minutes.")
    if link_loss:
        _say(
            "A charger that fails the test of a lost link or of a power cut draws its maximum meanwhile. "
            "If the fuse cannot carry that, press Ctrl-C and add --no-link-loss."
        )

    def tell(finding: Finding) -> None:
        _say(f"{finding.result.upper():8}{finding.test}: {finding.text}")

    async def main() -> None:
        try:
            directory = data_dir or site.parent / DATA_DIR
            await run.commission(
                own,
                key,
                max_a,
                directory,
                SystemClock(),
                protocol,
                wait_s=wait_s,
                link_loss=link_loss,
                power_cut=power_cut,
                tell=tell,
            )
        except asyncio.CancelledError:
            protocol.findings.append(Finding("Commissioning", "fault", "It was interrupted."))

    run_until_stopped(main())
    texts = (html(protocols.report(protocol)), protocols.junit(protocol), protocols.quirk_profile(protocol))
    for path, text in zip(paths if protocol.quirks else paths[:2], texts, strict=False):
        with terminal.writing(path) as file:
            file.write(text)
        _say(f"Wrote {path}")
    if as_json:
        terminal.print_json(
            {
                "passed": protocol.has_passed,
                "findings": [asdict(f) for f in protocol.findings],
                "quirks": protocol.all_quirks,
            }
        )
    raise typer.Exit(0 if protocol.has_passed else 1)


def bench(
    scenario: Annotated[Path, typer.Argument(metavar="SCENARIO", readable=False)],
    report: Annotated[Path, typer.Option(metavar="FILE.html")] = Path("bench.html"),
    trace: Annotated[Path, typer.Option(metavar="FILE.csv")] = Path("bench.csv"),
    data_dir: Annotated[Path | None, typer.Option(show_default="a temporary one")] = None,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Hardware in the loop: real and virtual chargers on one circuit. Ctrl-C ends it early, and safely."""
    from ampgate.lab.bench import Bench
    from ampgate.lab.bench_scenario import BenchScenario, bench_site
    from ampgate.running.wiring import RunningGateway
    from ampgate.site_file.loading import read_site
    from gateway.site.loading import load_document
    from simulators.studies.report.page import html

    log_to_stderr(logging.WARNING)
    chosen = load_document(scenario, BenchScenario)
    terminal.check_writable(report, trace, inputs=[scenario, scenario.parent / chosen.site])
    run = Bench(chosen, bench_site(chosen, read_site(scenario.parent / chosen.site).site), SystemClock())

    def announce(running: RunningGateway) -> None:
        _say(f"Running for {chosen.duration_s:g} s. Real chargers connect to port {running.ocpp_port}.")
        _say(f"Dashboard: http://127.0.0.1:{running.http_port}/login?key={running.access.invite()}")

    with tempfile.TemporaryDirectory(prefix="ampgate-bench-") as directory:
        run_until_stopped(run.run(data_dir or Path(directory), announce))
    with terminal.writing(trace) as file:
        run.record.write_trace(file)
    with terminal.writing(report) as file:
        file.write(html(run.record.report()))
    _say(f"Wrote {report} and {trace}")
    if as_json:
        terminal.print_json(run.record.summary())
        return
    for table in run.record.tables():
        terminal.print_table(table)


def car(
    steps: Annotated[
        list[str] | None, typer.Argument(metavar="STEP...", help="Its script.", show_default="'plug 3x16 40'")
    ] = None,
    host: str = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535)] = 5020,
) -> None:
    """Emulate a car behind Modbus registers: duty cycle in, state and currents out."""
    from simulators.devices.modbus.car import ModbusCar
    from simulators.devices.modbus.server import Server
    from simulators.devices.script import parse_script, run_script

    script, device = parse_script(steps or ["plug 3x16 40"]), ModbusCar()

    async def main() -> None:
        try:
            async with Server(device, host=host, port=port) as server:
                _say(f"The car is unit 1 at {host}:{server.port}. Ctrl-C stops it.")
                await run_script(script, device.plug, device.unplug)
                await asyncio.Future()
        except OSError as error:
            raise StartError(
                f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --host or --port."
            ) from error

    run_until_stopped(main())
