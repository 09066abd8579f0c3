import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulators.devices.pilot import ControlPilot, PilotState
from simulators.devices.vehicle import CAR_MODELS, Car, CarModel

every_model = pytest.mark.parametrize("model", CAR_MODELS.values(), ids=CAR_MODELS)


def plugged(model, offer_a, energy_kwh=50, seed=0, **supply):
    car, pilot = Car(model, energy_kwh, seed), ControlPilot()
    car.plug_in(pilot, 0, **supply)
    pilot.offer(offer_a)
    return car, pilot


def trace_a(car, times_s):
    currents_a = []
    for time_s in times_s:
        car.advance(time_s)
        currents_a.append(car.current_a()[0])
    return currents_a


@pytest.mark.parametrize(("offer_a", "drawn_a"), [(0, 0), (5.9, 0), (7, 7), (32, 8)])
def test_an_ideal_car_draws_the_lower_of_limit_and_maximum(offer_a, drawn_a):
    car, _ = plugged(CarModel(3, 8), offer_a)
    assert car.advance(3601) == pytest.approx(3 * 230 * drawn_a)
    assert car.current_a() == (drawn_a,) * 3


def test_a_three_phase_car_makes_do_with_one_phase():
    car, _ = plugged(CarModel(3, 16), 16, supply_phases=1)
    assert car.advance(3601) == pytest.approx(230 * 16)
    assert car.current_a() == (16, 0, 0)


@every_model
def test_real_cars_wander_a_little_below_the_limit(model):
    car, _ = plugged(model, 10)
    currents_a = trace_a(car, range(5, 200))
    assert 9.3 < min(currents_a) < max(currents_a) < 10


def test_noise_follows_the_seed_and_not_the_step():
    def at_60_s(seed, step_s):
        return trace_a(plugged(CAR_MODELS["3x16"], 10, seed=seed)[0], range(0, 61, step_s))[-1]

    assert at_60_s(1, 1) == at_60_s(1, 60) != at_60_s(2, 60)


def test_even_a_sluggish_car_follows_a_decrease_within_five_seconds():
    car, pilot = plugged(CarModel(1, 32, reaction_s=20), 32)
    assert trace_a(car, [19, 20]) == [0, 32]
    pilot.offer(6)
    assert trace_a(car, [24, 25]) == [32, 6]


def test_an_offer_withdrawn_before_the_car_reacts_is_never_drawn():
    car, pilot = plugged(CarModel(1, 32, reaction_s=4), 32)
    car.advance(2)
    pilot.offer(6)
    assert max(trace_a(car, range(3, 10))) == 6


@given(st.sampled_from(list(CAR_MODELS.values())), st.integers(6, 32), st.sampled_from([7, 20, 60]))
def test_energy_does_not_depend_on_the_step(model, offer_a, step_s):
    stepped, leaped = (plugged(model, offer_a, energy_kwh=2)[0] for _ in range(2))
    trace_a(stepped, range(0, 841, step_s))
    leaped.advance(840)
    assert stepped.delivered_wh == pytest.approx(leaped.delivered_wh)


@every_model
def test_a_car_tapers_then_finishes_with_exactly_its_energy(model):
    car, pilot = plugged(model, 32, energy_kwh=4)
    car.advance(5)
    full_at_s = car.next_change_s()
    currents_a = trace_a(car, range(5, int(full_at_s)))
    assert not car.full
    assert currents_a[0] > 15 and currents_a[-1] < 2.3
    assert sum(currents_a) * 230 * model.phases / 3600 == pytest.approx(4000, rel=0.01)
    car.advance(full_at_s + 0.001)
    assert (car.full, car.delivered_wh, car.current_a(), pilot.state) == (True, 4000, (0, 0, 0), PilotState.B)


def test_a_car_can_pause_itself_and_come_back_faster():
    car, pilot = plugged(CarModel(1, 8), 32)
    car.advance(10)
    car.max_a = 0
    assert (trace_a(car, [20]), pilot.state) == ([0], PilotState.B)
    car.max_a = 16
    assert (trace_a(car, [30]), pilot.state) == ([16], PilotState.C)


def test_a_car_that_fell_asleep_ignores_offers_until_the_pilot_is_interrupted():
    car, pilot = plugged(CarModel(1, 16, sleeps_after_s=120), 0)
    car.advance(121)
    pilot.offer(16)
    assert (trace_a(car, [200]), car.asleep) == ([0], True)
    pilot.interruption = PilotState.F
    car.advance(204)
    pilot.interruption = None
    assert (trace_a(car, [210]), car.asleep) == ([16], False)


def test_replugging_wakes_a_car():
    car, pilot = plugged(CarModel(1, 16, sleeps_after_s=120), 0)
    car.advance(121)
    car.unplug()
    car.plug_in(pilot, 130)
    pilot.offer(16)
    assert trace_a(car, [140]) == [16]


def test_a_car_that_had_an_offer_stays_awake_through_a_pause():
    car, pilot = plugged(CarModel(1, 16, sleeps_after_s=120), 6)
    car.advance(10)
    pilot.offer(0)
    car.advance(5000)
    assert not car.asleep
