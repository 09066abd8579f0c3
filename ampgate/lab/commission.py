"""Commissions one charger from start to end."""

import asyncio
from collections.abc import Callable
from pathlib import Path

from ampgate.lab.commissioning import Commissioning, Finding, Protocol
from ampgate.lab.subject import Subject, under_test
from drivers.tasks import in_background
from gateway.errors import InputError
from gateway.ports.clock import Clock
from gateway.site.problems import choose_from, quoted
from gateway.site.topology import ConnectorId, Site, rooms_a

LEAST_A = 8  # a step down to 6 A has to show
TRACE_EVERY_S = 0.5


def check(site: Site, key: ConnectorId, max_a: int) -> None:
    """Raises `InputError`."""
    if key not in site.connectors:
        raise InputError(
            f"The site file has no connector {quoted(str(key))}. "
            + choose_from(str(key), [str(own) for own in site.connectors])
        )
    connector, room_a = site.connectors[key], rooms_a(site.circuits)
    most_a = int(min(connector.max_a, *(room_a[circuit] for circuit in connector.path)))
    if not LEAST_A <= max_a <= most_a:
        raise InputError(
            f"--max-a: the tests need {LEAST_A} A, and {key} and its fuses allow {most_a} A. Choose between them."
        )


async def commission(
    site: Site,
    key: ConnectorId,
    max_a: int,
    data_dir: Path,
    clock: Clock,
    protocol: Protocol,
    *,
    wait_s: float = 300,
    link_loss: bool = True,
    power_cut: bool = True,
    tell: Callable[[Finding], None] = lambda _: None,
) -> None:
    """Fills in `protocol` as it goes, so that an interruption loses nothing."""
    async with (
        under_test(site, key, max_a, data_dir, clock) as subject,
        in_background(_trace(subject, protocol)),
    ):
        await Commissioning(subject, protocol, tell).run(
            wait_s, link_loss=link_loss, power_cut=power_cut and link_loss
        )


async def _trace(subject: Subject, protocol: Protocol) -> None:
    began_s = subject.now_s
    while True:
        await asyncio.sleep(TRACE_EVERY_S)
        if limit := subject.live.limit:
            protocol.trace.append(
                (subject.now_s - began_s, limit.offer_a, subject.reading.draw_a if subject.reading else None)
            )
