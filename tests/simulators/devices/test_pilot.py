import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from simulators.devices.pilot import (
    ControlPilot,
    PilotState,
    cable_limit_a,
    current_to_duty_percent,
    duty_to_current_a,
)


@pytest.mark.parametrize(
    ("duty_percent", "current_a"),
    [(0, 0), (5, 0), (7.9, 0), (8, 6), (10, 6), (50, 30), (85, 51), (86, 55), (96, 80), (97, 80), (97.1, 0)],
)
def test_duty_cycles_mean_what_the_standard_says(duty_percent, current_a):
    assert duty_to_current_a(duty_percent) == current_a


@given(st.floats(0, 200))
@example(52.0)
@example(52.5)
@example(52.5009)
@example(6.0006)
def test_an_offer_is_never_more_than_asked_and_as_close_as_the_table_allows(asked_a):
    offered_a = duty_to_current_a(current_to_duty_percent(asked_a))
    best_a = 0 if asked_a < 6 else 51 if 51 < asked_a < 52.501 else min(asked_a, 80)
    assert best_a - 0.0011 <= offered_a <= asked_a


def test_tenths_of_an_amp_come_through_exactly():
    currents_a = [tenths / 10 for tenths in range(60, 511)]
    assert [duty_to_current_a(current_to_duty_percent(a)) for a in currents_a] == currents_a


def test_the_proximity_resistor_codes_the_cable():
    assert [cable_limit_a(ohm) for ohm in (1500, 680, 225, 100, 5000, 0)] == [13, 20, 32, 63, 0, 0]
    with pytest.raises(ValueError, match="13, 20, 32 or 63"):
        ControlPilot(cable_a=16)


def test_the_cable_caps_even_a_duty_cycle_that_offers_more():
    pilot = ControlPilot(cable_a=20)
    pilot.duty_percent = 50
    assert pilot.limit_a == 20


def test_an_interruption_hides_the_car_and_the_offer():
    pilot = ControlPilot()
    pilot.offer(16)
    pilot.car_state = PilotState.C
    assert (pilot.state.voltage_v, pilot.limit_a) == (6, 16)
    pilot.interruption = PilotState.E
    assert (pilot.state.voltage_v, pilot.limit_a) == (0, 0)
