"""What is learned from power alone, from the register alone, and from the circuit's meter."""

from itertools import pairwise

import pytest

from gateway.values.wiring import WiringDoubt
from tests.gateway.control.rig import Rig
from tests.sites import make_site, metered

EQUAL = {"policy": "equal"}
POWER = {"measures": "power", "period_s": 30, "sends_status": True}
REGISTER = {"measures": "register", "period_s": 60, "sends_status": True}
SLOW = {"period_s": 60, "sends_status": True}
NOTHING = {"reports": False, "sends_status": True}


def follower(limit_a):
    return limit_a - 0.4


def beside_a_rival(limit_a=24, mains_v=230, **car):
    rig = Rig(make_site(limit_a, 2, control=EQUAL), cycle_every_s=5, mains_v=mains_v)
    rig.plug("CP2")
    return rig, rig.plug("CP1", response=follower, **car)


def beneath_a_meter(chargers=2):
    rig = Rig(make_site(chargers=chargers, control=EQUAL, **metered(32, 20)), cycle_every_s=2)
    rig.building_a = (4, 4, 4)
    return rig.run(5)


def booked_phases(rig, name="CP1"):
    return sum(map(bool, rig.verdict(name).booked_a))


@pytest.mark.parametrize("kind", [POWER, REGISTER])
@pytest.mark.parametrize("mains_v", [208, 230, 252])
@pytest.mark.parametrize("phases", [1, 2, 3])
def test_the_phases_are_found_at_any_mains_voltage(kind, mains_v, phases):
    rig, _ = beside_a_rival(mains_v=mains_v, phases=phases, **kind)
    assert booked_phases(rig.run(600)) == phases
    assert rig.longest_overload_s == 0 and not rig.alerts()


@pytest.mark.parametrize("kind", [POWER, REGISTER])
@pytest.mark.parametrize(("limit_a", "slow_a"), [(24, 4), (12, 2), (12, 4), (18, 3)])
def test_a_slow_start_on_three_phases_is_not_taken_for_fewer(kind, limit_a, slow_a):
    rig, car = beside_a_rival(limit_a, max_a=slow_a, **kind)
    assert all(booked_phases(rig.run(10)) in (0, 3) for _ in range(150))
    car.max_a = 32
    assert rig.run(300).longest_overload_s == 0


def test_nor_is_one_that_speeds_up_just_as_its_limit_is_raised():
    rig, car = beside_a_rival(14, max_a=2.2, **POWER)
    rig.run(5)
    for _ in range(600):
        car.max_a = max(car.max_a, car.limit.offer_a / 3)
        assert booked_phases(rig.run(1)) in (0, 3)


def test_a_phase_is_taken_back_when_the_power_needs_it():
    rig, car = beside_a_rival(phases=1, **POWER)
    assert booked_phases(rig.run(400)) == 1
    car.phases = 3
    assert booked_phases(rig.run(35)) == 3


def test_phases_are_proved_anew_when_the_sum_jumps():
    rig, car = beside_a_rival(48, phases=1, **POWER)
    assert booked_phases(rig.run(400)) == 1
    car.phases, car.max_a = 3, 7
    assert booked_phases(rig.run(35)) == 3 == booked_phases(rig.run(900))


def test_one_reading_without_a_phase_does_not_free_it():
    rig, car = beside_a_rival(**SLOW)
    rig.run(295)
    car.phases = 1
    assert booked_phases(rig.run(10)) == 3 and booked_phases(rig.run(60)) == 1


@pytest.mark.parametrize("kind", [POWER, REGISTER])
@pytest.mark.parametrize("phases", [1, 2])
def test_a_test_step_without_room_starves_nobody(kind, phases):
    rig = Rig(make_site(24, 2, control=EQUAL), cycle_every_s=5)
    rig.plug("CP1", phases=phases, response=follower, **kind)
    rig.run(300).plug("CP2")
    assert rig.run(900).limits() == [12, 12] and booked_phases(rig) == phases


def test_no_test_step_is_spent_where_current_is_not_short():
    rig = Rig(make_site(63, 1), cycle_every_s=5)
    rig.plug("CP1", phases=1, **POWER)
    assert {command.limit_a for _, _, command in rig.run(900).commands} == {32}


def test_test_steps_that_settle_nothing_become_rare():
    rig, _ = beside_a_rival(14, max_a=4, **POWER)
    limits_a = [rig.run(5).cars["CP1"].limit.offer_a for _ in range(1440)]
    assert 0 < sum(after > before for before, after in pairwise(limits_a)) <= 8


@pytest.mark.parametrize("kind", [SLOW, POWER, REGISTER])
def test_a_slow_charger_is_booked_at_its_whole_limit_unless_a_meter_watches(kind):
    rig, _ = beside_a_rival(max_a=10, **kind)
    assert max(rig.run(500).verdict("CP1").booked_a) == rig.cars["CP1"].limit.offer_a
    rig = beneath_a_meter()
    rig.plug("CP2"), rig.plug("CP1", max_a=10, **kind)
    assert 30.5 < max(rig.run(500).load_a()) <= 32


