"""The live state of one connector. It does no I/O, and takes the time as an argument."""

import json
import math
from collections.abc import Callable, Iterator
from datetime import datetime

import msgspec
from msgspec.structs import replace

from gateway.chargers.connector.readings import STAMP_STEP, Readings
from gateway.chargers.connector.sensors import Sensors
from gateway.chargers.connector.steering import BOOST_PRIORITY, PAUSED, UNSTEERED, Steering
from gateway.chargers.trust.evidence import Evidence
from gateway.chargers.trust.witness import Sighting, Witness
from gateway.control.snapshot import ConnectorSnapshot, Visit
from gateway.ports.evidence import Promise
from gateway.ports.reports import CHARGING_STATUSES, Sample, StationLimit, Status
from gateway.sessions.energy import ROUNDING_WH
from gateway.sessions.scoring import SessionWatch
from gateway.site.model import SiteFile
from gateway.site.quirks import NO_QUIRKS
from gateway.site.topology import Connector
from gateway.store.records import SavedConnector
from gateway.values.limits import SETTLE_S, LimitRecord, Outcome
from gateway.values.need import DeclaredNeed, NeedSource, Trip
from gateway.values.phases import (
    DRAWING_A,
    NO_CURRENT,
    NOISE_A,
    OVERSHOOT_TOLERANCE_A,
    Currents,
    PartialCurrents,
    filled,
)
from gateway.values.session import Session
from gateway.values.tag import Verdict

MOST_STATION_LIMITS = 8
COARSE_REGISTER_WH = 1000.0
NO_READINGS_AFTER_S = 150.0
EXPECT_CAR_FOR_S = 120.0
LATE_SAMPLES_FOR_S = 30.0  # chargers send a last reading, with current, after the stop
RESTING_STATUSES = (Status.SUSPENDED_EV, Status.SUSPENDED_EVSE, Status.FINISHING)


