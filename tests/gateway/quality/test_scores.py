import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.quality.scores import SEVEN, Course, Service, fairness

HOUR_S = 3600


def scored(stretches, **known):
    """`stretches` are hours and kilowatts, at an 11 kW car on a 22 kW connector."""
    course = Course()
    for hours, power_kw in stretches:
        course.add(hours * HOUR_S, power_kw * 1000, known.get("required_wh"))
    delivered_wh = sum(hours * power_kw * 1000 for hours, power_kw in stretches)
    return course.scores(Service(course.elapsed_s, delivered_wh, 22_000, 11_000, **known))


def test_a_car_that_charges_at_once_and_at_full_power_scores_1_throughout():
    scores = scored([(2, 11), (6, 0)], required_wh=22_000, battery_wh=40_000, initial_wh=8000, trip_wh=20_000)
    assert [scores[name] for name in SEVEN] == [1] * 7
    assert scores["capacity_use"] == 0.125


def test_a_late_and_uneven_charge_by_hand():
    scores = scored([(2, 0), (1, 11), (2, 5.5), (3, 0)], required_wh=22_000)
    assert scores["prompt_start"] == 0.75
    assert scores["early_finish"] == 0.5  # 3 h to spare, of a possible 6
    assert scores["power_use"] == pytest.approx(2 / 3)
    assert scores["steady_power"] == pytest.approx(1 - 2 * (1 / 18) ** 0.5)
    assert scores["state_of_charge"] is scores["next_trip"] is None


def test_a_car_that_leaves_short():
    scores = scored([(1, 11)], required_wh=22_000, battery_wh=40_000, initial_wh=8000, trip_wh=16_000)
    assert (scores["energy_share"], scores["early_finish"], scores["next_trip"]) == (0.5, 0, 0)
    assert scores["state_of_charge"] == pytest.approx(19 / 30)


def test_the_fairness_index():
    assert fairness([1, 0.7335]) == pytest.approx(0.6231, abs=1e-4)
    assert (fairness([0.4, 0.4, None]), fairness([0.4])) == (1, None)


@given(st.lists(st.tuples(st.floats(0.01, 5), st.floats(0, 11)), min_size=1, max_size=8), st.floats(1, 1e5))
def test_every_score_lies_between_0_and_1(stretches, required_wh):
    assert all(0 <= s <= 1 for s in scored(stretches, required_wh=required_wh).values() if s is not None)