@pytest.mark.parametrize("kind", [SLOW, POWER, REGISTER])
def test_a_status_frees_a_full_cars_share_and_its_waking_is_short(kind):
    rig, car = beside_a_rival(**kind)
    rig.run(301)
    car.max_a = 0
    assert rig.run(55).cars["CP2"].limit.offer_a == 24
    car.max_a = 32
    assert rig.run(200).limits() == [12, 12] and rig.longest_overload_s < 15


def test_without_a_status_a_slow_chargers_idle_car_stays_booked():
    rig, car = beside_a_rival(period_s=60)
    rig.run(200)
    car.max_a = 0
    assert rig.run(200).limits() == [18, 6]
    car.max_a = 32
    assert rig.run(200).longest_overload_s == 0


def test_a_status_that_the_readings_contradict_is_not_believed():
    rig, car = beside_a_rival(period_s=60)
    car.status = ("suspended", 1)
    assert rig.run(400).limits() == [12, 12]


def test_a_paused_car_without_readings_stays_booked_while_it_is_said_to_be_charging():
    rig, car = beside_a_rival(reports=False)
    car.status, car.cable_max_a = ("charging", 1), 1
    assert rig.run(60).limits() == [18, 0]
    car.status = ("halted", rig.now_s)
    assert rig.run(30).limits() == [24, 0]


def test_a_register_that_moves_in_jumps_blames_nobody():
    rig, car = beside_a_rival(**REGISTER)
    exact = rig._reading

    def jumping(name, current_a, power_w):
        late_wh, car.delivered_wh = power_w * (rig.now_s % 45) / 3600, car.delivered_wh
        car.delivered_wh -= late_wh * (name == "CP1")
        reading = exact(name, current_a, power_w)
        car.delivered_wh += late_wh * (name == "CP1")
        return reading

    rig._reading = jumping
    assert all(not rig.run(10).alerts() for _ in range(120))


class TestTheMeter:
    def test_it_shows_the_phases_and_the_maximum_of_a_car_whose_charger_reports_nothing(self):
        rig = beneath_a_meter()
        rig.plug("CP1", phases=1, max_a=10, **NOTHING)
        rig.run(60).plug("CP2")
        assert rig.run(400).verdict("CP1").booked_a == (12, 0, 0)
        assert rig.longest_overload_s < 10

    def test_without_it_those_phases_are_booked_again(self):
        rig = beneath_a_meter()
        rig.plug("CP1", phases=1, **NOTHING)
        rig.run(60).plug("CP2")
        assert booked_phases(rig.run(400)) == 1
        rig.meter_works = False
        assert booked_phases(rig.run(10)) == 3

    def test_a_fall_of_the_building_reaches_cars_that_report_nothing(self):
        rig = beneath_a_meter()
        rig.building_a = (12, 12, 12)
        rig.plug("CP1", **NOTHING), rig.plug("CP2", **NOTHING)
        assert rig.run(900).limits() == [10, 10]
        rig.building_a = (2, 2, 2)
        assert rig.run(800).limits() == [15, 15] and rig.longest_overload_s < 10

    def test_a_cars_unreported_slowing_is_not_handed_out(self):
        rig = beneath_a_meter()
        rig.plug("CP2"), (car := rig.plug("CP1", **SLOW))
        assert rig.run(295).limits() == [14, 14]
        car.max_a = 6
        assert rig.run(50).limits() == [14, 14]

    @pytest.mark.parametrize("kind", [{}, SLOW, POWER, NOTHING])
    @pytest.mark.parametrize(("phases", "true_wiring"), [(1, (1, 2, 0)), (1, (2, 0, 1)), (2, (1, 2, 0))])
    def test_it_finds_wrong_wiring_and_the_car_is_booked_on_all_phases(self, kind, phases, true_wiring):
        rig = beneath_a_meter(1)
        rig.plug("CP1", phases=phases, true_wiring=true_wiring, **kind)
        assert ("wiring-doubtful", "CP1/1") in rig.run(200).alerts()
        assert rig.memory.meters.wiring_doubts["CP1", 1] == WiringDoubt((0, 1, 2), true_wiring, 3, True)
        assert booked_phases(rig) == 3
        rig.building_a = tuple(18 if phase == true_wiring[0] else 4 for phase in range(3))
        assert rig.run(200).longest_overload_s < 10 and rig.limits()[0] >= 12

    def test_an_overload_ends_in_time_when_the_cars_have_slowed_down_unreported(self):
        rig = Rig(make_site(chargers=4, control=EQUAL, **metered(100, 70)))
        cars = [rig.plug(f"CP{number}", period_s=300) for number in range(1, 5)]
        rig.run(905)
        for car in cars:
            car.max_a = 8
        rig.run(10).building_a = (69, 69, 69)
        assert 0 < rig.run(120).longest_overload_s < 25

    def test_a_load_that_switches_with_a_step_raises_no_doubt_for_good(self):
        rig = beneath_a_meter(1)
        rig.plug("CP1", phases=1, max_a=10)
        rig.run(4).building_a = (4, 4, 14)
        assert not any(rig.run(10).alerts() for _ in range(30))
        assert booked_phases(rig) == 1
