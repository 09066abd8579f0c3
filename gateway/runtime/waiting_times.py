"""What a driver can expect. These are estimates: who comes next, and what they need, is unknown."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from gateway.chargers.connector.live import LiveConnector
from gateway.control.decision import Cause
from gateway.control.estimate.expectation import predicted_a
from gateway.control.sharing.turns import LONGEST_WAIT_TURNS
from gateway.ports.clock import Clock
from gateway.runtime.latest_cycle import LatestCycle
from gateway.runtime.live_site import LiveSite
from gateway.runtime.plans.planner import Planner
from gateway.site.topology import ConnectorId
from gateway.values.limits import LimitRecord

MEAN_MATTERS_AFTER_S = 900.0
LEAST_POWER_W = 200.0


@dataclass(frozen=True, slots=True)
class Finish:
    missing_wh: float
    earliest: datetime  # with all that car and charger can do
    expected: datetime | None  # at the pace so far; None while there is none


class WaitingTimes:
    def __init__(self, site: LiveSite, latest: LatestCycle, planner: Planner, clock: Clock) -> None:
        self._site = site
        self._latest = latest
        self._planner = planner
        self._clock = clock

    def finish_of(self, live: LiveConnector) -> Finish | None:
        session, need, connector = live.running_session, live.need, live.connector
        if not (session and need):
            return None
        now, delivered_wh = self._clock.utc_now(), session.energy_wh or 0.0
        missing_wh, known = (
            max(need.energy_wh - delivered_wh, 0.0),
            self._latest.memory.cars.get(connector.id),
        )
        best_a = sum(predicted_a(known.expectation, connector.phases, connector.max_a)) if known else 0.0
        power_w, stayed_s = live.power_w(self._clock.now_s()) or 0.0, (now - session.started).total_seconds()
        best_w = max(
            (best_a or connector.max_a * len(connector.phases)) * self._site.in_force.file.voltage_v, power_w
        )
        if stayed_s > MEAN_MATTERS_AFTER_S:
            # Turns come and go, so the mean counts too; but it may only make the estimate later.
            mean_w = delivered_wh * 3600 / stayed_s
            is_waiting = (
                self._latest.decision
                and self._latest.decision.connectors[connector.id].reason.name == Cause.WAITING_TURN
            )
            power_w = mean_w if is_waiting else min(power_w, (power_w + mean_w) / 2)
        expected = now + timedelta(hours=missing_wh / power_w) if power_w > LEAST_POWER_W else None
        return Finish(missing_wh, now + timedelta(hours=missing_wh / max(best_w, LEAST_POWER_W)), expected)

    def planned_finish(self, live: LiveConnector) -> datetime | None:
        """None unless a plan meets its need."""
        plan, name = self._planner.plan, str(live.connector.id)
        car = next((car for car in plan.problem.cars if car.name == name), None) if plan else None
        if not (plan and car and live.need) or car.is_eager or plan.short_kwh(car):
            return None
        ends_s = [end_s for end_s, kw in zip(plan.problem.edges_s[1:], plan.cars_kw[name], strict=True) if kw]
        is_within = live.need.departure.timestamp() <= plan.problem.edges_s[-1] + 1
        return datetime.fromtimestamp(ends_s[-1], UTC) if ends_s and is_within else None

    def next_turns_s(self) -> dict[ConnectorId, float]:
        """For the cars that wait: the longest wait is matched with the first turn that ends, and so on."""
        turn_s, now_s = self._site.in_force.file.control.turn_s, self._clock.now_s()
        queues: dict[tuple[str | None, int | None], list[tuple[LimitRecord, ConnectorId]]] = defaultdict(list)
        for key, verdict in (
            self._latest.decision.connectors.items() if self._latest.decision and turn_s else ()
        ):
            if verdict.reason.name == Cause.WAITING_TURN and (limit := self._site.connectors[key].limit):
                queues[verdict.reason.circuit, verdict.reason.phase].append((limit, key))
        waits_s = {}
        for (circuit, phase), queue in queues.items():
            ends_s = sorted(
                live.limit.switched_at_s + turn_s
                for live in self._site.connectors.values()
                if live.limit
                and live.limit.offer_a
                and circuit in live.connector.path
                and live.booked_a[phase or 0]
            )
            for place, (limit, key) in enumerate(
                sorted(queue, key=lambda entry: entry[0].switched_at_s) if ends_s else ()
            ):
                rounds, index = divmod(place, len(ends_s))
                # A turn that has ended and goes on shows that the policy favours that car.
                overdue_s = limit.switched_at_s + LONGEST_WAIT_TURNS * turn_s
                due_s = ends_s[index] + rounds * turn_s if ends_s[index] > now_s else overdue_s
                if due_s > now_s:
                    waits_s[key] = due_s - now_s
        return waits_s
