"""After a restart, no limit is cut until the running cars have been measured again.

Unmeasured, each is booked on all its phases, and the first to reconnect would be paused for the others. Waiting is
as safe as still being down, and it ends as soon as anything new needs a cut.
"""

from collections.abc import Collection, Iterable
from dataclasses import replace

from gateway.chargers.connector.live import LiveConnector
from gateway.control.decision import Decision

GRACE_S = 15.0


class RestartGrace:
    def __init__(self, connectors: Iterable[LiveConnector], orders: object, now_s: float) -> None:
        """`orders` are whatever is set from outside for the whole site. A change of them ends the grace."""
        self._restored = {live: (live.visit_key, live.steering) for live in connectors if live.limit}
        self._orders = orders
        self._until_s = now_s + GRACE_S

    @property
    def is_running(self) -> bool:
        return bool(self._restored)

    def let_through(
        self,
        decision: Decision,
        connectors: Collection[LiveConnector],
        orders: object,
        now_s: float,
        *,
        is_overloaded: bool,
    ) -> Decision:
        """The part of the decision that is to be sent now."""
        if self._restored and (
            now_s >= self._until_s
            or is_overloaded
            or orders != self._orders
            or any(
                live.limit and self._restored.get(live) != (live.visit_key, live.steering)
                for live in connectors
            )
        ):
            self._restored = {}
        offers_a = {live.connector.id: live.limit.offer_a for live in self._restored if live.limit}
        verdicts = {key: decision.connectors[key] for key in offers_a if key in decision.connectors}
        if all(verdict.limit_a >= offers_a[key] for key, verdict in verdicts.items()):
            return decision
        # A pause may have been lost while we were away, and writing it again stops no car that should run.
        repeated = {
            key: verdict
            for key, verdict in verdicts.items()
            if verdict.command and verdict.command.is_hold and verdict.command.limit_a == offers_a[key]
        }
        return replace(decision, connectors=repeated)
