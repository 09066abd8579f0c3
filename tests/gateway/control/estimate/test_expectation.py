import pytest

from gateway.control.estimate.expectation import Expectation, booking_table, predicted_a
from tests.gateway.control.rig import Rig
from tests.sites import make_site

ALL = (0, 1, 2)


def alone(limit_a=32, **car):
    rig = Rig(make_site(limit_a, 1), report_every_s=5)
    return rig, rig.plug("CP1", **car)


def test_an_unknown_car_is_expected_to_draw_its_limit_on_every_wired_phase():
    assert predicted_a(Expectation(), ALL, 16) == (16, 16, 16)
    assert predicted_a(Expectation(), (1,), 16) == (0, 16, 0)


def test_a_measured_row_replaces_the_assumption_as_in_the_papers_example():
    expectation = Expectation(rows=((6, (6.2, 5.7, 5.4)),))
    assert predicted_a(expectation, ALL, 6) == (6.2, 5.7, 5.4)
    assert predicted_a(expectation, ALL, 7) == (7, 7, 7)


def test_rows_between_two_measured_ones_are_interpolated():
    expectation = Expectation(rows=((10, (9.8, 9.6, 9.4)), (20, (19.4, 19.2, 19.0))))
    assert predicted_a(expectation, ALL, 15) == pytest.approx((14.6, 14.4, 14.2))


def test_interpolation_does_not_cut_the_corner_at_the_cars_maximum():
    expectation = Expectation(rows=((6, (6, 6, 6)), (32, (16, 16, 16))))
    assert [predicted_a(expectation, ALL, limit_a)[0] for limit_a in (12, 16, 24)] == [12, 16, 16]


def test_no_car_is_booked_far_below_its_limit():
    assert booking_table(Expectation(rows=((32, (8, 8, 8)),), headroom_a=(24, 24, 24)), ALL, 32)[32] == (
        28.5,
        28.5,
        28.5,
    )


def test_the_phases_of_a_single_phase_car_are_found_through_rotated_wiring():
    rig = Rig(make_site(32, [{"phases": ["L2", "L3", "L1"]}]))
    rig.plug("CP1", phases=1)
    assert rig.run(5).verdict("CP1").booked_a == (32, 32, 32)
    assert rig.run(20).verdict("CP1").booked_a == (0, 32, 0)


def test_a_phase_that_comes_into_use_is_booked_again_at_once():
    rig, car = alone(phases=1)
    rig.run(40)
    car.phases = 3
    assert rig.run(5).verdict("CP1").booked_a == (32, 32, 32)


def test_noise_on_an_unused_phase_is_not_current():
    rig, _ = alone(phases=1)
    true_current_a = rig.current_a
    rig.current_a = lambda name: tuple(amps or 0.3 for amps in true_current_a(name))
    assert rig.run(40).verdict("CP1").booked_a == (32, 0, 0)


def test_a_car_with_a_maximum_has_its_limit_trimmed_to_just_above_it():
    rig, _ = alone(max_a=15.8)
    verdict = rig.run(45).verdict("CP1")
    assert (verdict.limit_a, verdict.reason.name, verdict.booked_a) == (18, "car-maximum", (15.8, 15.8, 15.8))


def test_nothing_is_learned_before_the_car_has_settled():
    rig, _ = alone(max_a=8)
    assert rig.run(10).known("CP1").expectation.rows == ()


def test_the_prediction_error_falls_once_the_car_is_learned():
    errors_a = {}
    for learn in (True, False):
        rig = Rig(make_site(32, 1, control={"learn": learn}))
        rig.plug("CP1", phases=1, max_a=16)
        errors_a[learn] = rig.run(60).known("CP1").prediction_error_a
    assert errors_a == {True: pytest.approx(0.2, abs=0.2), False: 80}


def test_the_limit_follows_a_taper_down():
    rig, car = alone()
    rig.run(30)
    for max_a in range(300, 79, -1):
        car.max_a = max_a / 10
        assert rig.run(10).verdict("CP1").limit_a - car.max_a < 4
    assert max(rig.verdict("CP1").booked_a) < 9


def test_a_car_that_speeds_up_gets_its_current_back():
    rig, car = alone(max_a=16)
    rig.run(120)
    car.max_a = 30
    assert rig.run(25).current_a("CP1") == (30, 30, 30)


def test_a_car_that_moves_in_steps_is_found_out_by_a_probe():
    rig, car = alone(response=lambda limit_a: 16)
    car.response = lambda limit_a: min(limit_a, 16)
    rig.run(120)
    car.response = lambda limit_a: limit_a if limit_a >= 20 else min(limit_a, 16)
    assert rig.run(400).limits() == [18]
    assert rig.run(200).limits() == [32]


def test_probes_come_only_from_spare_current():
    rig = Rig(make_site(40, 2, control={"policy": "equal"}))
    rig.plug("CP1", max_a=8)
    rig.plug("CP2")
    rig.run(100).commands.clear()
    assert {(name, command.limit_a) for _, name, command in rig.run(1500).commands} == {
        ("CP1", 10),
        ("CP2", 32),
    }


@pytest.mark.parametrize("response", [lambda limit_a: 0.8 * limit_a, lambda limit_a: limit_a - 4.5])
def test_a_car_that_keeps_its_distance_from_any_limit_is_not_walked_down(response):
    rig, _ = alone(response=response)
    assert rig.run(300).limits() == [32]


def test_a_car_that_overshoots_a_little_is_booked_at_what_it_draws():
    for learn in (True, False):
        rig = Rig(make_site(36, 3, control={"learn": learn}))
        for name in ("CP1", "CP2", "CP3"):
            rig.plug(name, response=lambda limit_a: limit_a + 0.6)
        assert 34 < max(rig.run(60).load_a()) <= 36
        assert not rig.alerts()


def test_what_was_learned_does_not_carry_over_to_the_next_car():
    rig, _ = alone(phases=1, max_a=8)
    rig.run(60).plug("CP1")
    assert rig.run(2).verdict("CP1").booked_a == (32, 32, 32)
