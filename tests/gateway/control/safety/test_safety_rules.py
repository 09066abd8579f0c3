"""Rules 2 to 8, one behaviour at a time. Rule 1 is in the property tests."""

from itertools import pairwise

import pytest

from gateway.values.limits import Outcome
from tests.gateway.control.rig import Rig
from tests.sites import make_site, metered

EQUAL = {"policy": "equal"}


def charging(limit_a, count, *, spare=0, control=EQUAL, **car):
    rig = Rig(make_site(limit_a, count + spare, control=control))
    cars = [rig.plug(f"CP{number}", **car) for number in range(1, count + 1)]
    rig.run(90).commands.clear()
    return rig, cars


def sent(rig):
    return [(name, command.limit_a) for _, name, command in rig.commands]


class TestDecreasesGoFirst:
    def test_an_increase_waits_until_the_decrease_has_been_measured(self):
        rig, _ = charging(32, 1, spare=1)
        rig.plug("CP2")
        assert sent(rig.run(3)) == [("CP1", 16)]
        assert rig.verdict("CP2").reason.name == "waiting-for-decrease"
        assert sent(rig.run(2)) == [("CP1", 16), ("CP2", 16)]

    def test_without_readings_it_waits_for_the_settling_time(self):
        rig, _ = charging(32, 1, spare=1, reports=False)
        rig.plug("CP2")
        assert sent(rig.run(10)) == [("CP1", 16)]
        assert sent(rig.run(1)) == [("CP1", 16), ("CP2", 16)]

    @pytest.mark.parametrize("answer", [Outcome.REJECTED, Outcome.UNKNOWN, None])
    def test_a_rejected_or_unanswered_decrease_frees_nothing(self, answer):
        rig, (first,) = charging(32, 1, spare=1)
        first.answer = answer
        rig.plug("CP2")
        assert rig.run(60).limits() == [32, 0]
        assert rig.verdict("CP1").reason.name == "unresponsive"
        assert rig.longest_overload_s < 10

    def test_the_decrease_is_tried_again_and_then_the_others_get_their_share(self):
        rig, (first,) = charging(32, 1, spare=1)
        first.answer = Outcome.REJECTED
        rig.plug("CP2")
        assert ("unresponsive", "CP1/1") in rig.run(30).alerts()
        first.answer = Outcome.ACCEPTED
        assert rig.run(90).limits() == [16, 16]

    def test_a_cut_that_waits_behind_a_renewal_asks_for_another_cycle(self):
        rig = Rig(make_site(32, 2, control=EQUAL))
        first = rig.plug("CP1")
        rig.run(30)
        first.answer = None
        while not first.limit.in_flight:
            rig.run(1)
        assert not rig.decision.unfinished
        rig.offline.add("CP2")  # which books its fallback
        assert rig.run(1).decision.unfinished

    def test_a_slow_charger_holds_up_only_the_increases_that_depend_on_it(self):
        rig = Rig(make_site(32, [{"phases": [phase]} for phase in ("L1", "L2", "L1", "L2")], control=EQUAL))
        slow, _ = rig.plug("CP1"), rig.plug("CP2")
        rig.run(30)
        slow.answer = None
        rig.plug("CP3"), rig.plug("CP4")
        assert rig.run(8).limits() == [32, 16, 0, 16]


class TestLimitsAreLeases:
    def test_a_limit_above_the_fallback_is_renewed_before_it_runs_out(self):
        rig, _ = charging(32, 1)
        assert all(rig.run(1).offer_a("CP1", rig.now_s) == 32 for _ in range(1000))
        assert {command.valid_for_s for _, _, command in rig.commands} == {300}
        assert len(rig.commands) == 7

    def test_a_pause_outlasts_every_lease(self):
        rig = Rig(make_site(chargers=2, control=EQUAL, **metered(32, 10)))
        rig.building_a = (22, 22, 22)
        rig.plug("CP1"), rig.plug("CP2")
        rig.run(30)
        for _ in range(300):
            paused, running = sorted(rig.run(10).cars.values(), key=lambda car: car.limit.offer_a)
            assert paused.limit.offer_a == 0
            assert running.limit.offer_a <= 6 or paused.limit.expires_at_s > running.limit.expires_at_s


