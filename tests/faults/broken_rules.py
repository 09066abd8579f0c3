"""Each safety rule, and the ledger's promise, broken on purpose."""

from msgspec.structs import replace

from gateway.control import capacity
from gateway.control.estimate import booking, expectation, readings
from gateway.control.estimate.booking import Standing
from gateway.control.safety import sequencing
from gateway.control.sharing import turns
from gateway.control.snapshot import MeterReading
from gateway.store import sessions
from gateway.values.phases import NO_CURRENT
from gateway.values.readings import Reading


def booked_current_need_not_fit(patch):
    fuse = capacity.sources()["fuse"]

    def generous(situation):
        return [
            capacity.Ceiling(c.source, c.circuit, tuple(a + 2 for a in c.current_a)) for c in fuse(situation)
        ]

    patch.setitem(capacity.sources(), "fuse", generous)


def increases_do_not_wait(patch):
    patch.setattr(sequencing, "_fits", lambda *_: True)


def limits_never_run_out(patch):
    patch.setattr(sequencing, "validity_s", lambda *_, **__: None)


def _amend_booking(patch, amend):
    booked = booking.booked
    patch.setattr(booking, "booked", lambda *arguments, **keys: amend(booked(*arguments, **keys)))


def silent_is_zero(patch):
    _amend_booking(
        patch, lambda car: replace(car, booked_a=NO_CURRENT) if car.standing is Standing.OFFLINE else car
    )


def an_old_meter_reading_will_do(patch):
    patch.setattr(MeterReading, "is_fresh", lambda *_: True)


def learning_is_unbounded(patch):
    def table(learned, wiring, max_a):
        return tuple(expectation.predicted_a(learned, wiring, limit_a) for limit_a in range(max_a + 1))

    patch.setattr(booking, "booking_table", table)
    _amend_booking(patch, lambda car: replace(car, top_a=car.max_a))


def every_charger_is_taken_to_obey(patch):
    taken_in = readings.taken_in

    def obedient(known, reading, connector, visit, *rest, **keys):
        obedient_a = tuple(a and min(a, visit.limit.highest_a) for a in reading.current_a)
        seen = taken_in(
            known, Reading(obedient_a, reading.at_s, reading.stale_at_s), connector, visit, *rest, **keys
        )
        return replace(seen, last_reading=reading)

    patch.setattr(readings, "taken_in", obedient)


def no_minimum_off_time(patch):
    patch.setattr(turns, "must_stay_off", lambda *_: False)


def stops_are_acknowledged_unsaved(patch):
    patch.setattr(sessions, "update", lambda *_: None)
