"""A gateway as a system service: it tells systemd how it is, and reloads on SIGHUP."""

import asyncio
import gc
import logging
import os
import signal
import socket
import sys
from contextlib import suppress

from ampgate.running.wiring import RunningGateway
from drivers.tasks import in_background
from gateway.errors import InputError

log = logging.getLogger(__name__)

PINGS_PER_PERIOD = 3
ALLOCATIONS_A_COLLECTION = 50_000
THREAD_TURN_S = 0.0005  # after each SQLite call, the store's thread waits this long for a busy loop


def notify(state: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.setblocking(False)
            sender.sendto(state.encode(), f"\0{address[1:]}" if address.startswith("@") else address)


async def serve_until_cancelled(running: RunningGateway) -> None:
    hung_up = asyncio.Event()
    if hasattr(signal, "SIGHUP"):
        asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, hung_up.set)
    # With thousands of connections, a full collection takes longer than a cycle. So it is made rarer and smaller.
    gc.freeze()
    gc.set_threshold(ALLOCATIONS_A_COLLECTION)
    sys.setswitchinterval(THREAD_TURN_S)
    notify("READY=1")
    try:
        async with in_background(_feed_watchdog(running)):
            while await hung_up.wait():
                hung_up.clear()
                with suppress(InputError):  # it stands as an alert, and is logged as one
                    for warning in await running.reloader.reload("signal"):
                        log.warning("%s", warning)
    finally:
        notify("STOPPING=1")


async def _feed_watchdog(running: RunningGateway) -> None:
    """Only while cycles complete, so that a gateway that is stuck is restarted too."""
    period_us = os.environ.get("WATCHDOG_USEC", "")
    while period_us.isdecimal() and int(period_us):
        if running.gateway.latest.is_healthy:
            notify("WATCHDOG=1")
        await asyncio.sleep(int(period_us) / 1e6 / PINGS_PER_PERIOD)