class TestSilentIsNotZero:
    def test_an_unreachable_charger_stays_booked_past_its_lease_and_on_all_phases(self):
        rig, (first, _) = charging(50, 2, phases=1, max_a=16)
        first.online = False
        assert rig.run(1000).verdict("CP1").booked_a == (18, 18, 18)
        assert ("offline", "CP1/1") in rig.alerts()

    def test_a_paused_charger_that_comes_back_may_be_on_its_fallback(self):
        rig = Rig(make_site(20, 2, control=EQUAL), report_every_s=10)
        rig.plug("CP1")
        car = rig.plug("CP2", cable_max_a=1)
        assert rig.run(120).limits() == [20, 0]
        car.online = False
        assert rig.run(30).limits() == [14, 0]
        car.offers.clear()  # it rebooted
        rig.run(30)
        car.online, car.limit, back_s = True, car.limit.in_doubt(), rig.now_s
        assert rig.run(2).limits() == [14, 0] and rig.commands[-1][:2] == (back_s + 1, "CP2")
        assert rig.run(30).limits() == [20, 0]

    def test_an_unanswered_increase_stays_booked(self):
        rig, (first, _) = charging(32, 2)
        first.answer = Outcome.UNKNOWN
        del rig.cars["CP2"]
        rig.run(1)
        first.online = False
        assert rig.run(5).verdict("CP1").booked_a == (32, 32, 32)

    def test_an_unreachable_charger_without_a_car_is_booked_at_its_fallback(self):
        rig, _ = charging(32, 1, spare=1)
        rig.offline.add("CP2")
        assert rig.run(1).limits() == [26]


class TestMissingIsNotZero:
    def test_a_car_whose_readings_stop_is_booked_in_full_on_all_its_phases(self):
        rig, (first, _) = charging(32, 2, phases=1)
        assert rig.limits() == [32, 32]
        first.reports = False
        assert rig.run(60).verdict("CP1").booked_a == (16, 16, 16)
        assert rig.limits() == [16, 16]

    def test_a_stale_meter_means_the_worst_other_load(self):
        rig = Rig(make_site(chargers=1, **metered(40, 20)))
        rig.building_a = (10, 5, 5)
        rig.plug("CP1")
        assert rig.run(40).limits() == [30]
        rig.meter_works = False
        assert rig.run(6).limits() == [20]
        assert ("meter-stale", "grid") in rig.alerts()
        rig.meter_works = True
        assert rig.run(5).limits() == [30]


class TestIdleCars:
    def test_a_full_car_gives_up_its_share_but_keeps_an_offer_to_wake_on(self):
        rig, (first, _) = charging(32, 2)
        first.max_a = 0
        assert rig.run(60).limits() == [6, 32]
        assert rig.verdict("CP1").reason.name == "car-idle"
        first.max_a = 32
        assert rig.run(30).limits() == [16, 16]
        assert rig.longest_overload_s < 10

    def test_all_idle_cars_waking_at_once_add_at_most_a_quarter(self):
        rig, cars = charging(100, 16)
        for car in cars[4:]:
            car.max_a = 0
        assert sorted(rig.run(120).limits()[4:]) == [0] * 8 + [6] * 4
        rig.gateway_is_alive = False
        for car in cars:
            car.max_a = 32
        assert 0 < rig.run(60).worst_excess_a <= 25

    def test_idle_cars_take_turns_at_the_offer(self):
        rig, cars = charging(24, 4, control={**EQUAL, "turn_s": 100})
        for car in cars[1:]:
            car.max_a = 0
        rig.run(100).commands.clear()
        assert {name for name, limit_a in sent(rig.run(400)) if limit_a == 6} == {"CP2", "CP3", "CP4"}


class TestAChargerThatIgnoresItsLimit:
    def test_it_is_booked_at_its_draw_the_others_are_cut_and_an_alert_names_it(self):
        rig, (first, _) = charging(40, 2)
        first.obeys = False
        assert rig.run(30).limits() == [20, 8]
        assert rig.verdict("CP1").booked_a == (32, 32, 32)
        assert rig.alerts() == {("ignores-limit", "CP1/1")}
        assert rig.longest_overload_s < 10
        first.obeys = True
        assert rig.run(30).limits() == [20, 20]
        assert not rig.alerts()

    def test_without_readings_it_is_booked_at_its_maximum(self):
        rig, (first, _) = charging(24, 2, max_a=16)
        first.obeys = False
        rig.run(20)
        first.reports = False
        assert rig.run(30).verdict("CP1").booked_a == (32, 32, 32)


