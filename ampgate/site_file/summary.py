"""What `ampgate check` prints: the circuit tree, the fallbacks and the warnings."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from gateway.site.devices import PHASE_NAMES
from gateway.site.loading import LoadedSite
from gateway.site.problems import counted
from gateway.site.topology import Circuit, Connector, Site, fallback_sums_a, rooms_a
from gateway.text_files import printable

_INDENT_CELLS = 2
_ID_COLUMN_CELLS = 20  # a longer id pushes out its own line only


class _Line(NamedTuple):
    text: str = ""
    depth: int = 0
    style: str = ""


def print_site_summary(loaded: LoadedSite, console: Console) -> None:
    for line in _lines(loaded):
        # Text is never read as markup; escapes stand in for what the terminal cannot encode.
        text = printable(line.text).encode(console.encoding, "backslashreplace").decode(console.encoding)
        indent = min(line.depth * _INDENT_CELLS, console.width // 2)
        rows = Text(text, line.style).wrap(console, max(console.width - indent - _INDENT_CELLS, 2))
        for number, row in enumerate(rows):
            row.rstrip()
            console.print(Text(" " * (indent + _INDENT_CELLS * bool(number))) + row, soft_wrap=True)


def _lines(loaded: LoadedSite) -> Iterator[_Line]:
    site, file = loaded.site, loaded.site.file
    yield _Line(file.name, style="bold")
    yield _Line(f"{file.voltage_v:g} V, time zone {file.timezone}, policy {file.control.policy}")
    yield from _tree(site)
    for warning in loaded.warnings:
        yield _Line()
        yield _Line(f"Warning: {warning}", style="yellow")
    counts = {
        "circuit": len(site.circuits),
        "charger": len(file.chargers),
        "connector": len(site.connectors),
        "warning": len(loaded.warnings),
    }
    yield _Line()
    yield _Line(f"OK: {', '.join(counted(count, noun) for noun, count in counts.items())}.", style="green")


def _tree(site: Site) -> Iterator[_Line]:
    room_a, sums_a = rooms_a(site.circuits), fallback_sums_a(site)
    chargers = defaultdict(list)
    for _, group in groupby(site.connectors.values(), lambda connector: connector.id.charger):
        connectors = list(group)
        chargers[connectors[0].path[0]].append(connectors)

    def branch(circuit: Circuit, depth: int) -> Iterator[_Line]:
        yield _Line()
        yield _Line(_heading(circuit, room_a[circuit.id]), depth, "bold")
        sums = ", ".join(
            f"{name} {sum_a} A" for name, sum_a in zip(PHASE_NAMES, sums_a[circuit.id], strict=True)
        )
        yield _Line(f"Fallbacks: {sums}, of {room_a[circuit.id]:g} A room on each", depth + 1)
        widest = max((cell_len(charger[0].id.charger) for charger in chargers[circuit.id]), default=0)
        for charger in chargers[circuit.id]:
            yield _Line(_charger(charger, min(widest, _ID_COLUMN_CELLS)), depth + 1)
        for child in circuit.children:
            yield from branch(site.circuits[child], depth + 1)

    for entry in site.file.circuits:
        if entry.parent is None:
            yield from branch(site.circuits[entry.id], 0)


def _heading(circuit: Circuit, room_a: float) -> str:
    meter = f"meter {circuit.meter}" if circuit.meter else "no meter"
    heading = (
        f"Circuit {circuit.id}: limit {circuit.limit_a:g} A, {meter}, other load {circuit.other_load_a:g} A"
    )
    below_a = round(circuit.limit_a - room_a - circuit.other_load_a, 6)
    return f"{heading} + {below_a:g} A below" if below_a else heading


def _charger(connectors: list[Connector], id_cells: int) -> str:
    first = connectors[0]
    name = first.id.charger + " " * (id_cells - cell_len(first.id.charger))
    wiring = " ".join(PHASE_NAMES[phase] for phase in first.phases)
    runs = groupby(connector.fallback_a for connector in connectors)
    times = f"{len(connectors)} x " if len(connectors) > 1 else ""
    fallbacks = ", ".join(f"{len(list(run))} x {amps} A" if times else f"{amps} A" for amps, run in runs)
    control = f"fallback {fallbacks}" if first.controlled else "uncontrolled"
    priority = f", priority {first.priority}" if first.priority else ""
    return f"Charger {name}  {wiring:8}  {f'max {times}{first.max_a} A':12}  {control}{priority}"
