"""Tells a restart from a BootNotification that was asked for: by the set-up, the operator or a backend."""

import math

from drivers.ocpp.transport import frames
from drivers.ocpp.transport.calls import Reply
from gateway.ports.clock import Clock

OBEYED_WITHIN_S = 60.0


class BootRequests:
    """Of one connection."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._request_id: str | int | None = None
        self._expected_until_s = -math.inf
        self._takes_calls = False

    def note_call(self, call: frames.Call) -> None:
        if (
            call.action.endswith("TriggerMessage")
            and call.payload.get("requestedMessage") == "BootNotification"
        ):
            self._request_id, self._expected_until_s = call.id, self._clock.now_s() + OBEYED_WITHIN_S

    def note_reply(self, reply: Reply) -> None:
        self._takes_calls = True
        if reply.id == self._request_id and (
            isinstance(reply, frames.Failure) or reply.payload.get("status") != "Accepted"
        ):
            self._expected_until_s = -math.inf

    def explains(self, boot: frames.Call) -> bool:
        """Call once for each boot. A charger that has answered nothing yet has not heard the request either."""
        is_expected = self._takes_calls and self._clock.now_s() < self._expected_until_s
        self._expected_until_s = -math.inf
        return is_expected or boot.payload.get("reason") == "Triggered"