class TestHardwareIsSpared:
    def test_a_flickering_building_load_causes_few_writes(self):
        rig = Rig(make_site(chargers=3, **metered(63, 25)), report_every_s=10)
        for name in ("CP1", "CP2", "CP3"):
            rig.plug(name)
        for second in range(900):
            rig.building_a = (20 + second * 7 % 5 / 2,) * 3
            if second == 300:
                rig.commands.clear()
            rig.run(1)
        assert len(rig.commands) <= 3 * 5
        assert 61 < max(rig.load_a()) + 2 <= 65

    def test_a_load_step_is_cut_at_once_and_without_oscillation(self):
        rig = Rig(make_site(chargers=2, control=EQUAL, **metered(63, 45)), report_every_s=10)
        rig.building_a = (5, 5, 5)
        rig.plug("CP1"), rig.plug("CP2")
        rig.run(60).commands.clear()
        rig.building_a = (43, 43, 43)
        assert rig.run(1).limits() == [10, 10]
        assert len(rig.run(100).commands) == 2

    def test_when_six_amps_each_do_not_fit_cars_take_equal_turns(self):
        rig = Rig(make_site(13, 4, control=EQUAL), cycle_every_s=10)
        cars = [rig.plug(f"CP{number}") for number in range(1, 5)]
        rig.run(7200)
        energies_wh = [car.delivered_wh for car in cars]
        assert min(energies_wh) > 0.75 * max(energies_wh)
        for car in cars:
            assert sum(bool(a[1]) != bool(b[1]) for a, b in pairwise(car.offers)) <= 9
        assert rig.longest_overload_s == 0

    def test_a_three_phase_car_gets_a_turn_among_single_phase_ones(self):
        rig = Rig(make_site(7, 7, control={**EQUAL, "turn_s": 100, "min_on_s": 20, "min_off_s": 20}))
        for number in range(1, 7):
            rig.plug(f"CP{number}", phases=1)
            rig.run(37)
        car = rig.plug("CP7")
        before_wh = rig.run(300) and car.delivered_wh
        rig.run(1500)
        assert car.delivered_wh > before_wh + 200

    def test_a_new_car_gets_its_first_offer_early(self):
        rig, _ = charging(12, 2, spare=1)
        assert rig.plug("CP3").limit.offer_a == 0
        assert rig.run(6).limits()[2] == 6

    def test_minimum_on_and_off_times_hold(self):
        rig = Rig(make_site(6, 2, control={**EQUAL, "turn_s": 1, "min_on_s": 50, "min_off_s": 80}))
        rig.plug("CP1"), rig.plug("CP2")
        switches = [(at_s, command.limit_a) for at_s, name, command in rig.run(900).commands if name == "CP2"]
        assert len(switches) > 8
        for (at_s, limit_a), (next_s, _) in pairwise(switches):
            assert next_s - at_s >= (50 if limit_a else 80)

    def test_an_overload_ends_the_minimum_on_time(self):
        rig = Rig(make_site(chargers=1, **metered(32, 20)))
        rig.plug("CP1")
        rig.run(20).building_a = (30, 0, 0)
        assert rig.run(1).limits() == [0]
        assert ("overload", "main") in rig.alerts()


@pytest.mark.parametrize(("reports", "step_at_s"), [(True, 5), (True, 15), (False, 200)])
def test_a_load_step_is_short_even_if_the_cars_draw_is_uncertain(reports, step_at_s):
    rig = Rig(make_site(chargers=1, **metered(50, 40)), report_every_s=10)
    rig.building_a = (5, 5, 5)
    rig.plug("CP1", max_a=16, reports=reports)
    rig.run(step_at_s).building_a = (37, 37, 37)
    assert rig.run(200).longest_overload_s < 25
    assert rig.limits()[0] >= 12


def test_an_idle_car_that_does_not_start_at_six_amps_is_offered_more():
    rig = Rig(make_site(32, 1))
    car = rig.plug("CP1", response=lambda limit_a: 0)
    assert rig.run(100).limits() == [6]
    car.response = lambda limit_a: limit_a if limit_a >= 8 else 0
    assert rig.run(700).current_a("CP1") == (32, 32, 32)


@pytest.mark.parametrize("held_a", [0, 6])
def test_a_trimmed_car_that_speeds_up_while_it_is_held_down_causes_no_overload(held_a):
    rig = Rig(make_site(32, 2, control=EQUAL), report_every_s=10)
    car, _ = rig.plug("CP1", max_a=10), rig.plug("CP2")
    assert rig.run(120).limits() == [12, 22]
    car.cable_max_a = held_a or 1
    assert rig.run(120).limits()[0] == held_a
    car.max_a, car.cable_max_a = 32, None
    assert rig.run(300).limits() == [16, 16]
    assert rig.longest_overload_s == 0


@pytest.mark.parametrize("held_a", [0, 10])
def test_nor_does_one_that_stayed_just_1_a_below_its_limit(held_a):
    rig = Rig(make_site(30, [{"max_a": 16}, {"max_a": 15}], control=EQUAL), report_every_s=10)
    car = rig.plug("CP1", max_a=15)
    assert rig.run(120).limits()[0] == 16
    rig.plug("CP2")
    assert rig.run(120).limits() == [16, 15]
    car.cable_max_a = held_a or 1
    assert rig.run(120).limits()[0] == held_a
    car.max_a, car.cable_max_a = 32, None
    assert sum(rig.run(300).limits()) == 30
    assert rig.longest_overload_s == 0
