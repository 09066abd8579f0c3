"""Tables that keep themselves up to date in the terminal."""

import asyncio
from collections.abc import Callable, Sequence

from rich import box
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from gateway.text_files import printable
from gateway.web.status import SiteStatus

REFRESH_S = 1.0
LOG_EVERY_S = 10.0
UNKNOWN = "-"


async def keep_showing(console: Console, render: Callable[[], RenderableType]) -> None:
    """In place on a terminal; one after another into a pipe or a file."""
    if not console.is_terminal:
        while True:
            await asyncio.sleep(LOG_EVERY_S)
            console.print(render())
    with Live(render(), console=console, auto_refresh=False) as live:
        while True:
            await asyncio.sleep(REFRESH_S)
            live.update(render(), refresh=True)


def table(columns: Sequence[str], numeric: range, rows: Sequence[Sequence[str]]) -> Table:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, padding=(0, 0))
    for index, title in enumerate(columns):
        is_last = index == len(columns) - 1
        grid.add_column(title, justify="right" if index in numeric else "left", no_wrap=not is_last)
    for row in rows:
        grid.add_row(*(Text(printable(cell), no_wrap=True, overflow="ellipsis") for cell in row))
    return grid


def number(value: float | None, decimals: int = 1, scale: float = 1.0) -> str:
    return UNKNOWN if value is None else f"{value * scale:.{decimals}f}"


def per_phase(values: Sequence[float | None] | None, decimals: int = 1) -> list[str]:
    return [number(value, decimals) for value in values or (None, None, None)]


def site_tables(status: SiteStatus) -> RenderableType:
    versions = {charger.id: (charger.protocol or UNKNOWN).removeprefix("ocpp") for charger in status.chargers}
    circuits = [
        [c.id, *per_phase(c.load_a), number(c.limit_a, 0), " / ".join(per_phase(c.other_load_a, 0))]
        for c in status.circuits
    ]
    connectors = [
        [
            c.charger,
            versions[c.charger],
            (c.status or UNKNOWN) if c.online else "offline",
            *per_phase(c.current_a),
            number(c.limit_a, 0),
            number(c.session_energy_wh, 2, 0.001),
            c.reason_text or UNKNOWN,
        ]
        for c in status.connectors
    ]
    return Group(
        table(["Circuit", "L1 A", "L2 A", "L3 A", "Fuse A", "Other load"], range(1, 5), circuits),
        *(Text(f"PV {pv.id}: {number(pv.power_w, 1, 0.001)} kW") for pv in status.pv),
        *(
            Text(
                f"Battery {b.id}: {number(b.soc_percent, 0)} %, {number(b.power_w, 1, 0.001)} kW, {b.reason}"
            )
            for b in status.batteries
        ),
        Text(),
        table(
            ["Charger", "OCPP", "Status", "L1 A", "L2 A", "L3 A", "Limit", "kWh", "Why"],
            range(3, 8),
            connectors,
        ),
        *(Text(printable(alert.message), "yellow") for alert in status.alerts),
    )
