"""The live state of one connector. It does no I/O, and takes the time as an argument."""

import json
import math
from collections.abc import Callable

from msgspec.structs import replace

from gateway.chargers.connector.ceilings import Ceilings
from gateway.chargers.connector.fallback import Fallback
from gateway.chargers.connector.readings import Readings
from gateway.chargers.connector.sensors import Sensors
from gateway.chargers.connector.steering import BOOST_PRIORITY, UNSTEERED, Steering
from gateway.chargers.trust.evidence import Evidence
from gateway.chargers.trust.witness import Sighting, Witness
from gateway.ports.reports import CHARGING_STATUSES, Sample, Status
from gateway.sessions.energy import ROUNDING_WH
from gateway.sessions.place import LATE_SAMPLES_FOR_S
from gateway.sessions.scoring import SessionWatch
from gateway.site.model import SiteFile
from gateway.site.quirks import NO_QUIRKS
from gateway.site.topology import Connector
from gateway.values.limits import SETTLE_S, LimitRecord, Outcome
from gateway.values.need import DeclaredNeed
from gateway.values.phases import (
    DRAWING_A,
    NO_CURRENT,
    NOISE_A,
    OVERSHOOT_TOLERANCE_A,
    Currents,
    PartialCurrents,
    filled,
)
from gateway.values.readings import Reading
from gateway.values.session import Session

COARSE_REGISTER_WH = 1000.0
NO_READINGS_AFTER_S = 150.0
EXPECT_CAR_FOR_S = 120.0
RESTING_STATUSES = (Status.SUSPENDED_EV, Status.SUSPENDED_EVSE, Status.FINISHING)