NOT_AUTHORIZED, STATION_LIMIT, BACKEND_PROFILE = "not-authorized", "station-limit", "backend-profile"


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
        self.readings = readings
        self.installed_fallback_a: int | None = None
        self.refused_fallback = False
        self.fallback_needs_clock = False  # it is part of a schedule that starts at a date
        self.leftover_a: int | None = None  # a limit that may stand in the fallback's place
        self.is_leftover_hidden = False  # beneath another live limit, so the fallback can go back at once
        self.quirks = NO_QUIRKS
        self.priority = 0  # of the driver's tag
        self.steering = UNSTEERED
        self.station_limits: dict[str, StationLimit] = {}  # by the source that the charger names
        self.backend_limit_a: Callable[[], float | None] = lambda: None
        self.unsaved_transaction_id: str | None = None  # lets limits go out while the disk takes nothing
        self.watch = SessionWatch(connector, file.voltage_v)  # of `session`
        self.ask_for_fallback: Callable[[], None] = lambda: None
        self._file, self._uses_voltage = file, file.uses_voltage
        self.is_stopped_to_pause = False  # its session, by us; the visit goes on
        self.sensors = Sensors(evidence, connector.id.number)
        self.witness = Witness(evidence, connector.id.number, connector.max_a)
        self._evidence = evidence
        self._earlier_default: tuple[int, datetime] | None = None  # a higher one, and until when it stood
        self._wake = wake
        self._steering_json: tuple[Steering, str | None] = (UNSTEERED, None)
        self._arrived_s = 0.0
        self._status_since_s = 0.0
        self._expects_car_until_s = -math.inf
        self._vacated_at_s: float | None = None

    @property
    def running_session(self) -> Session | None:
        return self.session if self.session and self.session.ended is None else None

    @property
    def transaction_id(self) -> str | None:
        session = self.running_session
        return self.unsaved_transaction_id or (session.transaction_id if session else None)

    @property
    def has_fallback(self) -> bool:
        if not self.connector.controlled:
            return True  # its maximum
        # One that is not yet lowered, or not yet raised again, fits the fuses all the same.
        usual_a, installed_a = (
            self.connector.lowered_from_a or self.connector.fallback_a,
            self.installed_fallback_a,
        )
        return installed_a is not None and installed_a <= usual_a and not self.refused_fallback

    @property
    def starts_unlimited(self) -> bool:
        """Whether it was seen to offer more than its fallback to a car that had no other limit."""
        return Promise.FALLBACK_AT_START in self._evidence.broken

    @property
    def default_a(self) -> int:
        """What the charger offers without a live limit."""
        if self.refused_fallback or (self.installed_fallback_a is None and self.limit):
            return self.connector.max_a
        leftover_a = 0 if self.limit else self._unsure_at_start_a or 0
        fallback_a = max(self.installed_fallback_a or 0, self.connector.fallback_a)
        return min(max(fallback_a, leftover_a), self.connector.max_a)

    @property
    def _unsure_at_start_a(self) -> int | None:
        return self.connector.max_a if self.starts_unlimited else self.leftover_a

    @property
    def accepted_limit_a(self) -> int | None:
        """The last limit that the charger accepted, which is its fallback while there is no live one."""
        if self.limit and not self.limit.is_default:
            return self.limit.offer_a
        return None if self.refused_fallback else self.installed_fallback_a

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
        since_s = max(self._status_since_s, self.sensors.informed_s)
        patience_s = max(NO_READINGS_AFTER_S, self.readings.fresh_for_s)
        return self.status is Status.CHARGING and now_s > since_s + patience_s

    def report_status(self, status: Status, now_s: float) -> None:
        self.status_reported_s = now_s
        if status is not self.status:
            if status is Status.CHARGING and self.quirks.resend_on_resume:
                self.doubt_limit()
            self.status, self._status_since_s = status, now_s
            if status is Status.CHARGING and not self.sensors.has_shown_current:
                self.readings.forget_zeros()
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
            self._expects_car_until_s = -math.inf

    def report_sample(self, sample: Sample, now_s: float) -> None:
        just_vacated = self._vacated_at_s is not None and now_s < self._vacated_at_s + LATE_SAMPLES_FOR_S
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

    def review(self, sample: Sample, now_s: float) -> None:
        """See what a sample of this visit, however old, proves about the charger."""
        if not (self.limit and self.connector.controlled and self.has_fallback):
            return
        fallback_a, session = self.installed_fallback_a or 0, self.running_session
        if self._earlier_default:  # some chargers apply a default only to later sessions
            earlier_a, replaced = self._earlier_default
            if session is None or session.start_unseen or session.started < replaced:
                fallback_a = max(fallback_a, earlier_a)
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

    def lease_length_s(self, valid_for_s: int | None) -> float:
        """The longest that the charger may keep a limit which it was told to keep for that long."""
        if valid_for_s is None or self.quirks.expiry == "none":
            return math.inf
        return valid_for_s * (
            2 if self.quirks.expiry == "watchdog" else 1
        )  # that counts from the last contact

    @property
    def _followed_a(self) -> int:
        """The highest limit that the car may be following."""
        return max(self.limit.highest_a, self.limit.previous_a) if self.limit else self.connector.max_a

    def _age_s(self, sample: Sample) -> float:
        return max((self._evidence.clock.utc_now() - sample.taken_at).total_seconds(), 0.0)

    def report_fallback(self, outcome: Outcome, sent_a: int, now_s: float) -> None:
        keeps_its_usual = outcome is Outcome.REJECTED and self.connector.lowered_from_a and self.has_fallback
        if outcome is Outcome.UNKNOWN or keeps_its_usual:
            return
        before_a = self.installed_fallback_a if self.has_fallback and self.leftover_a is None else None
        self.refused_fallback = outcome is Outcome.REJECTED
        if outcome is Outcome.ACCEPTED:
            if before_a is None or before_a > sent_a:
                since = self._evidence.clock.utc_now() - STAMP_STEP
                self._earlier_default = (self.connector.max_a if before_a is None else before_a, since)
            self.installed_fallback_a, self.leftover_a = sent_a, None
        if self.limit:
            self.limit = self.limit.with_default(self.default_a, now_s)
        self._wake()

    def expect_car(self, now_s: float) -> None:
        """Make room for the fallback now, so that the car's start is no surprise."""
        if self.limit is None:
            self._expects_car_until_s = now_s + EXPECT_CAR_FOR_S
            self._wake()

    def begin_visit(self, now_s: float) -> None:
        if self.limit is None:
            self.limit = LimitRecord.on_arrival(0, now_s)  # `default_a` differs with a car
            self.limit = replace(self.limit, offer_a=self.default_a, unanswered_a=self._unsure_at_start_a)
            self.witness.begin_visit(self.leftover_a)
            self.visit_key += 1
            self.seems_free_since_s = None
            self._arrived_s = now_s
            self._expects_car_until_s = -math.inf
            self._wake()

    def end_visit(self, now_s: float) -> None:
        if self.limit and not self.is_stopped_to_pause:
            self.limit = self.need = self.cable_max_a = self.unsaved_transaction_id = None
            self.priority = 0
            self.steering = self.steering.model_copy(update={"mode": "auto"})
            self._vacated_at_s = now_s
            self.readings.clear()
            self.ask_for_fallback()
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
            self.watch = SessionWatch(self.connector, self._file.voltage_v)
        self.session, self.unsaved_transaction_id = session, None
        if self.is_stopped_to_pause and self.limit:
            self.limit = replace(self.limit, unanswered_a=max(self.limit.highest_a, self.default_a))
        self.is_stopped_to_pause = False

    def scored(self, session: Session) -> Session:
        """A session that has ended, with its scores and the need that was declared for it."""
        is_ours = self.session is not None and self.session.id == session.id
        watch = self.watch if is_ours else SessionWatch(self.connector, self._file.voltage_v)
        if need := watch.declared:
            session = replace(session, need_energy_wh=need.energy_wh, need_departure=need.departure)
        return replace(session, quality=json.dumps(watch.scores(session)))

    def lose_limits(self) -> None:
        """The charger may be offering its maximum, until it accepts its limits again."""
        self.leftover_a = self.connector.max_a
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
            switched_at_s = self.limit.switched_at_s - self._file.control.min_off_s
            self.limit = replace(self.limit, switched_at_s=switched_at_s)
        self.steering = steering
        self._wake()

    def reconfigure(self, connector: Connector, file: SiteFile, readings: Readings) -> None:
        if readings.is_like(self.readings):
            self.readings.adopt_period(readings)
        else:
            self.readings = readings
        if file.control.lease_s != self._file.control.lease_s:
            self.doubt_limit()
        self._file, self._uses_voltage = file, file.uses_voltage
        self.rewire(connector)

    def rewire(self, connector: Connector) -> None:
        before, self.connector = self.connector, connector
        self.witness.max_a = connector.max_a
        if connector.fallback_a != before.fallback_a:
            self.ask_for_fallback()
            if self.quirks.purpose != "transaction":  # its live limit carries the fallback
                self.doubt_limit()

    def set_station_limit(self, source: str, limit: StationLimit | None) -> None:
        self.station_limits.pop(source, None)
        if limit and len(self.station_limits) < MOST_STATION_LIMITS:
            self.station_limits[source] = limit
        self._wake()

    def snapshot(self, online: bool, now_s: float, now: datetime) -> ConnectorSnapshot:
        visit, broken = None, self._evidence.broken
        may_be_unlimited = broken - {Promise.LEASE_ENDS} or self.quirks.after_power_cut == "unlimited"
        if not online:
            self.witness.note_absence()
            if may_be_unlimited and self.connector.controlled:
                self.lose_limits()
        if self.limit:
            if not online and self.quirks.expiry == "proven" and self.has_fallback and not broken:
                self.limit = self.limit.lapsed(self.default_a, now_s)
            session, need = self.running_session, self.need
            visit = Visit(
                self.visit_key,
                self._arrived_s,
                self.limit,
                self.readings.for_control,
                (session.energy_wh or 0.0) if session else 0.0,
                need.for_control(now_s, now) if need else None,
                self.cable_max_a,
                self._status_since_s if self.status is Status.SUSPENDED_EV else None,
                self._status_since_s if self.status is Status.CHARGING else None,
                self.visit_priority,
                tuple(self._ceilings_a(now_s)),
                self.steering.solar,
                self.steering.mode == "boost",
            )
        elif self.need and self.need.departure < now:
            self.need = None  # declared for a car that never came
        expects_car = now_s < self._expects_car_until_s
        return ConnectorSnapshot(
            online,
            self.default_a,
            self.has_fallback,
            visit,
            expects_car,
            self._vacated_at_s,
            self.quirks,
            self.readings.voltages_v(now_s) if self._uses_voltage else (),
            Promise.LEASE_ENDS in broken,
        )

    def saved(self) -> SavedConnector:
        if self._steering_json[0] is not self.steering:
            is_default = self.steering == UNSTEERED
            self._steering_json = (self.steering, None if is_default else self.steering.model_dump_json())
        return SavedConnector(
            *self.connector.id,
            self.installed_fallback_a,
            self.refused_fallback,
            self.limit.highest_a if self.limit else None,
            self.need.energy_wh if self.need else None,
            self.need.departure if self.need else None,
            self.need.source if self.need else None,
            self.leftover_a,
            self._steering_json[1],
            msgspec.json.encode(self.need.trip).decode() if self.need and self.need.trip else None,
        )

    def restore(self, saved: SavedConnector, session: Session | None, now_s: float, now: datetime) -> None:
        """Take up what an earlier run left (safety rule 4)."""
        self.session = session
        self.installed_fallback_a, self.refused_fallback = saved.installed_fallback_a, saved.refused_fallback
        self.leftover_a = saved.leftover_a
        self.steering = Steering.model_validate_json(saved.steering or "{}")
        if saved.need_energy_wh is not None and saved.need_departure and saved.need_source:
            trip = msgspec.json.decode(saved.need_trip, type=Trip) if saved.need_trip else None
            self.need = DeclaredNeed(
                saved.need_energy_wh, saved.need_departure, NeedSource(saved.need_source), trip
            )
        if saved.limit_a is None and not self.running_session:
            return
        self.begin_visit(now_s)
        if running := self.running_session:
            self._arrived_s = now_s - max((now - running.started).total_seconds(), 0.0)
        control = self._file.control
        self.limit = LimitRecord(
            offer_a=self.default_a if saved.limit_a is None else saved.limit_a,
            changed_at_s=now_s - SETTLE_S,
            switched_at_s=now_s - max(control.min_on_s, control.min_off_s, SETTLE_S),
            had_offer=True,
            is_default=False,
            # Our calendar may have jumped while we were down, so the lease counts as new.
            expires_at_s=now_s + control.lease_s,
            lapsed_by_s=math.inf,  # the site file may have named a longer one
            confirmed=False,
        )
        self.witness.resume_visit(self.limit.offer_a, self.lease_length_s(control.lease_s), now_s)

    def _ceilings_a(self, now_s: float) -> Iterator[tuple[str, float]]:
        session = self.running_session
        if self.steering.mode == "paused":
            yield (PAUSED, 0)
        if session and session.verdict not in (None, Verdict.ACCEPTED):
            yield (NOT_AUTHORIZED, 0)  # the charger ought to stop by itself, but not all do
        if (backend_a := self.backend_limit_a()) is not None:
            yield (BACKEND_PROFILE, backend_a)
        for limit in self.station_limits.values():
            if (limit_a := limit.at(now_s)) is not None:
                yield (STATION_LIMIT, limit_a)

    def _is_known_vacant(self) -> bool:
        heard_of = self.status is not None or self._vacated_at_s is not None
        return self.limit is None and heard_of and self.readings.is_empty()
