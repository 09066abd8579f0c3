"""Comes to a verdict on a session's signed readings. It is worked out when asked for, and never stored."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

from gateway.language.text import Text
from gateway.sessions.signed.verdict import Outcome, SignedVerdict
from gateway.values.session import Session
from gateway.values.signed import OCMF, Key, SignedReading

INSTALL = "pip install 'ampgate[ocmf]'"

# One thread of its own, so that many readers cannot crowd out the control loop or the other threads' work.
_thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="signatures")


async def verdict_on(session: Session, readings: list[SignedReading], keys: list[Key]) -> SignedVerdict:
    """`keys` are those that its meter may have had."""
    return await asyncio.get_running_loop().run_in_executor(_thread, _verdict, session, readings, keys)


def _verdict(session: Session, readings: list[SignedReading], keys: list[Key]) -> SignedVerdict:
    def without_check(outcome: Outcome, reason: str) -> SignedVerdict:
        return SignedVerdict(outcome, [reason], [Outcome.NOT_CHECKED] * len(readings))

    if all(reading.format != OCMF for reading in readings):
        return without_check(
            Outcome.NOT_CHECKED,
            Text("These records are not in the OCMF format. They are stored as they came."),
        )
    if not keys:
        return without_check(
            Outcome.NOT_CHECKED,
            Text(
                "The meter's key is not known. Copy it from the meter's label to meter_key in the site file."
            ),
        )
    try:
        from gateway.sessions.signed.ocmf import check

        return check(session, readings, keys)
    except ImportError:
        return without_check(
            Outcome.NOT_CHECKED,
            Text("To have signatures checked, run %(command)s on the gateway.", command=INSTALL),
        )
    except Exception as error:  # the library is given whatever a charger sent
        return without_check(
            Outcome.UNREADABLE, Text("A record cannot be read: %(error)s", error=type(error).__name__)
        )