class LiveConnector:
    def __init__(
        self,
        connector: Connector,
        file: SiteFile,
        readings: Readings,
        evidence: Evidence,
        wake: Callable[[], None],
    ) -> None:
        """`wake` asks for a control cycle at once."""
        self.connector = connector
        self.status: Status | None = None
        self.status_reported_s = -math.inf
        self.error_code: str | None = None
        self.session: Session | None = None  # the running one, or else the latest
        self.need: DeclaredNeed | None = None
        self.limit: LimitRecord | None = None  # None while no car may draw
        self.visit_key = 0
        self.cable_max_a: int | None = None
        self.seems_free_since_s: float | None = None  # by a status that the running session contradicts
        self.booked_a: Currents = NO_CURRENT  # by the latest cycle
        self.wants_reading = False  # likewise
        self.readings = readings
        self.fallback = Fallback(connector, evidence)
        self.quirks = NO_QUIRKS
        self.priority = 0  # of the driver's tag
        self.steering = UNSTEERED
        self.ceilings = Ceilings(wake)
        self.unsaved_transaction_id: str | None = None  # lets limits go out while the disk takes nothing
        self.watch = SessionWatch(connector, file.voltage_v)  # of `session`
        self.file, self.uses_voltage = file, file.uses_voltage
        self.is_stopped_to_pause = False  # its session, by us; the visit goes on
        self.sensors = Sensors(evidence, connector.id.number)
        self.witness = Witness(evidence, connector.id.number, connector.max_a)
        self.evidence = evidence
        self._wake = wake
        self.arrived_s = 0.0
        self.status_since_s = 0.0
        self.expects_car_until_s = -math.inf
        self.vacated_at_s: float | None = None

    @property
    def running_session(self) -> Session | None:
        return self.session if self.session and self.session.ended is None else None

    @property
    def transaction_id(self) -> str | None:
        session = self.running_session
        return self.unsaved_transaction_id or (session.transaction_id if session else None)

    @property
    def reading(self) -> Reading | None:
        """The latest that has currents."""
        reading = self.readings.for_control
        return reading if reading and self.readings.has_currents else None

    @property
    def has_fallback(self) -> bool:
        return self.fallback.is_held

    @property
    def installed_fallback_a(self) -> int | None:
        return self.fallback.installed_a

    @property
    def default_a(self) -> int:
        """What the charger offers without a live limit."""
        return self.fallback.offer_a(has_car=self.limit is not None)

    @property
    def accepted_limit_a(self) -> int | None:
        """The last limit that the charger accepted, which is its fallback while there is no live one."""
        if self.limit and not self.limit.is_default:
            return self.limit.offer_a
        return None if self.fallback.is_refused else self.fallback.installed_a

    @property
    def visit_priority(self) -> int:
        if self.steering.mode == "boost":
            return BOOST_PRIORITY
        own = self.connector.priority if self.steering.priority is None else self.steering.priority
        return max(own, self.priority)

    def current_a(self, now_s: float) -> PartialCurrents | None:
        return NO_CURRENT if self._is_known_vacant() else self.readings.current_a(now_s)

    def power_w(self, now_s: float) -> float | None:
        return 0.0 if self._is_known_vacant() else self.readings.power_w(now_s)

    def lacks_readings(self, now_s: float) -> bool:
        """Whether it has long said that it charges, without a reading to show for it."""
        since_s = max(self.status_since_s, self.sensors.informed_s)
        patience_s = max(NO_READINGS_AFTER_S, self.readings.fresh_for_s)
        return self.status is Status.CHARGING and now_s > since_s + patience_s

    def report_status(self, status: Status, now_s: float) -> None:
        self.status_reported_s = now_s
        if status is not self.status:
            if status is Status.CHARGING and self.quirks.resend_on_resume:
                self.doubt_limit()
            self.status, self.status_since_s = status, now_s
            if status is Status.CHARGING and not self.sensors.has_shown_current:
                self.readings.forget_zeros()
            if status is Status.SUSPENDED_EVSE and self.limit and not self.limit.lowest_a:
                self.sensors.note_told_pause()
            if status is Status.AVAILABLE:
                self.is_stopped_to_pause = False
            if status is Status.PREPARING:
                self.expect_car(now_s)
            elif status is Status.CHARGING and self.booked_a == NO_CURRENT:
                self._wake()
        if status in CHARGING_STATUSES:
            self.begin_visit(now_s)
        elif status in (Status.AVAILABLE, Status.FINISHING) or not self.transaction_id:
            self.end_visit(now_s)
        if status not in CHARGING_STATUSES and status is not Status.PREPARING:
            self.expects_car_until_s = -math.inf

    def has_newer_than(self, sample: Sample, now_s: float) -> bool:
        return self.readings.is_superseded(sample, now_s)

    def report_sample(self, sample: Sample, now_s: float) -> None:
        just_vacated = self.vacated_at_s is not None and now_s < self.vacated_at_s + LATE_SAMPLES_FOR_S
        if self.limit is None and just_vacated:
            return
        is_resting = self.status in RESTING_STATUSES or not (self.limit or self.status is Status.CHARGING)
        sample = self.sensors.believable(sample, now_s, is_resting=is_resting)
        self.review(sample, now_s)
        before = self.readings.for_control
        self.readings.take(sample, self._followed_a, now_s, self._age_s(sample))
        reading = self.readings.for_control
        if reading is None or reading is before:
            return
        if self._shows_a_speed_up(before, reading):
            self._wake()
        if not self.readings.has_currents:
            return
        if reading.draw_a >= DRAWING_A:
            self.begin_visit(now_s)  # whatever draws current is budgeted, with or without a session
        elif self.status not in CHARGING_STATUSES and not self.transaction_id:
            self.end_visit(now_s)
        l1, l2, l3 = filled(reading.current_a, NO_CURRENT)
        booked_a = self.booked_a
        if limit := self.limit:
            is_unbooked = max(l1 - booked_a[0], l2 - booked_a[1], l3 - booked_a[2]) > NOISE_A
            # The last cycle may still have booked the limit from before a cut.
            ignores_cut = (
                reading.least_draw_a > limit.offer_a + OVERSHOOT_TOLERANCE_A
                and now_s >= limit.changed_at_s + SETTLE_S
            )
            if is_unbooked or (ignores_cut and self.connector.controlled):
                self._wake()

    def _shows_a_speed_up(self, before: Reading | None, reading: Reading) -> bool:
        """By its power or its register, while less than its limit is booked on a phase that it may use."""
        if before is None or self.limit is None:
            return False
        if reading.register_wh is not None and before.register_wh is not None:
            power_w = (reading.register_wh - before.register_wh) * 3600 / max(reading.at_s - before.at_s, 1.0)
        elif reading.power_w is not None and before.power_w is not None:
            power_w = reading.power_w
            has_risen = power_w > before.power_w + NOISE_A * self.file.voltage_v
            if has_risen and max(self.booked_a) < self.limit.offer_a:
                return True
        else:
            power_w = reading.power_w or 0.0
        return (
            self.readings.least_draw_a(power_w) * len(self.connector.phases) > sum(self.booked_a) + DRAWING_A
        )

    def review(self, sample: Sample, now_s: float) -> None:
        """See what a sample of this visit, however old, proves about the charger."""
        if not (self.limit and self.connector.controlled and self.has_fallback):
            return
        fallback_a = self.fallback.highest_during_a(self.running_session)
        readings, register_wh = self.readings, sample.energy_wh
        step_wh = COARSE_REGISTER_WH if (register_wh or 0) % COARSE_REGISTER_WH == 0 else ROUNDING_WH
        seen = Sighting(
            now_s - self._age_s(sample),
            sample.is_live,
            *readings.draw_range_a(sample, self._followed_a, now_s),
            None if register_wh is None else readings.least_draw_a(register_wh * 3600),
            readings.least_draw_a(step_wh * 3600),
        )
        self.witness.see(seen, fallback_a, now_s, offers_nothing=self.status is Status.SUSPENDED_EVSE)

    def note_boot(self, now_s: float) -> None:
        self.witness.note_boot(now_s)

    def lease_length_s(self, valid_for_s: int | None) -> float:
        """The longest that the charger may keep a limit which it was told to keep for that long."""
        if valid_for_s is None or self.quirks.expiry == "none":
            return math.inf
        # A watchdog counts from the last contact.
        return valid_for_s * (2 if self.quirks.expiry == "watchdog" else 1)

    @property
    def _followed_a(self) -> int:
        """The highest limit that the car may be following."""
        return max(self.limit.highest_a, self.limit.previous_a) if self.limit else self.connector.max_a

    def _age_s(self, sample: Sample) -> float:
        return max((self.evidence.clock.utc_now() - sample.taken_at).total_seconds(), 0.0)

    def report_fallback(self, outcome: Outcome, sent_a: int, now_s: float) -> None:
        if self.fallback.take_answer(outcome, sent_a):
            if self.limit:
                self.limit = self.limit.with_default(self.default_a, now_s)
            self._wake()

    def expect_car(self, now_s: float) -> None:
        """Make room for the fallback now, so that the car's start is no surprise."""
        if self.limit is None:
            self.expects_car_until_s = now_s + EXPECT_CAR_FOR_S
            self._wake()

    def begin_visit(self, now_s: float) -> None:
        if self.limit is None:
            self.limit = LimitRecord.on_arrival(0, now_s)  # `default_a` differs with a car
            self.limit = replace(
                self.limit, offer_a=self.default_a, unanswered_a=self.fallback.possible_at_start_a
            )
            self.witness.begin_visit(self.fallback.leftover_a)
            self.visit_key += 1
            self.seems_free_since_s = None
            self.arrived_s = now_s
            self.expects_car_until_s = -math.inf
            self._wake()

    def end_visit(self, now_s: float) -> None:
        if self.limit and not self.is_stopped_to_pause:
            self.limit = self.need = self.cable_max_a = self.unsaved_transaction_id = None
            self.priority = 0
            self.steering = self.steering.model_copy(update={"mode": "auto"})
            self.vacated_at_s = now_s
            self.readings.clear()
            self.fallback.ask_to_install()
            self._wake()

    def replace_visit(self, now_s: float) -> None:
        """Another car has come, unseen. Which limit it is under is unknown."""
        highest_a = self.limit.highest_a if self.limit else None
        self.end_visit(now_s)
        self.begin_visit(now_s)
        assert self.limit
        self.limit = replace(self.limit, unanswered_a=highest_a)

    def doubt_limit(self) -> None:
        if self.limit:
            self.limit = self.limit.in_doubt()
            self._wake()

    def begin_session(self, session: Session) -> None:
        if self.session is None or self.session.id != session.id:
            self.watch = SessionWatch(self.connector, self.file.voltage_v)
        self.session, self.unsaved_transaction_id = session, None
        if self.is_stopped_to_pause and self.limit:
            self.limit = replace(self.limit, unanswered_a=max(self.limit.highest_a, self.default_a))
        self.is_stopped_to_pause = False

    def scored(self, session: Session) -> Session:
        """A session that has ended, with its scores and the need that was declared for it."""
        is_ours = self.session is not None and self.session.id == session.id
        watch = self.watch if is_ours else SessionWatch(self.connector, self.file.voltage_v)
        if need := watch.declared:
            session = replace(session, need_energy_wh=need.energy_wh, need_departure=need.departure)
        return replace(session, quality=json.dumps(watch.scores(session)))

    def lose_limits(self) -> None:
        """The charger may be offering its maximum, until it accepts its limits again."""
        self.fallback.leftover_a = self.connector.max_a
        if self.limit:
            self.limit = replace(self.limit, unanswered_a=self.connector.max_a, lapsed_by_s=math.inf)

    def offer_need(self, need: DeclaredNeed) -> None:
        """Take it unless a better source has spoken."""
        if self.need is None or not self.need.source.outranks(need.source):
            self.need = need
            self._wake()

    def steer(self, steering: Steering) -> None:
        if self.limit and not self.limit.offer_a and steering.mode not in (self.steering.mode, "paused"):
            # A person who asks for current is not kept waiting for the minimum off time.
            switched_at_s = self.limit.switched_at_s - self.file.control.min_off_s
            self.limit = replace(self.limit, switched_at_s=switched_at_s)
        self.steering = steering
        self._wake()

    def reconfigure(self, connector: Connector, file: SiteFile, readings: Readings) -> None:
        if readings.is_like(self.readings):
            self.readings.adopt_period(readings)
        else:
            self.readings = readings
        if file.control.lease_s != self.file.control.lease_s:
            self.doubt_limit()
        self.file, self.uses_voltage = file, file.uses_voltage
        self.rewire(connector)

    def rewire(self, connector: Connector) -> None:
        before, self.connector = self.connector, connector
        self.witness.max_a, self.fallback.connector = connector.max_a, connector
        if connector.fallback_a != before.fallback_a:
            self.fallback.ask_to_install()
            if self.quirks.purpose != "transaction":  # its live limit carries the fallback
                self.doubt_limit()

    def _is_known_vacant(self) -> bool:
        heard_of = self.status is not None or self.vacated_at_s is not None
        return self.limit is None and heard_of and self.readings.is_empty()
