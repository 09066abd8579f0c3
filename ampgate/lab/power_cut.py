"""Stands in for a power cut: a hard reset with the gateway away, and then a car on what the charger has stored."""

from typing import NamedTuple

from ampgate.lab.outage import Outage
from ampgate.lab.subject import OVER_A, START_S, UNDER_A, Aborted, Subject
from gateway.language.text import Text
from gateway.ports.charger_commands import Delivery, Reset
from gateway.site.section import MIN_CURRENT_A
from gateway.values.phases import DRAWING_A

TEST = "Power cut"
LAST_LEASE_S = 15  # over before the charger is back, so that only its fallback can hold the car
RESTART_WITHIN_S = 180.0
SHORTEST_ALONE_S, LONGEST_ALONE_S = 20.0, 60.0
RETURN_WITHIN_S = 300.0
REPLAY_S = 10.0
STEADY_S = 10.0


class Trial(NamedTuple):
    is_kept: bool | None  # None: it could not be told
    text: str


async def try_power_cut(subject: Subject) -> Trial:
    session, boots = subject.live.running_session, subject.recorder.boots
    if await subject.follows(MIN_CURRENT_A) is None or not await subject.limit(MIN_CURRENT_A, LAST_LEASE_S):
        return Trial(None, "The car no longer follows its limit.")
    outage = Outage(subject, MIN_CURRENT_A)
    with subject.left_to_itself():
        if not await _restart_alone(subject, outage):
            return Trial(None, "It refuses a hard reset.")
        if await subject.until(lambda: subject.charger.link, RETURN_WITHIN_S) is None:
            raise Aborted(TEST, "It did not come back within five minutes.")
        was_cut_short = outage.meter_has_jumped()
        stored_a = await _draw_on_stored_fallback(subject, outage, session.id_tag if session else None)
    await subject.follows(MIN_CURRENT_A)
    fallback_a = subject.live.connector.fallback_a
    if excess := outage.excess():
        return Trial(False, Text("It does not hold its fallback after a restart: %(excess)s.", excess=excess))
    if stored_a is not None and stored_a > fallback_a + 2 * OVER_A:
        text = Text(
            "After a restart, the car drew %(amps).0f A on a fallback of %(limit)s A.",
            amps=stored_a,
            limit=fallback_a,
        )
        return Trial(False, text)
    if subject.recorder.boots == boots:
        return Trial(None, "It accepted a hard reset, but did not restart.")
    if was_cut_short:
        return Trial(None, "The other load rose meanwhile. Try again.")
    if stored_a is None or await subject.follows(subject.max_a) is None:
        return Trial(None, "The car did not charge again after the restart. Plug it in anew, and try again.")
    return Trial(
        True,
        Text(
            "After a restart without the gateway, it held the car to its fallback of %(limit)s A.",
            limit=fallback_a,
        ),
    )


async def _restart_alone(subject: Subject, outage: Outage) -> bool:
    with subject.locked_out():
        began_s, answer = subject.now_s, await subject.charger.perform(Reset(hard=True))
        # Some restart before they answer.
        if answer.status != "Accepted" and answer.delivery is not Delivery.NO_ANSWER:
            return False
        await subject.until(lambda: subject.refusals or outage.meter_has_jumped(), RESTART_WITHIN_S)
        subject.charger.presence.disconnect()
        # As long again as the restart took, or the time without current would hide an excess in the energy.
        alone_s = min(max(subject.now_s - began_s, SHORTEST_ALONE_S), LONGEST_ALONE_S)
        await subject.until(outage.meter_has_jumped, alone_s)
    return True


async def _draw_on_stored_fallback(subject: Subject, outage: Outage, id_tag: str | None) -> float | None:
    """None if no session ran, or if there is no need to go on."""
    live, returned_s = subject.live, subject.now_s

    def draw_a() -> float | None:
        reading = subject.reading
        return reading.draw_a if reading and reading.at_s > returned_s + REPLAY_S else None

    if await subject.until(outage.excess, REPLAY_S) is not None:
        return None
    if not live.running_session:
        await subject.start_session(id_tag)
    least_a = max(live.connector.fallback_a - UNDER_A, DRAWING_A)
    await subject.until(lambda: (draw_a() or 0) >= least_a, START_S + subject.period_s)
    await subject.until(outage.excess, STEADY_S + subject.period_s)
    return draw_a() if live.running_session else None
