"""The gateway as a member of a pool that shares a transformer."""

from collections.abc import Callable, Iterator

from gateway.control.pool_demand import demand_of
from gateway.language.text import Text
from gateway.part import Part
from gateway.pool.membership import Membership
from gateway.pool.sharing import packed, rounded_up
from gateway.ports.clock import Clock
from gateway.ports.pool import Demand, Request, Wish
from gateway.runtime.latest_cycle import LatestCycle
from gateway.values.alert import Alert
from gateway.values.phases import PHASES, Currents, on_phases, total

PATIENCE_S = 10.0


class PoolLink(Part):
    def __init__(
        self, latest: LatestCycle, clock: Clock, wake: Callable[[], None], name: str, fallback_a: float
    ) -> None:
        self.name = name
        self.membership = Membership(fallback_a, clock.now_s())
        self.take_grant = self.membership.take
        self._fallback_a = on_phases(fallback_a, PHASES)
        self._latest = latest
        self._clock = clock
        self._wake = wake
        self._demand: tuple[int, Demand] | None = None  # with the cycle that it is of
        self._leases_end_s: dict[float, float] = {}  # by their length

    @property
    def limit_a(self) -> Currents:
        return self.membership.limit_a(self._clock.now_s())

    @property
    def stuck_at_a(self) -> Currents | None:
        return self._fallback_a if any(self.alerts()) else None

    def request(self) -> Request | None:
        """Call about twice a second, and send what it gives. A gateway whose cycles fail falls silent."""
        if not (self._latest.decision and self._latest.inputs and self._latest.is_healthy):
            return None
        site, snapshot, _ = self._latest.inputs
        if snapshot.grant_a != self.limit_a:
            self._wake()
        if self._demand is None or self._demand[0] != self._latest.count:
            base_a, packets = demand_of(*self._latest.inputs)
            root = self._latest.decision.circuits[site.roots[0].id]
            wishes = packed([Wish(rank, rank, 1, amps) for rank, amps in packets])
            booked_a = rounded_up(total([root.other_load_a, root.booked_a]))
            self._demand = (self._latest.count, Demand(rounded_up(base_a), booked_a, wishes))
        return self.membership.request(
            self._demand[1], self._lease_s(site.file.control.lease_s), self._clock.now_s()
        )

    def _lease_s(self, stated_s: float) -> float:
        """After a reload, the longer leases from before it still run."""
        now_s = self._clock.now_s()
        self._leases_end_s[stated_s] = now_s + stated_s
        return max(lease_s for lease_s, end_s in self._leases_end_s.items() if end_s > now_s)

    def alerts(self) -> Iterator[Alert]:
        membership = self.membership
        if membership.ungranted_s(self._clock.now_s()) > PATIENCE_S:
            message = Text(
                "The pool %(pool)s grants nothing, so the site keeps to %(amps)g A. Check that `ampgate "
                "pool` runs and lists this member; its log tells whom it waits for.",
                pool=self.name,
                amps=max(self.limit_a),
            )
            yield Alert("pool", self.name, message)
        elif membership.grant and (trouble := membership.grant.trouble):
            yield Alert(
                "pool",
                self.name,
                Text(
                    "The pool %(pool)s grants only the fallback, since %(cause)s.",
                    pool=self.name,
                    cause=trouble,
                ),
            )
