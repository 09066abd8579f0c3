"""A charger that takes no limits. Its draw comes off the top (Rauma et al. 2021, steps 1 and 2)."""

from msgspec.structs import replace

from gateway.control.estimate.booking import Car, Standing
from gateway.control.estimate.evidence import currents
from gateway.control.estimate.expectation import Expectation, booking_table
from gateway.control.estimate.knowledge import CarKnowledge
from gateway.control.snapshot import ConnectorSnapshot, Visit
from gateway.site.topology import Connector
from gateway.values.phases import filled, minus, on_phases, total

START_S = 60.0  # a fast charger tests its cable before it ramps up
MARGIN_A = 1.0


def booked(
    connector: Connector, state: ConnectorSnapshot, visit: Visit, known: CarKnowledge, now_s: float
) -> Car:
    """At its maximum, until its draw is steady."""
    reading = visit.fresh_reading(now_s) if state.online else None
    if reading and reading != known.last_reading:
        is_rising = known.draw is not None and reading.draw_a > known.draw.busiest_a + MARGIN_A
        is_steady = not is_rising and reading.at_s >= visit.arrived_s + START_S
        known = replace(known, last_reading=reading, draw=currents.draw_of(reading), is_steady=is_steady)
    draw, booked_a = known.draw if reading else None, on_phases(connector.max_a, connector.phases)
    if draw and known.is_steady:
        margin_a = on_phases(MARGIN_A, connector.phases)
        booked_a = total([filled(draw.most_a, minus(booked_a, margin_a)), margin_a])
    booking_a = booking_table(Expectation(), connector.phases, connector.max_a)
    return Car(connector, state, visit, known, Standing.UNCONTROLLED, draw, booking_a, 0, 0, booked_a)
